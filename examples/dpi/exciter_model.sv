// The functions of capi/include/exciter_model.h, for SystemVerilog and UVM.
package exciter_model;
    import "DPI-C" function chandle exciter_open(input string profile);
    import "DPI-C" function void exciter_close(input chandle model);
    import "DPI-C" function string exciter_error();
    import "DPI-C" function int exciter_inputs(input chandle model);
    import "DPI-C" function int exciter_packet_bytes(input chandle model);
    import "DPI-C" function int exciter_wanted(input chandle model, input int stream);
    import "DPI-C" function int exciter_push(input chandle model, input int stream, input int value);
    import "DPI-C" function int exciter_sample(input chandle model, output int i, output int q);
    import "DPI-C" function int exciter_seed(input chandle model, input longint unsigned seed);
    import "DPI-C" function int exciter_ports(input chandle model);
    import "DPI-C" function string exciter_port_name(input chandle model, input int port);
    import "DPI-C" function string exciter_port_format(input chandle model, input int port);
    import "DPI-C" function int exciter_port_bits(input chandle model, input int port);
    import "DPI-C" function int exciter_word(input chandle model, input int port, output longint unsigned word);
    import "DPI-C" function int exciter_push_word(input chandle model, input int port, input longint unsigned word);
    import "DPI-C" function int exciter_wanted_words(input chandle model, input int port);
endpackage

// Feeds bins.hex to the IFFT alone. Prints each sample, and then how many of PULSES were high.
module bench;
    reg clk = 0, rst = 1;
    reg [2*`BITS-1:0] bins_in [0:`WORDS-1];
    wire [31:0] out_data;
    wire in_ready, out_valid;
    integer taken = 0, given = 0, clips = 0, clocks = 0;
    wire in_valid = !rst && taken < `WORDS;
    wire [63:0] pulses = {`PULSES};

    exciter_ifft ifft (
        .clk, .rst, .in_data(bins_in[taken]), .in_valid, .in_ready, .out_data, .out_valid, .out_ready(1'b1)
    );

    initial $readmemh("bins.hex", bins_in);
    always #1 clk = !clk;
    always @(posedge clk) begin
        rst <= 0;
        clocks <= clocks + 1;
        if (!rst) begin
            taken <= taken + (in_valid && in_ready);
            given <= given + out_valid;
            clips <= clips + $countones(pulses);
            if (out_valid) $display("%0d", out_data);
        end
        if (given == `WORDS || clocks == 8 * `WORDS) begin
            $display("%0d", clips);
            $finish(0);
        end
    end
endmodule

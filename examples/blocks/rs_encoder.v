// The outer code of DVB and ISDB-T, RS(204,188), written as a user might: with its own port names,
// an active-low reset, frame marks and a pin to tie. It shares nothing with Exciter's generator.
module rs_encoder #(
    parameter PARITY = 32,
    parameter FIELD = 9'h11d
) (
    input  wire       sys_clk,
    input  wire       rst_n,
    input  wire       bypass,
    input  wire [7:0] din,
    input  wire       din_vld,
    input  wire       din_eop,
    output wire       din_rdy,
    output wire [7:0] dout,
    output wire       dout_vld,
    output wire       dout_eop,
    input  wire       dout_rdy
);
    function automatic [7:0] times(input [7:0] a, input [7:0] b);
        integer n;
        begin
            times = 0;
            for (n = 7; n >= 0; n = n - 1)
                times = {times[6:0], 1'b0} ^ (times[7] ? FIELD[7:0] : 8'd0) ^ (b[n] ? a : 8'd0);
        end
    endfunction

    // (x + 1)(x + 2)(x + 4)..., with the constant term in the lowest byte and no leading 1.
    function automatic [8*PARITY-1:0] generator(input integer roots);
        integer r, n;
        reg [7:0] root;
        reg [8*PARITY+7:0] product;
        begin
            product = 1;
            root = 1;
            for (r = 0; r < roots; r = r + 1) begin
                for (n = PARITY; n > 0; n = n - 1)
                    product[8*n+:8] = product[8*n-8+:8] ^ times(product[8*n+:8], root);
                product[7:0] = times(product[7:0], root);
                root = times(root, 2);
            end
            generator = product[8*PARITY-1:0];
        end
    endfunction

    localparam [8*PARITY-1:0] G = generator(PARITY);

    reg  [8*PARITY-1:0] remainder;
    reg  [7:0] left;
    wire [7:0] top = remainder[8*PARITY-1-:8];
    wire sending_parity = left != 0;
    wire [7:0] feedback = sending_parity ? 8'd0 : din ^ top;

    assign din_rdy  = dout_rdy && !sending_parity;
    assign dout_vld = din_vld || sending_parity;
    assign dout     = sending_parity ? top : din;
    assign dout_eop = bypass ? din_eop : left == 1;

    integer k;
    always @(posedge sys_clk)
        if (!rst_n) begin
            remainder <= 0;
            left <= 0;
        end else if (dout_vld && dout_rdy && !bypass) begin
            remainder[7:0] <= times(feedback, G[7:0]);
            for (k = 1; k < PARITY; k = k + 1)
                remainder[8*k+:8] <= remainder[8*k-8+:8] ^ times(feedback, G[8*k+:8]);
            left <= sending_parity ? left - 1 : din_eop ? PARITY : 0;
        end
endmodule

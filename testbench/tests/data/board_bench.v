// A source on the ULX3S's input a that starts anew with each reset. After each, the core has to get
// the source's bytes from the first on. The pulses last from one clock to eight, and each length
// meets each phase of the core's pace.
module board_bench;
    reg clk = 0, reset = 1;
    always #5 clk = !clk;

    reg [7:0] offered = 0, expected = 0;
    wire ready;
    exciter_ulx3s board (
        .clk(clk), .reset(reset), .ts_a_data(offered), .ts_a_valid(1'b1), .ts_a_mark(ready)
    );

    always @(posedge clk) begin
        if (reset && ready !== 1'b0) $fatal(1, "FAIL: ready while the pin is high");
        if (reset) offered <= 0;
        else if (ready) offered <= offered + 1;

        // What leaves the input register between the pin's rise and the core's reset is discarded.
        if (board.core.rst) expected <= 0;
        else if (board.core.input_a_out_valid && board.core.input_a_out_ready && !board.resetting) begin
            if (board.core.input_a_out_data !== expected)
                $fatal(1, "FAIL: byte %0d is %0d", expected, board.core.input_a_out_data);
            expected <= expected + 1;
        end
    end

    integer n;
    initial begin
        for (n = 0; n < 64; n = n + 1) begin
            reset <= 1;
            repeat (1 + n / 8) @(posedge clk);
            reset <= 0;
            repeat (60 + n % 8) @(posedge clk);
            if (expected < 2) $fatal(1, "FAIL: only %0d bytes came", expected);
        end
        $display("PASS");
        $finish;
    end
endmodule

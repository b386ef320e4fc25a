// Self-checking testbench for this vector set. From this folder:
//
//     iverilog -o tb -c files.f && vvp tb
//
// It prints PASS, or names the first wrong word and exits with 1.
//   vvp tb +symbols=N          stops after N symbols
//   iverilog -DOUTPUT_ONLY …   checks only m_axis, for a core that has no taps
//
// Profile: @FLAGS@

`timescale 1ns / 1ps

// Sends a file's bytes as an AXI4-Stream.
module @TB@_source #(parameter FILE = "") (input wire clk, rst, ready, output reg valid, output reg [7:0] data);
    integer file, found;
    reg [7:0] next;
    initial begin
        valid = 0;
        file = $fopen(FILE, "r");
        if (file == 0) $fatal(1, "FAIL: cannot open %0s", FILE);
    end
    always @(posedge clk)
        if (!rst && (!valid || ready)) begin
            found = $fscanf(file, "%h", next);
            valid <= found == 1;
            data <= next;
        end
endmodule

// Compares a stream's words with a file's. The core may run a little past the end of the set.
module @TB@_checker #(parameter FILE = "", BITS = 1, WORDS = 0, WORDS_PER_FRAME = 1) (
    input wire clk, rst, valid, ready, input wire [BITS-1:0] data
);
    integer file;
    reg [63:0] count = 0, frame, symbol;
    reg [BITS-1:0] expected;
    initial begin
        file = $fopen(FILE, "r");
        if (file == 0) $fatal(1, "FAIL: cannot open %0s", FILE);
    end
    always @(posedge clk)
        if (!rst && (valid & ready) !== 1'b0 && count < WORDS) begin
            if ($fscanf(file, "%h", expected) != 1) $fatal(1, "FAIL: %0s ends after %0d words", FILE, count);
            if (data !== expected || valid !== 1'b1) begin
                frame = count / WORDS_PER_FRAME;
                symbol = count % WORDS_PER_FRAME * @SYMBOLS_PER_FRAME@ / WORDS_PER_FRAME;
                $fatal(1, "FAIL: %0s, word %0d (frame %0d, symbol %0d): expected %h, got %h",
                       FILE, count, frame, symbol, expected, data);
            end
            count <= count + 1;
        end
endmodule

module @TB@;
    reg clk = 0, rst = 1;
    always #5 clk = !clk;
    initial begin
        repeat (4) @(posedge clk);
        rst <= 0;
    end

@SIGNALS@
    @NAME@ dut (
@CONNECTIONS@
    );
@MEMORY@
@SOURCES@
`ifndef OUTPUT_ONLY
@CHECKERS@`endif
@OUTPUT_CHECKER@
    integer symbols, sent = 0, idle = 0;
    initial if (!$value$plusargs("symbols=%d", symbols) || symbols < 1 || symbols > @SYMBOLS@) symbols = @SYMBOLS@;
    always @(posedge clk)
        if (!rst) begin
            idle <= m_axis_tvalid === 1'b1 ? 0 : idle + 1;
            if (idle == 1000000) $fatal(1, "FAIL: no output for %0d clocks", idle);
            if (m_axis_tvalid & m_axis_tlast) sent <= sent + 1;
            if (sent == symbols) begin
                $display("PASS: %0d symbols, %0d samples", sent, check_output.count);
                $finish;
            end
        end
endmodule

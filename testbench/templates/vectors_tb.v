// Self-checking testbench for this vector set. From this folder:
//
//     iverilog -o tb -c files.f && vvp tb
//
// It prints PASS, or names the first wrong word and exits with 1.
// `vvp tb +@UNIT@=N` stops after N @UNIT@.
// `iverilog -DOUTPUT_ONLY …` checks only m_axis, for a design that has no taps.
//
// Profile: @FLAGS@

`timescale 1ns / 1ps

// Sends a file's words as an AXI4-Stream. If PADDED, zeros follow, to push the last words through.
module @TB@_source #(parameter FILE = "", BITS = 8, PADDED = 0) (
    input wire clk, rst, ready, output reg valid, output reg [BITS-1:0] data
);
    integer file, found;
    reg [BITS-1:0] next;
    initial begin
        valid = 0;
        file = $fopen(FILE, "r");
        if (file == 0) $fatal(1, "FAIL: cannot open %0s", FILE);
    end
    always @(posedge clk)
        if (!rst && (!valid || ready)) begin
            found = $fscanf(file, "%h", next);
            valid <= found == 1 || PADDED;
            data <= found == 1 ? next : 0;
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
    reg [63:0] wanted, sent = 0, idle = 0;
    initial if (!$value$plusargs("@UNIT@=%d", wanted) || wanted < 1 || wanted > 64'd@TOTAL@) wanted = 64'd@TOTAL@;
    always @(posedge clk)
        if (!rst) begin
            idle <= m_axis_tvalid === 1'b1 ? 0 : idle + 1;
            if (idle == 1000000) $fatal(1, "FAIL: no output for %0d clocks", idle);
            if (m_axis_tvalid & @ENDS_UNIT@) sent <= sent + 1;
            if (sent == wanted) begin
                $display(@VERDICT@);
                $finish;
            end
        end
endmodule

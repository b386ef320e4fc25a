// @NAME@ on the Radiona ULX3S. This top level has not been run on a board.
//
// clk is @CLOCK@. Take it from the DAC's reference: the board's 25 MHz crystal
// cannot hold a transmitter's tolerance, such as the 0.3 ppm of NBR 15601, 7.4.
// dac_data carries I and then Q, left-justified, for @CLOCKS_PER_AXIS@ clock(s) each.
//
// With live inputs, each ts_x_mark is the packet's sync line and ts_x_clk its byte clock. Otherwise
// the inputs are AXI4-Stream on clk, ts_x_mark is tready, and the source must never run dry.
// A BTS comes in on the pins of input a. For SFN timing, ts_b_clk takes the 10 MHz, ts_b_valid the
// 1 pps, and {ts_c_data[3:0], ts_b_data} the equipment id.

`default_nettype none

module @NAME@_ulx3s (
    input wire clk,
    input wire reset,
    input wire ts_a_clk, ts_b_clk, ts_c_clk,
    input wire [7:0] ts_a_data, ts_b_data, ts_c_data,
    input wire ts_a_valid, ts_b_valid, ts_c_valid,
    @MARK_DIRECTION@ wire ts_a_mark, ts_b_mark, ts_c_mark,
    output reg [17:0] dac_data,
    output reg dac_is_q,
    output reg frame_start
);
    localparam LANE = @LANE_BITS@;
    localparam CLOCKS_PER_AXIS = @CLOCKS_PER_AXIS@;

    // Reset lasts for the first clocks after configuration, and follows the pin four clocks later.
    // Hold the pin high for a clock or more.
    reg [3:0] reset_line = 4'b1111;
    always @(posedge clk) reset_line <= {reset_line[2:0], reset};
    wire rst = reset_line[3];

@READY_PINS@    wire [2*LANE-1:0] tdata;
    wire tvalid, tuser;
    reg tready = 1'b0;
    reg [3:0] phase = 4'd0;
    reg [2*LANE-1:0] sample;
    reg first;
    wire [LANE+1:0] axis = {phase < CLOCKS_PER_AXIS ? sample[LANE-1:0] : sample[2*LANE-1:LANE], 2'b00};

    always @(posedge clk) begin
        tready <= phase == 2 * CLOCKS_PER_AXIS - 2;
        phase <= tready ? 4'd0 : phase + 4'd1;
        if (tready) sample <= tvalid ? tdata : {2 * LANE{1'b0}};
        if (tready) first <= tvalid & tuser;
        dac_data <= axis[LANE+1 -: 18];
        dac_is_q <= phase >= CLOCKS_PER_AXIS;
        frame_start <= first;
    end

    @NAME@ core (
@CONNECTIONS@
    );
endmodule

`default_nettype wire

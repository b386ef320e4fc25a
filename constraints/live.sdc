
# The live input's clock is unrelated to clk, and may be up to three quarters as fast.
# Only a Gray-coded pointer and the FIFO words that it guards cross between them.
create_clock -name ts_@INPUT@_clk -period @TS_PERIOD_NS@ [get_ports ts_@INPUT@_clk]
set_max_delay -from [get_clocks ts_@INPUT@_clk] -to [get_clocks clk] @PERIOD_NS@
set_false_path -hold -from [get_clocks ts_@INPUT@_clk] -to [get_clocks clk]

create_clock -name ts_@INPUT@_clk -period @TS_PERIOD_NS@ [get_ports ts_@INPUT@_clk]

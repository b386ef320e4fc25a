
# The live input's clock is unrelated to clk, and may be up to three quarters as fast.
create_clock -name ts_@LAYER@_clk -period @TS_PERIOD_NS@ [get_ports ts_@LAYER@_clk]
set_max_delay -datapath_only -from [get_clocks ts_@LAYER@_clk] -to [get_clocks clk] @PERIOD_NS@
set_property ASYNC_REG TRUE [get_cells {u_input_@LAYER@/u_crossing/write_pointer_meta_reg* u_input_@LAYER@/u_crossing/write_pointer_sync_reg*}]

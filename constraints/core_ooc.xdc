# Vivado clocks for @NAME@ on its own: `read_xdc -mode out_of_context`, before @NAME@.xdc.
# Leave this file out of a larger design, where it would replace that design's clocks.
# The lowest clock that keeps up with the DAC is @CLOCK@. The periods round down.
create_clock -name clk -period @PERIOD_NS@ [get_ports clk]

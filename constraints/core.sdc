# Timing constraints for @NAME@ on its own.
# The lowest clock that keeps up with the DAC is @CLOCK@. The periods round down.
create_clock -name clk -period @PERIOD_NS@ [get_ports clk]

# Vivado constraints for each instance of @NAME@: `read_xdc -ref @NAME@`, after the files that
# make your clocks (PROCESSING_ORDER LATE). They make no clock, and reach only the core's own cells.
# clk has to run at @CLOCK@ or faster. Paths within clk need no constraint.

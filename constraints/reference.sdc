
# The 10 MHz and the 1 pps are sampled on clk, each through two registers.
set_false_path -from [get_ports {ref_10mhz ref_pps}]

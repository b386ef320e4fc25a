# tclsh mock_constraints.tcl PERIOD FILE…
# Runs constraint files, and prints each command with its objects as KIND:NAME. A clock that is
# found by its port has the period PERIOD.
set files [lassign $argv period]

proc tagged {kind names} { join [lmap name $names { string cat $kind : $name }] }
proc get_ports {names} { tagged port $names }
proc get_cells {names} { tagged cell $names }
proc get_clocks {first {object ""}} {
    if {$first eq "-of_objects"} { return "clock-of $object" }
    tagged clock $first
}
proc get_property {choice property object} {
    if {$property ne "PERIOD" || $object ne "clock-of port:clk"} { error "$object has no $property" }
    return $::period
}
proc show {args} { puts [join $args] }
foreach command {create_clock set_false_path set_max_delay set_property} {
    interp alias {} $command {} show $command
}

foreach file $files { source $file }

// Writes the design's signals during some clocks, in a simulator that was built to.
#pragma once

#include "Vtop.h"
#include "arguments.h"

#if VM_TRACE
#include "verilated_vcd_c.h"

class Trace {
    // As in waveform.rs.
    static constexpr uint64_t PERIOD = 10;
    const Arguments& arguments;
    VerilatedVcdC file;

public:
    Trace(Vtop& top, const Arguments& arguments) : arguments(arguments) {
        top.trace(&file, 99);
        file.open(arguments.trace_file);
    }

    // The signals after the rising or the falling edge in `clock`. Returns false once the last has passed.
    bool dump(uint64_t clock, bool fallen) {
        if (clock >= arguments.trace_from) file.dump(clock * PERIOD + fallen * PERIOD / 2);
        return clock <= arguments.trace_to;
    }

    void close() { file.close(); }
};
#else
struct Trace {
    Trace(Vtop&, const Arguments&) {}
    bool dump(uint64_t, bool) { return true; }
    void close() {}
};
#endif

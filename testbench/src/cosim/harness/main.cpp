// Clocks the design under Verilator and reports what moves at its taps. It compares nothing.
//
// Arguments: seed, random stalls (0 or 1), clocks to an output sample (0: unpaced), bytes of
// external memory, clocks before a second reset, and a pause's port, start and end;
// then the clock period of each live input, or for a BTS the time of reset, the
// link's delay, the reference time at time 0 and the equipment id.

#include <csignal>

#include "Vtop.h"
#include "batch.h"
#include "broadcast.h"
#include "design.h"
#include "verilated.h"
#if REGISTERS
#include "registers.h"
#endif
#if MEMORY
#include "memory.h"
#endif

void leave() {
#if VM_COVERAGE
    Verilated::threadContextp()->coveragep()->write("coverage.dat");
#endif
    // A build that counts its branches writes the counts now.
    exit(0);
}

int main(int, char** argv) {
    signal(SIGPIPE, SIG_IGN);
    const auto argument = [&](int n) { return strtoull(argv[n], nullptr, 10); };
    const uint64_t seed = argument(1);
    const bool stall = argument(2);

    // Every register and every RAM word starts at random.
    VerilatedContext context;
    context.threads(1);
    context.randReset(2);
    context.randSeed(1 + seed % 0x7FFFFFFE);
    Vtop top(&context);
    Link link;

#if BTS
    // A BTS comes in real time if the output leaves in real time.
    const uint64_t reset_time = argument(9);
    std::vector<AxisSource> sources;
    std::vector<TimedSource> timed;
    if (argument(3) == 0) sources.emplace_back(link, 0, seed, stall, top.s_axis_bts_tdata, top.s_axis_bts_tvalid, top.s_axis_bts_tready);
    else timed.emplace_back(link, reset_time, argument(10), top.s_axis_bts_tdata, top.s_axis_bts_tvalid, top.s_axis_bts_tready);
#else
    const uint64_t reset_time = 0;
    std::vector<TimedSource> timed;
#if LIVE
#define SOURCE(n, x) LiveSource(link, n, argument(9 + n), top.ts_##x##_clk, top.ts_##x##_data, top.ts_##x##_valid, top.ts_##x##_sync)
    LiveSource
#else
#define SOURCE(n, x) AxisSource(link, n, seed, stall, top.s_axis_##x##_tdata, top.s_axis_##x##_tvalid, top.s_axis_##x##_tready)
    AxisSource
#endif
        sources[] = {
            SOURCE(0, a),
#if INPUTS > 1
            SOURCE(1, b),
#endif
#if INPUTS > 2
            SOURCE(2, c),
#endif
#if INPUTS > 3
            SOURCE(3, d),
#endif
#if INPUTS > 4
            SOURCE(4, e),
#endif
#if INPUTS > 5
            SOURCE(5, f),
#endif
#if INPUTS > 6
            SOURCE(6, g),
#endif
#if INPUTS > 7
            SOURCE(7, h),
#endif
        };
#endif
#if SFN
    Reference reference(reset_time, argument(11), top.ref_10mhz, top.ref_pps);
    top.equipment_id = argument(12);
#endif
    Sink sink(link, seed + INPUTS, stall, argument(3), reset_time);
#if REGISTERS
    RegisterMaster registers(link, top, seed);
#endif
#if MEMORY
    Memory memory(link, top, seed, argument(4));
#endif

    const auto tick = [&](bool reset) {
        top.rst = reset;
        for (int level : {0, 1}) {
            top.clk = level;
            top.eval();
        }
        top.rst = 0;
    };
    // One clock of reset has to be enough, at power-up and in full stride.
    tick(true);
    if (argument(5) > 0) {
        uint64_t samples = 0;
        top.m_axis_tready = 1;
        for (uint64_t left = argument(5); left > 0; left--) {
            for (auto& source : sources) source.flood(true);
            samples += top.m_axis_tvalid;
            tick(false);
            if (left % (1 << 20) == 1) link.start(Link::RESET, samples), link.flush();
        }
        tick(true);
        for (auto& source : sources) source.flood(false);
    }

    Pause pause{argument(6), argument(7), argument(8)};
    static Batch batch;
    for (uint64_t first_clock = 0;; first_clock += Batch::CLOCKS) {
        for (size_t clock = 0; clock < Batch::CLOCKS; clock++) {
            for (auto& source : sources) source.drive(pause);
            for (auto& source : timed) source.drive();
#if SFN
            reference.drive();
#endif
            top.m_axis_tready = sink.ready() && !pause.holds(Pause::OUTPUT);
            pause.clock++;
#if REGISTERS
            registers.drive();
#endif
#if MEMORY
            memory.drive();
#endif
            top.clk = 0;
            top.eval();

            batch.record(clock, top.tap_valid, top.tap_ready, top.tap_data);
            for (auto& source : sources) source.sample();
            for (auto& source : timed) source.sample();
            sink.sample(top.m_axis_tvalid, top.m_axis_tready, top.tap_data[TAPS - 1]);
#if REGISTERS
            registers.sample();
#endif
#if MEMORY
            memory.sample();
#endif
            top.clk = 1;
            top.eval();
        }
        link.require(!context.gotFinish(), "output: the design called $finish");

        batch.send(link, first_clock);
        link.report_violation();
        link.flush();
#if REGISTERS
        registers.end_batch();
#endif
    }
}

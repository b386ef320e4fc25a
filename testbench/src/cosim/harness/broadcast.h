// A BTS that comes in real time, and the reference lines of an SFN site.
// Time counts core clocks, eight to an IFFT-rate sample, from the BTS's first byte at the studio.
#pragma once

#include "streams.h"

// A source that cannot wait. What comes before the core first listens is lost, as it is on air.
class TimedSource {
    static constexpr uint64_t CLOCKS_PER_BYTE = 16;
    Link& link;
    Stimulus stimulus;
    uint64_t now, due, missed = 0;
    bool heard = false, offering = false;
    uint8_t &data, &valid, &ready;

public:
    TimedSource(Link& link, uint64_t reset_time, uint64_t link_delay, uint8_t& data, uint8_t& valid, uint8_t& ready)
        : link(link), stimulus(link, 0), now(reset_time), due(link_delay), data(data), valid(valid), ready(ready) {
        valid = 0;
    }

    void drive() {
        for (; due <= now; due += CLOCKS_PER_BYTE) {
            link.require(!(offering && heard), "bts: the input was held up for a whole byte's time");
            missed += offering;
            data = stimulus.next();
            offering = true;
        }
        valid = offering;
        now++;
    }

    void sample() {
        if (!valid || !ready) return;
        if (!heard) link.start(Link::MISSED, missed);
        heard = true;
        offering = false;
    }
};

class Reference {
    // 10 MHz is 630/4096 of the core's clock.
    static constexpr uint64_t HALF_PERIODS = 1260, CLOCKS = 4096, TICKS_PER_SECOND = 10000000, PULSE_TICKS = 1000;
    uint64_t now;
    const uint64_t ticks_at_zero;
    uint8_t &ten_mhz, &pps;

public:
    Reference(uint64_t reset_time, uint64_t ticks_at_zero, uint8_t& ten_mhz, uint8_t& pps)
        : now(reset_time), ticks_at_zero(ticks_at_zero), ten_mhz(ten_mhz), pps(pps) {}

    void drive() {
        const uint64_t half_periods = now++ * HALF_PERIODS / CLOCKS;
        ten_mhz = half_periods % 2 == 0;
        pps = (ticks_at_zero + half_periods / 2) % TICKS_PER_SECOND < PULSE_TICKS;
    }
};

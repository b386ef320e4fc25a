// A stream that comes in real time, and the reference lines of an SFN site.
// Time counts core clocks from the stream's first byte at the studio.
#pragma once

#include "arguments.h"
#include "streams.h"

// A source that cannot wait. What comes before the core first listens is lost, as it is on air.
class TimedSource {
    Link& link;
    Stimulus stimulus;
    const uint64_t clocks_per_byte;
    uint64_t now, due, missed = 0;
    bool heard = false, offering = false;
    uint64_t& data;
    uint8_t &valid, &ready;

public:
    TimedSource(Link& link, const Arguments& site, uint64_t& data, uint8_t& valid, uint8_t& ready)
        : link(link), stimulus(link, 0), clocks_per_byte(site.clocks_per_byte), now(site.reset_time),
          due(site.link_delay), data(data), valid(valid), ready(ready) {
        valid = 0;
    }

    void drive() {
        for (; due <= now; due += clocks_per_byte) {
            require(!(offering && heard), "bts: the input was held up for a whole byte's time");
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
    static constexpr uint64_t TICKS_PER_SECOND = 10000000, PULSE_TICKS = 1000;
    uint64_t now;
    const uint64_t ticks_at_zero, step;
    uint8_t &ten_mhz, &pps;

public:
    Reference(const Arguments& site, uint8_t& ten_mhz, uint8_t& pps)
        : now(site.reset_time), ticks_at_zero(site.ticks_at_zero), step(site.reference_step), ten_mhz(ten_mhz), pps(pps) {}

    void drive() {
        const uint64_t half_periods = static_cast<unsigned __int128>(now++) * step >> 32;
        ten_mhz = half_periods % 2 == 0;
        pps = (ticks_at_zero + half_periods / 2) % TICKS_PER_SECOND < PULSE_TICKS;
    }
};

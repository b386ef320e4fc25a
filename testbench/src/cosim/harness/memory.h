// An AXI4 memory with random latency, random wait states and refresh pauses.
// A write takes effect only with its response, so a read that does not wait for it gets stale data.
#pragma once

#include <utility>

#include "Vtop.h"
#include "link.h"

class Memory {
    static constexpr uint32_t QUEUE = 16, REFRESH_INTERVAL = 507, REFRESH_CLOCKS = 24, LONGEST_LATENCY = 40;
    struct Burst {
        uint32_t word, beats;
        uint64_t due;
        std::vector<uint32_t> data;
    };
    Vtop& top;
    Random random;
    std::vector<uint32_t> words;
    std::deque<Burst> writes, responses, reads;
    std::vector<uint32_t> beats;
    std::deque<std::vector<uint32_t>> bursts_of_data;
    uint64_t now = 0;
    bool response_shown = false, beat_shown = false;

    Burst accept(uint32_t address, uint32_t length, uint32_t size, uint32_t type) {
        const uint64_t last = uint64_t{address} + 4 * length + 3;
        const bool inside = last < 4 * words.size();
        require(inside, "time_interleaver: a burst goes past the memory that the core needs");
        require(size == 2 && type == 1 && address % 4 == 0, "time_interleaver: a burst is not of aligned, incrementing words");
        require(address >> 12 == last >> 12, "time_interleaver: a burst crosses a 4 KB boundary");
        return {inside ? address / 4 : 0, length + 1, now + 2 + random.below(LONGEST_LATENCY), {}};
    }

public:
    Memory(Vtop& top, uint64_t seed, uint64_t bytes) : top(top), random(seed), words(bytes / 4) {
        for (auto& word : words) word = random.next();
        top.m_axi_bvalid = top.m_axi_rvalid = 0;
    }

    void drive() {
        const bool awake = ++now % REFRESH_INTERVAL >= REFRESH_CLOCKS;
        const auto willing = [&] { return awake && random.below(8) != 0; };
        const auto due = [&](const std::deque<Burst>& queue) { return !queue.empty() && queue.front().due <= now && willing(); };
        top.m_axi_awready = writes.size() + responses.size() < QUEUE && willing();
        top.m_axi_wready = bursts_of_data.size() < QUEUE && willing();
        top.m_axi_arready = reads.size() < QUEUE && willing();
        top.m_axi_bvalid = response_shown = response_shown || due(responses);
        top.m_axi_rvalid = beat_shown = beat_shown || due(reads);
        top.m_axi_rdata = beat_shown ? words[reads.front().word % words.size()] : random.next();
        top.m_axi_rlast = beat_shown && reads.front().beats == 1;
        top.m_axi_bresp = top.m_axi_rresp = 0;
    }

    void sample() {
        if (top.m_axi_bvalid && top.m_axi_bready) {
            uint32_t word = responses.front().word;
            for (const uint32_t beat : responses.front().data) words[word++ % words.size()] = beat;
            responses.pop_front();
            response_shown = false;
        }
        if (top.m_axi_rvalid && top.m_axi_rready) {
            reads.front().word++;
            if (--reads.front().beats == 0) reads.pop_front();
            beat_shown = false;
        }
        if (top.m_axi_awvalid && top.m_axi_awready) writes.push_back(accept(top.m_axi_awaddr, top.m_axi_awlen, top.m_axi_awsize, top.m_axi_awburst));
        if (top.m_axi_arvalid && top.m_axi_arready) reads.push_back(accept(top.m_axi_araddr, top.m_axi_arlen, top.m_axi_arsize, top.m_axi_arburst));
        if (top.m_axi_wvalid && top.m_axi_wready) {
            require(top.m_axi_wstrb == 0xF, "time_interleaver: a beat does not write all its bytes");
            beats.push_back(top.m_axi_wdata);
            if (top.m_axi_wlast) bursts_of_data.push_back(std::exchange(beats, {}));
        }
        if (!writes.empty() && !bursts_of_data.empty()) {
            Burst burst = writes.front();
            burst.data = bursts_of_data.front();
            burst.due = now + 2 + random.below(LONGEST_LATENCY);
            require(burst.data.size() == burst.beats, "time_interleaver: wlast does not match awlen");
            responses.push_back(burst);
            writes.pop_front();
            bursts_of_data.pop_front();
        }
    }
};

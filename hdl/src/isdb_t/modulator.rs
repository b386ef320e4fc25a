//! The top module: the transmit chain of Figure 4.

use super::Core;
use super::bts::{self, BtsInput, sfn};
use super::registers::{report_active, software_settings};
use super::settings::{LayerSettings, Settings, fixed_settings};
use super::switching::{self, Progress};
use super::{
    bit_interleaver, combiner, delay, differential, dispersal, external_interleaver, framer,
    frequency_interleaver, gate, inner, mapper, time_interleaver,
};
use crate::control::{Bus, Registers, map};
use crate::live::{self, PacketClock};
use crate::memory_port::Memory;
use crate::rtl::{Sig, Stream, Wire, keep_small_memories_in_logic, module, wire, with_reset};
use crate::{axis, fft, forney, guard, reed_solomon, shaping};
use exciter_golden::forney::Geometry;
use exciter_golden::isdb_t::delay::Line;
use exciter_golden::isdb_t::{Mode, Modulation, SYMBOLS_PER_FRAME, memory, stages};
use exciter_golden::live::{eighth_ticks, fifo_slots};
use exciter_golden::reed_solomon::Code;
use exciter_golden::tap::{Tap, layer_letter};

pub fn modulator(core: &Core) {
    // The BTS FIFOs need the block RAMs that small memories would waste.
    if core.options().bts && !core.options().runtime && !core.options().external_memory {
        keep_small_memories_in_logic();
    }
    let (words, shaping) = (core.settings().words, &core.settings().shaping);
    let [symbol_stored, sample_sent, frame_sent] =
        ["symbol_stored", "sample_sent", "frame_sent"].map(|name| wire(name, 1));
    let (progress, starved) = (
        Progress { symbol_stored: symbol_stored.sig, frame_sent: frame_sent.sig },
        wire("combiner_starved", 1),
    );
    let mut registers = Registers::default();
    let bts = core.options().bts.then(|| bts::input_of(core, starved.sig));
    let settings = match &bts {
        Some(bts) => module("switching", "Applies each frame's settings from the BTS.", || {
            switching::by_bts(core, bts.records, bts.record, progress)
        }),
        None if core.options().runtime => software_settings(core, &mut registers, progress),
        None => fixed_settings(core),
    };

    let now = module("time_base", "27 MHz time, counted in output samples.", || {
        live::time_base(sample_sent.sig, shaping.oversample())
    });
    let coder = |index| {
        coder(
            index,
            packets(core, &settings, index, bts.as_ref(), now, &mut registers),
            settings.layers[index],
        )
    };
    let coders: Vec<Stream> = (0..core.inputs()).map(coder).collect();
    let cells =
        module(stages::COMBINER, "Layer combiner (6.11) and delay adjustment (Table 13).", || {
            combiner::combine(&coders, &settings)
        });
    starved.drive(cells.ready.sig & !cells.valid);
    let cells = time_interleaving(core, cells, &settings, &mut registers);
    let mut cells = module(
        stages::FREQUENCY_INTERLEAVER,
        "Frequency interleaving (6.12.2): the position of each cell.",
        || frequency_interleaver::interleave(cells, &settings),
    );
    if let Some(positions) = differential_positions(core) {
        cells = module(Tap::DIFFERENTIAL, "Differential coding of DQPSK (6.10.3.1).", || {
            differential::encode(cells, &settings, positions)
        });
    }
    let (carriers, stored) =
        module(Tap::FRAMER, "OFDM frame (6.13 to 6.15), in the IFFT's input order.", || {
            framer::frame(cells, bts.as_ref().map(|bts| bts.ac), &settings)
        });
    let bins =
        module(Tap::MAPPER, "Constellation mapping and normalization (6.10.3, 6.10.4).", || {
            mapper::map(carriers, settings.codes, words)
        });
    let (samples, mut clips) =
        module(Tap::IFFT, "IFFT, rotated so that the guard interval comes first.", || {
            with_reset("ifft_reset", settings.retime, || fft::inverse(bins, settings.size, words))
        });

    let samples = module(Tap::GUARD, "Guard-interval insertion (6.15.3).", || {
        guard::insert(samples, settings.timing)
    });
    let samples = shaping::chain(samples, shaping, Some(settings.timing), &mut clips);
    let port =
        shaping::port(samples, shaping, SYMBOLS_PER_FRAME, settings.timing.ends_symbol(shaping));

    let gate = bts.as_ref().and_then(|bts| bts.timing).map(|timing| {
        let reference = sfn::Reference::inputs();
        module("sfn", "SFN timing against 1 pps and 10 MHz.", || {
            sfn::gate(timing, reference, port.offered(), port.frame_leaves())
        })
    });
    let port =
        port.drive(gate.map_or((true.into(), false.into()), |gate| (gate.pass, gate.discard)));
    symbol_stored.drive(stored);
    sample_sent.drive(port.sent);
    frame_sent.drive(port.frame_sent);

    if core.has_registers() {
        report_active(core, &mut registers, settings.codes);
        registers.count(&map::FRAMES, [port.frame_sent]);
        registers.count(&map::UNDERFLOWS, [port.underflow]);
        registers.count(&map::CLIPS, clips.into_iter().chain([port.clipped]));
        if let Some(BtsInput { faults, .. }) = bts {
            registers.locked(faults.locked);
            registers.count(&map::NULLS, faults.nulls);
            registers.count(&map::SYNC_LOSSES, [faults.sync_loss]);
            registers.count(&map::OVERFLOWS, [faults.dropped]);
            registers.count(&map::BAD_TRAILERS, [faults.bad_trailer]);
            registers.count(&map::MISSING_IIPS, [faults.missing_iip]);
        }
        if let Some(gate) = gate {
            registers.report(&map::SFN, &[gate.pass]);
            registers.count(&map::LATE_FRAMES, [gate.late]);
        }
        registers.finish(Bus::inputs());
    }
}

/// One layer's packets, from the BTS or from its own AXI4-Stream or live input.
fn packets(
    core: &Core,
    settings: &Settings,
    index: usize,
    bts: Option<&BtsInput>,
    now: Sig,
    registers: &mut Registers,
) -> Stream {
    let (letter, layer, runtime) =
        (layer_letter(index), settings.layers[index], core.options().runtime);
    let idle: Option<Wire> = runtime.then(|| wire(&format!("idle_{letter}"), 1));
    let packets = if let Some(bts) = bts {
        bts.packets[index]
    } else if core.options().live {
        let frame = settings.codes.by_timing(|mode, guard| {
            eighth_ticks(SYMBOLS_PER_FRAME * (mode.fft_size() + guard.samples(mode.fft_size())))
        });
        let clock = PacketClock {
            now,
            frame,
            packets: layer.packets,
            idle: idle.map_or(false.into(), |idle| idle.sig),
        };
        let (packets, report) = live::live_input(
            index,
            clock,
            fifo_slots(layer.packets.value().map(|packets| packets as usize)),
        );
        registers.locked(report.locked);
        registers.count(&map::NULLS, [report.null]);
        registers.count(&map::SYNC_LOSSES, [report.lost]);
        registers.count(&map::OVERFLOWS, [report.overflow]);
        packets
    } else {
        axis::packets(index)
    };
    let Some(idle) = idle else { return packets };
    let (packets, is_idle) =
        module(format!("gate_{letter}"), "Admits a frame's packets for each frame.", || {
            gate::gate(packets, layer, settings.go)
        });
    idle.drive(is_idle);
    packets
}

/// Outer and inner coding of one layer (6.4 to 6.10).
fn coder(index: usize, packets: Stream, layer: LayerSettings) -> Stream {
    with_reset(&format!("reset_{}", layer_letter(index)), layer.restart | !layer.used, || {
        let stage =
            |tap: Tap, summary, build: &dyn Fn() -> Stream| module(tap.of(index), summary, build);
        let bytes = reed_solomon::stage(Tap::REED_SOLOMON.of(index), packets, Code::OUTER);
        let bytes = stage(Tap::DISPERSAL, "Energy dispersal (6.6).", &|| {
            dispersal::disperse(bytes, layer.packets)
        });
        let bytes = stage(stages::DELAY, "Delay adjustment (6.7).", &|| {
            delay::adjust(bytes, index, layer.packets)
        });
        let bytes =
            forney::stage(index, bytes, Geometry::OUTER, Line::ByteInterleaver(index).fill());
        let pairs =
            stage(Tap::CONVOLUTIONAL, "Inner code (6.9).", &|| inner::encode(bytes, layer.rate));
        stage(Tap::BIT_INTERLEAVER, "Bit interleaving (6.10.3).", &|| {
            bit_interleaver::interleave(pairs, layer.modulation)
        })
    })
}

fn time_interleaving(
    core: &Core,
    cells: Stream,
    settings: &Settings,
    registers: &mut Registers,
) -> Stream {
    if !core.options().external_memory {
        let interleave = || time_interleaver::interleave(cells, settings, core.memory_words());
        return module(stages::TIME_INTERLEAVER, "Time interleaving (6.12.1).", interleave);
    }
    let (memory, rings) = (
        Memory::inputs(),
        (!core.options().runtime).then(|| memory::rings(&core.settings().profile)),
    );
    let interleave = || external_interleaver::interleave(cells, settings, rings, memory);
    let (cells, requests) = module(
        stages::TIME_INTERLEAVER,
        "Time interleaving (6.12.1) in external memory.",
        interleave,
    );
    registers.report(&map::MEMORY_ERRORS, &[memory.drive(requests)]);
    cells
}

/// How many positions, from 0, can hold DQPSK cells.
fn differential_positions(core: &Core) -> Option<usize> {
    let profile = &core.settings().profile;
    if core.options().runtime {
        return Some(Mode::Three.cells());
    }
    let last = profile
        .segment_modulations()
        .enumerate()
        .filter(|&(_, modulation)| modulation == Modulation::Dqpsk)
        .last();
    last.map(|(segment, _)| (segment + 1) * profile.mode().cells_per_segment())
}

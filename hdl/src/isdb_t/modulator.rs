//! The top module: the transmit chain of Figure 4.

use super::external_interleaver::{self, Memory};
use super::settings::{Codes, LayerSettings, Settings};
use super::switching::{Request, Status, switching};
use super::{
    bit_interleaver, combiner, delay, differential, dispersal, framer, frequency_interleaver, gate,
    mapper, time_interleaver,
};
use crate::control::map::{self, Register};
use crate::control::{Bus, Events, Registers};
use crate::live::{self, PacketClock};
use crate::rtl::{
    OutputRegister, Sig, Stream, Wire, concat, input, lit, module, output, wire, with_reset,
};
use crate::{Core, convolutional, fft, forney, guard, reed_solomon, shaping};
use exciter_golden::forney::Geometry;
use exciter_golden::isdb_t::delay::Line;
use exciter_golden::isdb_t::{MAX_LAYERS, Mode, Modulation, SYMBOLS_PER_FRAME, memory, stages};
use exciter_golden::live::{eighth_ticks, fifo_slots};
use exciter_golden::reed_solomon::Code;
use exciter_golden::tap::{Tap, layer_letter};

pub fn modulator(core: &Core) {
    let (words, shaping) = (core.settings().words, &core.settings().shaping);
    let [symbol_stored, sample_sent, frame_sent] =
        ["symbol_stored", "sample_sent", "frame_sent"].map(|name| wire(name, 1));
    let mut registers = core.has_registers().then(|| Registers::new(Bus::inputs()));
    let settings = match &mut registers {
        Some(registers) if core.options().runtime => {
            runtime_settings(core, registers, symbol_stored.sig, frame_sent.sig)
        }
        _ => fixed_settings(core),
    };
    let mut events = Events::default();

    let now = module("time_base", "27 MHz time, counted in output samples.", || {
        live::time_base(sample_sent.sig, shaping.oversample())
    });
    let coder = |index| {
        coder(index, packets(core, &settings, index, now, &mut events), settings.layers[index])
    };
    let coders: Vec<Stream> = (0..core.inputs()).map(coder).collect();
    let cells =
        module(stages::COMBINER, "Layer combiner (6.11) and delay adjustment (Table 13).", || {
            combiner::combine(&coders, &settings)
        });
    let cells = time_interleaving(core, cells, &settings);
    let mut cells = module(
        stages::FREQUENCY_INTERLEAVER,
        "Frequency interleaving (6.12.2): the position of each cell.",
        || frequency_interleaver::interleave(cells, &settings),
    );
    if let Some(positions) = differential_positions(core) {
        cells = module(stages::DIFFERENTIAL, "Differential coding of DQPSK (6.10.3.1).", || {
            differential::encode(cells, &settings, positions)
        });
    }
    let (carriers, stored) =
        module(stages::FRAMER, "OFDM frame (6.13 to 6.15), in the IFFT's input order.", || {
            framer::frame(cells, &settings)
        });
    let bins =
        module(stages::MAPPER, "Constellation mapping and normalization (6.10.3, 6.10.4).", || {
            mapper::map(carriers, settings.codes, words)
        });
    let (samples, clips) =
        module(stages::IFFT, "IFFT, rotated so that the guard interval comes first.", || {
            with_reset("ifft_reset", settings.retime, || fft::inverse(bins, settings.size, words))
        });
    events.clips = clips;
    let samples = module(stages::GUARD, "Guard-interval insertion (6.15.3).", || {
        guard::insert(samples, settings.timing)
    });
    let samples = shaping::chain(samples, shaping, settings.timing, &mut events.clips);
    let port = shaping::port(samples, shaping, settings.timing, SYMBOLS_PER_FRAME);

    symbol_stored.drive(stored);
    sample_sent.drive(port.sent);
    frame_sent.drive(port.frame_sent);
    if let Some(registers) = registers {
        registers.finish(events, &port);
    }
}

/// One layer's packets, from its AXI4-Stream or live input.
fn packets(
    core: &Core,
    settings: &Settings,
    index: usize,
    now: Sig,
    events: &mut Events,
) -> Stream {
    let (letter, layer, runtime) =
        (layer_letter(index), settings.layers[index], core.options().runtime);
    let idle: Option<Wire> = runtime.then(|| wire(&format!("idle_{letter}"), 1));
    let packets = if core.options().live {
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
        events.live.push(report);
        packets
    } else {
        let (data, valid) = (
            input(&format!("s_axis_{letter}_tdata"), 8),
            input(&format!("s_axis_{letter}_tvalid"), 1),
        );
        let ready = wire(&format!("ready_{letter}"), 1);
        output(&format!("s_axis_{letter}_tready"), ready.sig);
        module(Tap::INPUT.of(index), "Input register.", || {
            let (input, out) = (Stream { valid, ready, data }.enter("in"), OutputRegister::new());
            let take = input.take_when(out.empty());
            out.load(take, input.data)
        })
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
        let bytes = stage(stages::REED_SOLOMON, "Outer code, RS(204,188) (6.4).", &|| {
            reed_solomon::encode(packets, Code::OUTER)
        });
        let bytes = stage(stages::DISPERSAL, "Energy dispersal (6.6).", &|| {
            dispersal::disperse(bytes, layer.packets)
        });
        let bytes = stage(stages::DELAY, "Delay adjustment (6.7).", &|| {
            delay::adjust(bytes, index, layer.packets)
        });
        let bytes = stage(stages::BYTE_INTERLEAVER, "Byte interleaving (6.8).", &|| {
            forney::interleave(bytes, Geometry::OUTER, Line::ByteInterleaver(index).fill())
        });
        let pairs = stage(stages::CONVOLUTIONAL, "Inner code (6.9).", &|| {
            convolutional::encode(bytes, layer.rate)
        });
        stage(stages::BIT_INTERLEAVER, "Bit interleaving (6.10.3).", &|| {
            bit_interleaver::interleave(pairs, layer.modulation)
        })
    })
}

fn time_interleaving(core: &Core, cells: Stream, settings: &Settings) -> Stream {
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
    requests.drive_ports();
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

fn fixed_settings(core: &Core) -> Settings {
    let profile = &core.settings().profile;
    let mut settings = Settings::decode(Codes::of(profile), core.inputs());
    for (layer, base) in
        settings.layers.iter_mut().zip(memory::bases(profile, core.memory_words(), None))
    {
        layer.base = base.into();
    }
    settings
}

/// Settings that software can change, with their registers.
fn runtime_settings(
    core: &Core,
    registers: &mut Registers,
    symbol_stored: Sig,
    frame_sent: Sig,
) -> Settings {
    let profile = &core.settings().profile;
    let (at_reset, busy) = (Codes::of(profile), wire("switch_busy", 1));
    // The registers count modes from 1, as the standard does.
    let fields = |codes: Codes| [codes.mode + 1, codes.guard, codes.partial()];
    let layer_fields = |codes: Codes, index| {
        let layer = codes.layer(index);
        [layer.segments, layer.interleaving, layer.rate, layer.modulation]
    };
    let mut setting =
        |register: &Register, values: &[Sig]| registers.setting(register, values, busy.sig);
    let timing = setting(&map::PROFILE, &fields(at_reset));
    let mut configuration = vec![timing[2]];
    for index in 0..MAX_LAYERS {
        configuration
            .extend(setting(&map::LAYERS[index], &layer_fields(at_reset, index)).into_iter().rev());
    }
    let command = registers.command(&map::CONTROL, busy.sig);
    let request = Request {
        profile: Codes {
            mode: timing[0] - 1,
            guard: timing[1],
            configuration: concat(&configuration),
        },
        commit: command[0],
        announce: command[1],
        alarm: registers.setting(&map::ALARM, &[false.into()], false.into())[0],
    };

    let budget = (!core.options().external_memory).then(|| core.memory_words());
    let (settings, Status { busy: is_busy, illegal, too_big }) =
        module("switching", "Checks a new profile, and applies it between two frames.", || {
            switching(request, profile, budget, symbol_stored, frame_sent)
        });
    busy.drive(is_busy);
    registers.report(&map::STATUS, &[is_busy, illegal | too_big, illegal, too_big]);
    registers.report(&map::MEMORY_WORDS, &[lit(core.memory_words(), 32)]);
    registers.report(&map::ACTIVE_PROFILE, &fields(settings.codes));
    (0..MAX_LAYERS).for_each(|index| {
        registers.report(&map::ACTIVE_LAYERS[index], &layer_fields(settings.codes, index))
    });
    settings
}

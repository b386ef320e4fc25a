//! The transmit chain (Figure 4), a symbol at a time.

use super::coder::Coder;
use super::combiner::Combiner;
use super::differential::Differential;
use super::framer::Framer;
use super::frequency_interleaver::FrequencyInterleaver;
use super::time_interleaver::TimeInterleaver;
use super::tmcc::{self, NO_COUNTDOWN};
use super::{
    Cell, Control, MAX_LAYERS, Modulation, Profile, SYMBOLS_PER_FRAME, Settings, Switch, mapper,
    memory, stages,
};
use crate::Modulate;
use crate::chain::record;
use crate::ofdm::Transmitter;
use crate::packet::{Packet, PacketSource};
use crate::qformat::{Sample, Word};
use crate::shaping::{Marks, Shaper};
use crate::standard::Sealed;
use crate::tap::{Probe, Tap};

/// The blocks that depend on the profile and hold no stream.
#[derive(Clone, Debug)]
struct Tables {
    frequency_interleaver: FrequencyInterleaver,
    framer: Framer,
    transmitter: Transmitter,
}

impl Tables {
    fn new(settings @ Settings { profile, words, .. }: &Settings) -> Self {
        Self {
            frequency_interleaver: FrequencyInterleaver::new(profile),
            framer: Framer::new(profile),
            transmitter: Transmitter::new(
                settings.geometry(),
                Tap::FRAMER,
                &mapper::table(profile.mode(), *words),
            ),
        }
    }
}

/// A layer's input. Each frame accounts for one frame's packets, so that the packet a restarted
/// layer begins with does not depend on how far its coder had read.
#[derive(Clone, Copy, Debug, Default)]
struct Input {
    owed: usize,
    to_discard: usize,
}

impl Input {
    fn next(
        &mut self,
        layer: usize,
        source: &mut dyn PacketSource,
        probe: &mut dyn Probe,
    ) -> Packet {
        loop {
            let packet = source.next_packet(layer);
            probe.record(Tap::INPUT.of(layer), &mut packet.iter().map(|&byte| byte.into()));
            if self.to_discard == 0 {
                self.owed -= 1;
                return packet;
            }
            self.to_discard -= 1;
        }
    }
}

/// An ISDB-T modulator. It pulls packets as it needs them, and its memory does not grow.
#[derive(Clone, Debug)]
pub struct Modulator {
    settings: Settings,
    inputs: [Input; MAX_LAYERS],
    coders: Vec<Coder>,
    combiner: Combiner,
    time_interleaver: TimeInterleaver,
    differential: Differential,
    tables: Tables,
    shaper: Shaper,

    symbols: u64,
    clipped_before_switch: u64,
    alarm: bool,
    pending: Option<(Profile, Switch)>,
    countdown: u8,
    /// What a BTS input has set for the next frame, with its AC data.
    steered: Option<(Control, Vec<u8>)>,
    /// The on-chip memory of a run-time core, and where layer C lies in it.
    memory: Option<(usize, usize)>,

    cells: Vec<Cell>,
    segments: Vec<Cell>,
    carriers: Vec<Cell>,
    samples: Vec<Word>,
}

impl Modulator {
    /// A modulator just out of reset.
    pub fn new(settings: &Settings) -> Self {
        let profile = &settings.profile;
        let coder = |(index, layer)| Coder::new(index, layer, profile.mode());
        Self {
            settings: settings.clone(),
            inputs: Default::default(),
            coders: profile.layers().iter().enumerate().map(coder).collect(),
            combiner: Combiner::default(),
            time_interleaver: TimeInterleaver::default(),
            differential: Differential::default(),
            tables: Tables::new(settings),
            shaper: Shaper::new(&settings.shaping),
            symbols: 0,
            clipped_before_switch: 0,
            alarm: false,
            pending: None,
            countdown: NO_COUNTDOWN,
            steered: None,
            memory: None,
            cells: Vec::new(),
            segments: Vec::new(),
            carriers: Vec::new(),
            samples: Vec::new(),
        }
    }

    /// Models a run-time core with `words` of on-chip interleaver memory, where a switch restarts
    /// layer C if another layer needs its place.
    pub fn with_memory(mut self, words: usize) -> Self {
        self.memory = Some((words, memory::bases(&self.settings.profile, words, None)[2]));
        self
    }

    /// The settings, with the profile on air.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// The profile on air.
    pub fn profile(&self) -> &Profile {
        &self.settings.profile
    }

    /// Symbols sent so far.
    pub fn symbols(&self) -> u64 {
        self.symbols
    }

    /// Complex words that have saturated so far, anywhere in the chain.
    pub fn clipped(&self) -> u64 {
        self.clipped_before_switch + self.tables.transmitter.clipped() + self.shaper.clipped()
    }

    /// Sets TMCC's emergency-alarm flag, from the next frame on.
    pub fn set_alarm(&mut self, alarm: bool) {
        self.alarm = alarm;
    }

    /// Whether a switch has been asked for and has not happened yet.
    pub fn is_switching(&self) -> bool {
        self.pending.is_some()
    }

    /// Asks for another profile. Layers whose parameters stay the same run on without a loss.
    /// Returns false, and does nothing, while an earlier switch is pending.
    pub fn switch(&mut self, profile: Profile, switch: Switch) -> bool {
        let free = self.pending.is_none();
        self.pending.get_or_insert((profile, switch));
        free
    }

    /// Sets all that the next frame signals, and its AC data, in place of [`switch`](Self::switch)
    /// and [`set_alarm`](Self::set_alarm). AC bits go from the lowest carrier of symbol 1 up.
    pub fn steer(&mut self, control: Control, ac: Vec<u8>) {
        self.steered = Some((control, ac));
    }

    /// Makes the next OFDM symbol, guard interval first.
    pub fn next_symbol(
        &mut self,
        source: &mut dyn PacketSource,
        probe: &mut dyn Probe,
    ) -> &[Sample] {
        let symbol = (self.symbols % SYMBOLS_PER_FRAME as u64) as usize;
        if symbol == 0 {
            self.start_frame(probe);
        }
        self.symbols += 1;
        self.interleave(source, probe);

        self.tables.framer.frame(symbol, &self.segments, &mut self.carriers);
        self.tables.transmitter.transmit(&mut self.carriers, &mut self.samples, probe);
        self.shaper.shape(
            &mut self.samples,
            self.settings.profile.guard_samples(),
            Marks::of_symbol(symbol == 0),
            probe,
        )
    }

    /// From packets to the data segments of one symbol.
    fn interleave(&mut self, source: &mut dyn PacketSource, probe: &mut dyn Probe) {
        let profile = &self.settings.profile;
        let pull = |layer: usize, count, bits: &mut Vec<u8>| {
            let mut next_packet =
                |probe: &mut dyn Probe| self.inputs[layer].next(layer, source, probe);
            self.coders[layer].pull(count, &mut next_packet, probe, bits);
        };
        self.combiner.combine(profile, pull, &mut self.cells);
        record(probe, stages::COMBINER, &self.cells);
        self.time_interleaver.interleave(profile, &mut self.cells);
        record(probe, stages::TIME_INTERLEAVER, &self.cells);

        let positions = self.tables.frequency_interleaver.positions();
        let mut record_placed = |tap, segments: &[Cell]| {
            let placed =
                |&at: &u16| u64::from(at) << Cell::BITS | u64::from(segments[usize::from(at)].0);
            probe.record(tap, &mut positions.iter().map(placed));
        };
        self.tables.frequency_interleaver.interleave(&self.cells, &mut self.segments);
        record_placed(stages::FREQUENCY_INTERLEAVER, &self.segments);
        if profile.segment_modulations().any(|modulation| modulation == Modulation::Dqpsk) {
            self.differential.encode(&mut self.segments);
        } else {
            self.differential = Differential::default();
        }
        record_placed(Tap::DIFFERENTIAL, &self.segments);
        record(probe, stages::DATA_SEGMENTS, &self.segments);
    }

    /// The next frame's settings as [`switch`](Self::switch) and [`set_alarm`](Self::set_alarm) leave them.
    fn scheduled(&mut self) -> Control {
        let counted_out = self.countdown == 0;
        let due = self.pending.take_if(|(_, switch)| *switch == Switch::NextFrame || counted_out);
        let profile = due.map_or_else(|| self.settings.profile.clone(), |(profile, _)| profile);
        self.countdown = if self.pending.is_some() { self.countdown - 1 } else { NO_COUNTDOWN };
        let next = tmcc::configuration(self.pending.as_ref().map_or(&profile, |(next, _)| next));
        Control { profile, countdown: self.countdown, alarm: self.alarm, next }
    }

    fn start_frame(&mut self, probe: &mut dyn Probe) {
        let (control, ac) = self.steered.take().unwrap_or_else(|| (self.scheduled(), Vec::new()));
        let information = control.information();
        if control.profile != self.settings.profile {
            self.change_to(control.profile, probe);
        }
        probe.record(stages::AC_DATA, &mut ac.iter().map(|&byte| byte.into()));
        let profile = &self.settings.profile;
        self.tables.framer.start_frame(
            &information,
            self.symbols / SYMBOLS_PER_FRAME as u64 % 2 == 1,
            &ac,
        );
        for (layer, input) in profile.layers().iter().zip(&mut self.inputs) {
            input.owed += layer.packets_per_frame(profile.mode());
        }
    }

    fn change_to(&mut self, new: Profile, probe: &mut dyn Probe) {
        let old = &self.settings.profile;
        let retimed = (old.mode(), old.guard()) != (new.mode(), new.guard());
        let mut restart =
            [0, 1, 2].map(|layer| retimed || old.layers().get(layer) != new.layers().get(layer));
        if let Some((words, base_c)) = &mut self.memory {
            let moved_to = memory::bases(&new, *words, (!restart[2]).then_some(*base_c))[2];
            restart[2] |= std::mem::replace(base_c, moved_to) != moved_to;
        }
        if retimed {
            self.differential = Differential::default();
        }
        let coder = |(index, layer): (usize, _)| match self.coders.get(index) {
            Some(running) if !restart[index] => Coder::clone(running),
            _ => Coder::new(index, layer, new.mode()),
        };
        self.coders = new.layers().iter().enumerate().map(coder).collect();
        for layer in (0..MAX_LAYERS).filter(|&layer| restart[layer]) {
            let input = &mut self.inputs[layer];
            input.to_discard += std::mem::take(&mut input.owed);
            self.combiner.restart(layer);
            self.time_interleaver.restart(layer);
            probe.restart(layer);
        }
        self.clipped_before_switch += self.tables.transmitter.clipped();
        self.settings.profile = new;
        self.tables = Tables::new(&self.settings);
    }
}

impl Sealed for Modulator {}

impl Modulate for Modulator {
    fn next_block(&mut self, source: &mut dyn PacketSource, probe: &mut dyn Probe) -> &[Sample] {
        self.next_symbol(source, probe)
    }

    fn settings(&self) -> crate::Settings {
        self.settings.clone().into()
    }

    fn blocks(&self) -> u64 {
        self.symbols
    }

    fn clipped(&self) -> u64 {
        self.clipped()
    }
}

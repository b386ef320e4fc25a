//! The transmit chain (Figure 1), a symbol at a time.

use super::bit_interleaver::BitInterleaver;
use super::framer::Framer;
use super::symbol_interleaver::SymbolInterleaver;
use super::{FRAMES, SYMBOLS_PER_FRAME, Settings, mapper};
use crate::chain::{Chain, Output, record};
use crate::convolutional::{CodeRate, Convolutional};
use crate::ofdm::{LABEL_BITS, Transmitter};
use crate::packet::PacketSource;
use crate::prbs::Lfsr;
use crate::qformat::{Sample, Word};
use crate::shaping::{Marks, Shaper};
use crate::standard::Sealed;
use crate::tap::{Format, Probe, StageInfo, Tap};
use crate::{Modulate, Transmission, dvb};

/// The symbol interleaver.
pub const SYMBOL_INTERLEAVER: Tap = Tap::new("symbol_interleaver");
/// The buffer that puts the carriers in the IFFT's order.
pub const BINS: Tap = Tap::new("bins");

/// What the outer interleaver of `input` gives until it has filled.
pub fn fill(input: usize) -> Lfsr {
    Lfsr::fill(input as u32)
}

fn coder(settings: &Settings) -> Chain {
    let profile = &settings.profile;
    let stream = |(input, (rate, _)): (usize, (CodeRate, usize))| {
        dvb::outer_coder(input, settings.packets_per_frame(input), fill(input))
            .then(rate.code().output(), Convolutional::new(rate))
    };
    let (streams, bits) = (
        profile.streams().into_iter().enumerate().map(stream).collect(),
        profile.modulation.bits() as u32,
    );
    let cells = (SYMBOLS_PER_FRAME * profile.mode.cells(), 1);
    Chain::join(
        streams,
        Output(Tap::BIT_INTERLEAVER, bits, cells, "the bits of a cell, y0 on top"),
        BitInterleaver::new(profile),
    )
    .then(
        Output(
            SYMBOL_INTERLEAVER,
            bits,
            (1, 1),
            "the cells of each symbol, in their carriers' order",
        ),
        SymbolInterleaver::new(profile.mode),
    )
}

pub(super) fn list(settings: &Settings) -> Vec<StageInfo> {
    let (mut list, geometry) = (coder(settings).into_list(), settings.geometry());
    list.then(
        Tap::FRAMER,
        Format::Bits(LABEL_BITS),
        SYMBOLS_PER_FRAME * geometry.carriers,
        "labels of all carriers, from the lowest up",
    );
    geometry.list_stages(BINS, &settings.shaping, &mut list);
    list.stages
}

pub(super) struct Modulator {
    settings: Settings,
    coder: Chain,
    framer: Framer,
    transmitter: Transmitter,
    shaper: Shaper,
    symbols: u64,
    cells: Vec<u8>,
    carriers: Vec<u8>,
    samples: Vec<Word>,
}

impl Modulator {
    pub fn new(settings: &Settings) -> Self {
        let (cells, carriers, samples) = Default::default();
        Self {
            settings: settings.clone(),
            coder: coder(settings),
            framer: Framer::new(&settings.profile),
            transmitter: Transmitter::new(settings.geometry(), BINS, &mapper::table(settings)),
            shaper: Shaper::new(&settings.shaping),
            symbols: 0,
            cells,
            carriers,
            samples,
        }
    }
}

impl Sealed for Modulator {}

impl Modulate for Modulator {
    fn next_block(&mut self, source: &mut dyn PacketSource, probe: &mut dyn Probe) -> &[Sample] {
        let symbol = (self.symbols % (FRAMES * SYMBOLS_PER_FRAME) as u64) as usize;
        self.symbols += 1;
        self.cells.clear();
        self.coder.take(self.settings.profile.mode.cells(), source, probe, &mut self.cells);
        self.framer.frame(symbol, &self.cells, &mut self.carriers);
        record(probe, Tap::FRAMER, &self.carriers);
        self.transmitter.transmit(&mut self.carriers, &mut self.samples, probe);
        let marks = Marks::of_symbol(symbol.is_multiple_of(SYMBOLS_PER_FRAME));
        self.shaper.shape(&mut self.samples, self.settings.geometry().guard, marks, probe)
    }

    fn settings(&self) -> crate::Settings {
        self.settings.clone().into()
    }

    fn blocks(&self) -> u64 {
        self.symbols
    }

    fn clipped(&self) -> u64 {
        self.transmitter.clipped() + self.shaper.clipped()
    }
}

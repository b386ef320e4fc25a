//! The DAC word, with the marks of frames and symbols.

use super::{BITS, Shaping};
use crate::graph::{Batch, Block, Inputs, Kind, Model, WordForWord};
use crate::qformat::{Limiter, Word, pack, widen};
use crate::single_carrier::pulse::Clock;
use crate::tap::{Format, Tap};
use crate::{fft, ofdm};

/// Where symbols and frames end.
#[doc(hidden)]
#[derive(Clone, Copy, Debug)]
pub enum Symbols {
    /// The model makes a symbol at a time.
    Ofdm(ofdm::Geometry),
    /// Without a clock, each sample is a symbol.
    SingleCarrier { clock: Option<Clock>, per_frame: usize, batches_per_frame: usize },
}

impl Symbols {
    /// Symbols in a frame.
    pub fn per_frame(self) -> usize {
        match self {
            Self::Ofdm(geometry) => geometry.symbols_per_frame,
            Self::SingleCarrier { per_frame, .. } => per_frame,
        }
    }

    fn batches_per_frame(self) -> usize {
        match self {
            Self::Ofdm(geometry) => geometry.symbols_per_frame,
            Self::SingleCarrier { batches_per_frame, .. } => batches_per_frame,
        }
    }
}

pub(super) fn block(shaping: Shaping, symbols: Symbols) -> Block {
    let model = move || Output { shaping, symbols, batches: 0, time: 0, dac: Limiter::default() };
    Block::new(Tap::OUTPUT, Kind::Output(shaping, symbols), model)
        .marking(|| WordForWord)
        .title("DAC word, frame and symbol markers")
        .gives("the m_axis port")
        .format(Format::Port(shaping.lane_bits()))
        .gain(format!("1, rounded to {} bits", shaping.dac_bits()))
        .starts(format!("a frame of {} symbols", symbols.per_frame()))
}

#[derive(Clone)]
struct Output {
    shaping: Shaping,
    symbols: Symbols,
    /// Batches of this frame so far.
    batches: usize,
    /// A single carrier's symbol clock at the next sample.
    time: u64,
    dac: Limiter,
}

impl Output {
    fn round(&mut self, samples: &mut [Word]) {
        let dac_bits = self.shaping.dac_bits();
        let bits = if self.shaping.blocks().is_empty() { fft::OUTPUT_BITS } else { BITS };
        let real = self.shaping.options().real;
        if real || bits != dac_bits {
            for word in samples {
                let axes = if real { Word::new(word.re, 0) } else { *word };
                *word = self.dac.narrow(widen(axes), bits - dac_bits, dac_bits);
            }
        }
    }

    fn ends_symbol(&self, n: usize, length: usize) -> bool {
        match self.symbols {
            Symbols::Ofdm(_) => n + 1 == length,
            Symbols::SingleCarrier { clock, .. } => {
                clock.is_none_or(|Clock { step, modulus, .. }| {
                    (self.time + n as u64 * step) % modulus + step >= modulus
                })
            }
        }
    }
}

impl Model for Output {
    fn step(&mut self, inputs: &mut Inputs, output: &mut Batch) {
        inputs.pull(output);
        self.round(&mut output.samples);

        let length = output.samples.len();
        let lane = self.shaping.lane_bits();
        let justify = 1 << (lane - self.shaping.dac_bits());
        let port = |(n, word): (usize, &Word)| {
            let last = u64::from(self.ends_symbol(n, length));
            let user = u64::from(self.batches == 0 && n == 0);
            (last << 1 | user) << (2 * lane) | pack(word * justify, lane)
        };
        inputs.probe.record(Tap::OUTPUT, &mut output.samples.iter().enumerate().map(port));

        self.batches = (self.batches + 1) % self.symbols.batches_per_frame();
        if let Symbols::SingleCarrier { clock: Some(clock), .. } = self.symbols {
            self.time = (self.time + length as u64 * clock.step) % clock.modulus;
        }
    }

    fn clipped(&self) -> u64 {
        self.dac.clipped
    }
}

//! The OFDM receiver: search, tracking, frame sync and equalization, then a standard's decoder.
//!
//! Symbols are held until their frame's signalling has been read. So a change of profile loses
//! nothing, and decoding starts from the first symbol that the search looked at.

mod acquisition;
pub(crate) mod demapper;
mod differential;
mod equalizer;
mod front;
mod wiener;
mod window;

pub(crate) use equalizer::Cells;

use crate::Demodulator;
use crate::report::Sink;
use equalizer::Equalizer;
use exciter_golden::Settings;
use exciter_golden::guard::Guard;
use front::{Front, Input, Symbol};
use num_complex::Complex32;
use std::collections::VecDeque;
use std::ops::RangeInclusive;

/// Frames without signalling after which the search starts again: before the first, and after one.
const PATIENCE: [usize; 2] = [3, 2];

/// One of a standard's modes.
#[derive(Clone)]
pub(crate) struct Shape {
    pub size: usize,
    pub carriers: usize,
    /// The carriers of TMCC or TPS, which all send the same bit.
    pub signalling: Vec<usize>,
    /// Those and any others that are BPSK in every symbol.
    pub steady: Vec<usize>,
}

/// A standard's way from equalized cells to packets.
pub(crate) trait Decoder: Send {
    /// The modes to look for.
    fn shapes(&self) -> Vec<Shape>;

    /// The 16 bits that start the signalling of every other frame; the others have their inverse.
    fn sync_word(&self) -> u16;

    /// The profile in a frame's signalling bits, if their parity is right.
    fn read(&mut self, bits: &[bool], mode: usize, guard: Guard) -> Option<Settings>;

    /// Decodes `settings` from now on, afresh unless it `continues`. Returns the stretches of carriers
    /// that have scattered pilots, each from a pilot to a pilot; the rest are differential.
    fn tune(
        &mut self,
        settings: &Settings,
        continues: bool,
        sink: &mut Sink,
    ) -> Vec<RangeInclusive<usize>>;

    fn symbol(&mut self, cells: &Cells, sink: &mut Sink);

    fn finish(&mut self, sink: &mut Sink);
}

struct Ofdm {
    decoder: Box<dyn Decoder>,
    shapes: Vec<Shape>,
    frame: usize,
    input: Input,
    /// Samples that wait for the search.
    pending: Vec<Complex32>,
    locked: Option<Locked>,
}

struct Locked {
    front: Front,
    symbols: VecDeque<Symbol>,
    /// The profile in use, once a frame has been read.
    framed: Option<(Settings, Equalizer)>,
    misses: usize,
}

pub(crate) fn demodulator(
    example: &Settings,
    rate: f64,
    shift_hz: f64,
    decoder: Box<dyn Decoder>,
) -> Box<dyn Demodulator> {
    let (shapes, input) = (decoder.shapes(), Input::new(example, rate, shift_hz));
    Box::new(Ofdm {
        decoder,
        shapes,
        frame: example.symbols_per_frame(),
        input,
        pending: Vec::new(),
        locked: None,
    })
}

/// The bits of either sync word that the start of a frame has wrong.
fn sync_errors(bits: &[bool], sync_word: u16) -> u32 {
    let wrong = (bits[1..=16].iter().fold(0, |word, &bit| word << 1 | u16::from(bit)) ^ sync_word)
        .count_ones();
    wrong.min(16 - wrong)
}

impl Ofdm {
    fn run(&mut self, ends: bool, sink: &mut Sink) {
        let window = (acquisition::SEARCH_SAMPLES as f64 * self.input.resampler.step) as usize;
        while self.pending.len() >= if self.locked.is_some() { 1 } else { window }
            || (ends && !self.pending.is_empty())
        {
            let searched = self.pending.len().min(window);
            let search =
                || acquisition::search(&self.input, &self.shapes, &self.pending[..searched]);
            let found = self.locked.take().or_else(|| {
                search().map(|front| Locked {
                    front,
                    symbols: VecDeque::new(),
                    framed: None,
                    misses: 0,
                })
            });
            let Some(mut locked) = found else {
                self.pending.drain(..searched);
                continue;
            };
            let (mut used, mut in_sync) = (0, true);
            while in_sync && used < self.pending.len() {
                let end = self.pending.len().min(used + locked.front.input_samples());
                for symbol in locked.front.push(&self.pending[used..end]) {
                    in_sync = in_sync && self.symbol(&mut locked, symbol, sink);
                }
                used = end;
            }
            self.pending.drain(..used);
            if in_sync { self.locked = Some(locked) } else { self.flush(locked, sink) }
        }
    }

    /// Returns false once the signal is lost.
    fn symbol(&mut self, locked: &mut Locked, symbol: Symbol, sink: &mut Sink) -> bool {
        locked.symbols.push_back(symbol);
        let Some(start) = locked.symbols.len().checked_sub(self.frame) else { return true };
        let bits: Vec<bool> = locked.symbols.range(start..).map(|symbol| symbol.bit).collect();
        let read = (sync_errors(&bits, self.decoder.sync_word()) < 3)
            .then(|| self.decoder.read(&bits, locked.front.mode, locked.front.guard))
            .flatten();
        locked.misses =
            if sync_errors(&bits, self.decoder.sync_word()) < 3 { 0 } else { locked.misses + 1 };
        match (read, &mut locked.framed) {
            (None, None) => return start < (PATIENCE[0] - 1) * self.frame,
            (Some(settings), framed) => {
                if framed.as_ref().is_none_or(|(old, _)| *old != settings) {
                    let continues = framed
                        .take()
                        .map(|(_, mut equalizer)| {
                            equalizer.finish(&mut |cells| self.decoder.symbol(cells, sink))
                        })
                        .is_some();
                    let (bands, first) = (
                        self.decoder.tune(&settings, continues, sink),
                        (self.frame - start % self.frame) % self.frame,
                    );
                    *framed = Some((
                        settings.clone(),
                        Equalizer::new(&self.shapes[locked.front.mode], bands, self.frame, first),
                    ));
                    (sink.report.settings, sink.report.locks) =
                        (Some(settings), sink.report.locks + u64::from(!continues));
                }
                locked.front.describe(sink.report);
            }
            (None, Some(_)) => {}
        }
        self.decode(locked, sink);
        locked.misses < PATIENCE[1]
    }

    fn decode(&mut self, locked: &mut Locked, sink: &mut Sink) {
        if let Some((_, equalizer)) = &mut locked.framed {
            locked.symbols.drain(..).for_each(|symbol| {
                equalizer.push(symbol, &mut |cells| self.decoder.symbol(cells, sink))
            });
        }
    }

    fn flush(&mut self, mut locked: Locked, sink: &mut Sink) {
        self.decode(&mut locked, sink);
        if let Some((_, mut equalizer)) = locked.framed {
            equalizer.finish(&mut |cells| self.decoder.symbol(cells, sink));
            self.decoder.finish(sink);
        }
    }
}

impl Demodulator for Ofdm {
    fn push(&mut self, samples: &[Complex32], sink: &mut Sink) {
        self.pending.extend_from_slice(samples);
        self.run(false, sink);
    }

    fn finish(&mut self, sink: &mut Sink) {
        self.run(true, sink);
        let Some(mut locked) = self.locked.take() else { return };
        for symbol in locked.front.finish() {
            self.symbol(&mut locked, symbol, sink);
        }
        self.flush(locked, sink);
    }
}

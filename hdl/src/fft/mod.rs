//! The pipelined IFFT: single-path delay feedback, radix-2², four clocks to a sample.
//!
//! A *tick* travels down the pipeline every fourth clock, with or without a sample. Each block acts
//! on the tick and hands it on, so nothing stalls, and a symbol drains without the next one's help.

mod butterfly;
mod rotator;

use crate::qformat::Iq;
use crate::rtl::{Queue, Sig, Stream, module, reg};
use exciter_golden::fft::{OUTPUT_BITS, WordLengths, pass_lengths};

/// Clocks from one tick to the next, at the least.
pub const CLOCKS_PER_SAMPLE: usize = 4;

/// What passes between the blocks. `valid` and `sample` hold for four clocks from `tick`.
#[derive(Clone, Copy)]
struct Link {
    tick: Sig,
    valid: Sig,
    sample: Iq,
}

impl Link {
    fn enter(self) -> Self {
        let (tick, valid) =
            (self.tick.through_port("in_tick"), self.valid.through_port("in_valid"));
        Self { tick, valid, sample: self.sample.map("in", Sig::through_port) }
    }

    /// The block's output registers, loaded at `load`.
    fn leave(load: Sig, valid: Sig, sample: Iq) -> Self {
        let valid = reg("out_valid", 1).reset(0).when(load, valid).q;
        Self {
            tick: load.strobe("out_tick"),
            valid,
            sample: sample.map("out", |axis, name| axis.held(name, load)),
        }
    }

    fn pick(condition: Sig, then: Self, otherwise: Self, name: &str) -> Self {
        Self {
            tick: condition.pick(then.tick, otherwise.tick).strobe(&format!("{name}_tick")),
            valid: condition.pick(then.valid, otherwise.valid).strobe(&format!("{name}_valid")),
            sample: then
                .sample
                .zip(otherwise.sample, name, |a, b, name| condition.pick(a, b).delayed(name)),
        }
    }

    fn only_if(self, used: Sig) -> Self {
        Self { valid: self.valid & used, ..self }
    }
}

/// The size of the transform. An odd power of two can be shortened at run time, under reset.
#[derive(Clone, Copy)]
pub struct Size {
    pub points: usize,
    /// Half the points: skip the first butterfly, and count in twos.
    pub halved: Sig,
    /// A quarter of the points: skip the last pass.
    pub quartered: Sig,
    /// Samples that the output is rotated by; twice that if halved.
    pub advance: Sig,
}

/// Clocks that a tick takes through a transform of `points`.
pub fn pipeline_clocks(points: usize) -> usize {
    let butterflies = points.ilog2() as usize;
    butterflies * butterfly::CLOCKS + (butterflies - 1) / 2 * rotator::CLOCKS + 5
}

/// Returns the samples, and a pulse from each place where a word can saturate.
pub fn inverse(input: Stream, size: Size, words: WordLengths) -> (Stream, Vec<Sig>) {
    let (input, queue) =
        (input.enter("in"), Queue::new(pipeline_clocks(size.points) / CLOCKS_PER_SAMPLE));
    let resting = reg("resting", CLOCKS_PER_SAMPLE as u32 - 1).reset(0);
    let launch = (queue.room() & !resting.q.any()).named("launch");
    resting.otherwise(resting.q.shift_in(launch));
    let bins = Iq::unpack(input.data).map("bin", |axis, name| axis.held(name, launch));
    let valid = reg("bin_valid", 1).reset(0).when(launch, input.take_when(launch)).q;
    let mut link = Link { tick: resting.q.bit(0), valid, sample: bins };

    let (step, mut clips) = (size.halved.pick(2, 1).delayed("index_step"), Vec::new());
    let butterfly = |link: Link, delay: usize, turns: bool, clips: &mut Vec<Sig>| {
        let summary = format!("IFFT butterfly with a feedback delay of {delay}.");
        let (link, clipped) = module(format!("butterfly_{delay}"), &summary, || {
            butterfly::butterfly(link.enter(), delay, step, turns, words)
        });
        clips.push(clipped);
        link
    };
    if size.points.ilog2() % 2 == 1 {
        let paired = butterfly(link.only_if(!size.halved), 1, false, &mut clips);
        let doubled = Link { sample: link.sample.map("", |axis, _| axis.shifted_up(1)), ..link };
        link = if size.halved.value() == Some(0) {
            paired
        } else {
            Link::pick(size.halved, doubled, paired, "first")
        };
    }
    for length in pass_lengths(size.points) {
        let skip = if length == size.points { size.quartered } else { false.into() };
        let mut pass = link.only_if(!skip);
        // With one sample to a quarter, every twiddle is 1.
        if length > 4 {
            let summary = format!("IFFT twiddle rotator for transforms of {length} points.");
            let rotate = || rotator::rotator(pass.enter(), length, step, size.advance, words);
            let clipped;
            (pass, clipped) = module(format!("rotator_{length}"), &summary, rotate);
            clips.push(clipped);
        }
        pass = butterfly(pass, length / 4, false, &mut clips);
        pass = butterfly(pass, length / 2, true, &mut clips);
        link = if skip.value() == Some(0) { pass } else { Link::pick(skip, link, pass, "last") };
    }

    let (up, down) =
        (OUTPUT_BITS.saturating_sub(words.data()), words.data().saturating_sub(OUTPUT_BITS));
    let arrives = (link.tick & link.valid).named("arrives");
    let (sample, clipped) = link.sample.map("", |axis, _| axis.shifted_up(up)).narrow(
        "sample",
        down,
        OUTPUT_BITS,
        arrives,
    );
    clips.push(clipped);
    let empty_tick = (link.tick & !link.valid).strobe("empty_tick");
    (queue.finish(launch, empty_tick, arrives.strobes("arrived", 2)[2], sample.pack()), clips)
}

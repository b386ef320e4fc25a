//! The pipelined IFFT: single-path delay feedback, radix-2², two clocks to a sample.
//!
//! Time is cut into *slots* of two clocks. A slot that starts while the output queue has room is
//! *open*: it travels down the pipeline with or without a sample. So nothing stalls, and a symbol drains
//! without the next one's help.

mod butterfly;
mod link;
mod rotator;

use crate::blocks::qformat::{Iq, round};
use crate::rtl::{Queue, Sig, Stream, module};
use exciter_golden::fft::{OUTPUT_BITS, WordLengths, pass_lengths};
use link::{Link, SLOT};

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

/// Slots that a sample takes through a transform of `points`, its ends included.
fn pipeline_slots(points: usize) -> usize {
    let butterflies = points.ilog2() as usize;
    butterflies + (butterflies - 1) / 2 * rotator::SLOTS + 4
}

/// Returns the samples, and a pulse from each place where a word can saturate.
pub fn inverse(input: Stream, size: Size, words: WordLengths) -> (Stream, Vec<Sig>) {
    let (input, queue) = (input.enter("in"), Queue::behind(pipeline_slots(size.points)));
    let phase = link::ring();
    let launch = phase[SLOT - 1] & queue.room();
    let bins = Link {
        phase,
        open: queue.room(),
        valid: input.take_when(launch),
        sample: Iq::unpack(input.data).held("taken", phase[SLOT - 1]),
    };
    let mut link = bins.next_slot("bin");

    let (step, mut clips) = (size.halved.pick(2, 1).delayed("index_step"), Vec::new());
    let butterfly = |link: Link, delay: usize, turns: bool, clips: &mut Vec<Sig>| {
        let summary = format!("IFFT butterfly with a feedback delay of {delay}.");
        let (link, clipped) = module(format!("butterfly_{delay}"), &summary, || {
            butterfly::butterfly(link.enter(), delay, step, turns, words)
        });
        clips.extend(clipped);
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
    let rounded = link
        .sample
        .map("rounded", |axis, name| round(axis.shifted_up(up), down).held(name, link.phase[0]));
    let (sample, over) = rounded.saturate(OUTPUT_BITS);
    let push = (link.phase[1] & link.next_slot("last").valid).named("push");
    clips.push((push & over).strobe("saturated"));
    (queue.pushed(push, sample.pack()), clips)
}

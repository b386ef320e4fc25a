//! The twiddle rotator. I and Q each have a real multiplier, which takes the cosine and then the sine.

use super::Link;
use crate::blocks::qformat::{Iq, finish_rounding, half};
use crate::blocks::trig::cosine;
use crate::rtl::{Sig, concat, reg, select};
use exciter_golden::fft::{QUARTER_MULTIPLES, WordLengths};

/// Slots from the input to the output.
pub(super) const SLOTS: usize = 3;

/// Returns a saturation pulse too.
pub(super) fn rotator(
    input: Link,
    length: usize,
    step: Sig,
    advance: Sig,
    words: WordLengths,
) -> (Link, Sig) {
    let (shift, [opens, closes]) = (words.rotator_shift(), input.phase);

    // Three quarter turns make the cosine a sine.
    let angle = angle(input, length, step, advance);
    let twiddle = cosine("twiddle", &words.twiddles(length), angle, concat(&[closes, closes]));
    let second = input.next_slot("second");
    let product = second.sample.map("product", |axis, name| axis.times(twiddle).delayed(name));
    let by_cosine = product.map("by_cosine", |axis, name| (axis + half(shift)).held(name, closes));
    let sum = Iq { i: by_cosine.i - product.q, q: by_cosine.q + product.i }.held("sum", opens);

    let (sample, over) =
        sum.map("", |axis, _| finish_rounding(axis, shift)).saturate(words.input());
    let out = Link { sample, ..second.next_slot("third") }.next_slot("out");
    (out, (closes & out.valid & over).strobe("saturated"))
}

/// The angle of a slot's sample, during that slot.
fn angle(input: Link, length: usize, step: Sig, advance: Sig) -> Sig {
    let (bits, moves) = (length.ilog2(), input.phase[0] & input.valid);
    let index = reg("index", bits).reset(0);
    index.when(moves, index.q + step);
    let time = index.q.bits(0, bits - 2).extend(bits) - advance.modulo(bits);
    let twice = time.shift_in(false.into());
    let multiples = [0.into(), time, twice, time + twice];
    select(index.q.above(bits - 2), &QUARTER_MULTIPLES.map(|n| multiples[n]))
        .held("angle", input.phase[1])
}

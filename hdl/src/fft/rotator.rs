//! The twiddle rotator: one real multiplier makes the four products of a complex one in turn.

use super::Link;
use crate::qformat::{Iq, finish_rounding, half, saturate};
use crate::rtl::{Sig, concat, lookup, reg, select, signed_reg};
use crate::trig::cosine;
use exciter_golden::fft::{QUARTER_MULTIPLES, WordLengths};

/// Clocks from tick to tick.
pub(super) const CLOCKS: usize = 10;

/// Returns a saturation pulse too.
pub(super) fn rotator(
    input: Link,
    length: usize,
    step: Sig,
    advance: Sig,
    words: WordLengths,
) -> (Link, Sig) {
    let (angle_bits, shift) = (length.ilog2(), words.rotator_shift());
    let phase = input.tick.strobes("phase", CLOCKS as u32 - 1);
    let valid = (input.tick & input.valid).strobes("valid", CLOCKS as u32 - 1);

    // The angle of the next sample is ready a clock before its tick, and holds for four.
    let index = reg("index", angle_bits).reset(0);
    index.when(valid[0], index.q + step);
    let time = (index.q.bits(0, angle_bits - 2).extend(angle_bits) - advance.modulo(angle_bits))
        .delayed("sample_time");
    let multiple = lookup(index.q.above(angle_bits - 2), QUARTER_MULTIPLES).delayed("multiple");
    let twice = time.shift_in(false.into());
    let angle = select(multiple, &[0.into(), time, twice, time + twice]).delayed("angle");

    // I·cos + Q·(−sin), then I·sin + Q·cos. A quarter turn either way makes a cosine into ∓sin.
    let twiddle =
        cosine("twiddle", &words.twiddles(length), angle, concat(&[phase[1], phase[0] | phase[1]]));
    let operand = signed_reg("operand", input.sample.i.width());
    operand
        .when(phase[2], input.sample.i)
        .when(phase[3], input.sample.q)
        .otherwise(operand.q.delayed("previous_operand"));
    let product = operand.q.times(twiddle).delayed("product");
    let sum = signed_reg("sum", product.width());
    sum.otherwise(
        (phase[3] | phase[5]).delayed("first_product").pick(half(shift), sum.q) + product,
    );

    let (limited, over) = saturate(finish_rounding(sum.q, shift), words.input());
    let (axis, over) = (limited.delayed("axis"), over.delayed("over"));
    let clipped = (valid[9] & (over | over.held("over_i", phase[7]))).strobe("clipped");
    (Link::leave(phase[9], valid[9], Iq { i: axis.held("axis_i", phase[7]), q: axis }), clipped)
}

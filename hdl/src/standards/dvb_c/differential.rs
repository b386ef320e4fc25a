//! Differential coding of a symbol's two top bits (8).

use crate::rtl::{OutputRegister, Stream, concat, lookup, reg};
use exciter_golden::dvb_c::differential::quadrant;

pub fn encode(input: Stream) -> Stream {
    let (input, out) = (input.enter("in"), OutputRegister::new());
    let (take, low_bits, before) =
        (input.take_when(out.empty()), input.data.width() - 2, reg("quadrant", 2).reset(0));
    let next = lookup(
        concat(&[input.data.above(low_bits), before.q]),
        (0..16).map(|n| quadrant(n >> 2, n & 3)),
    )
    .named("next_quadrant");
    before.when(take, next);
    out.load(take, concat(&[next, input.data.bits(0, low_bits)]))
}

//! The punctured convolutional encoder: an input bit to a clock.

use crate::rtl::{OutputRegister, Sig, Stream, concat, counter, lookup, reg, select};
use exciter_golden::convolutional::{CONSTRAINT_LENGTH, CodeRate, GENERATORS};

/// `rate` is the index of a [`CodeRate`].
pub fn encode(input: Stream, rate: Sig) -> Stream {
    let (input, out) = (input.enter("in"), OutputRegister::new());
    let (bits, loaded) = (reg("bits", 8), reg("loaded", 1).reset(0));
    let step = (loaded.q & out.free()).named("step");
    let byte_done = counter("bit_index", 7, step).wraps;
    let take = input.take_when(!loaded.q | byte_done);
    loaded.when(take, 1).when(byte_done, 0);
    bits.when(take, input.data).when(step, bits.q.shift_in(false.into()));

    let state = reg("state", CONSTRAINT_LENGTH - 1).reset(0);
    let window = concat(&[bits.q.msb(), state.q]).named("window");
    state.when(step, window.above(1));
    let (x, y) = (
        (window & GENERATORS[0]).parity().named("x"),
        (window & GENERATORS[1]).parity().named("y"),
    );

    let phase =
        counter("phase", lookup(rate, CodeRate::ALL.map(|rate| rate.puncturing().len() - 1)), step)
            .value;
    let sent = |output: usize| {
        select(
            rate,
            &CodeRate::ALL
                .map(|rate| lookup(phase, rate.puncturing().iter().map(|sent| sent[output]))),
        )
    };
    let (send_x, send_y) = (sent(0).named("send_x"), sent(1).named("send_y"));

    // One coded bit waits here when it has no partner yet.
    let (holding, both) = (reg("holding", 1).reset(0), send_x & send_y);
    holding.when(step, holding.q ^ !both);
    let held = send_y.pick(y, x).held("held", step);
    let pair = holding.q.pick(concat(&[held, send_x.pick(x, y)]), concat(&[x, y]));
    out.load(step & (both | holding.q), pair)
}

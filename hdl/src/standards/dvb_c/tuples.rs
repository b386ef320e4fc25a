//! Byte-to-symbol mapping (8): a bit to a clock.

use crate::rtl::{OutputRegister, Stream, concat, counter, reg};

pub fn split(input: Stream, bits: usize) -> Stream {
    let (input, out) = (input.enter("in"), OutputRegister::new());
    let (byte, loaded, earlier) =
        (reg("byte_bits", 8), reg("loaded", 1).reset(0), reg("earlier_bits", bits as u32 - 1));
    let step = (loaded.q & out.free()).named("step");
    let byte_done = counter("bit_index", 7, step).wraps;
    let take = input.take_when(!loaded.q | byte_done);
    loaded.when(take, 1).when(byte_done, 0);
    byte.when(take, input.data).when(step, byte.q.shift_in(false.into()));
    earlier.when(step, earlier.q.shift_in(byte.q.msb()));
    out.load(counter("tuple_index", bits - 1, step).wraps, concat(&[earlier.q, byte.q.msb()]))
}

//! One delay-feedback butterfly.
//!
//! The first half of each block is stored. During the second half, sums leave and differences take
//! the stored samples' places; they leave on the ticks that follow. One adder to an axis makes the
//! outgoing word, and in the next clock the word to store.

use super::Link;
use crate::qformat::Iq;
use crate::rtl::{Ram, Sig, concat, reg, select, wire};
use exciter_golden::fft::WordLengths;

/// Clocks from tick to tick.
pub(super) const CLOCKS: usize = 4;

/// If `turns`, the last quarter of each block is multiplied by j. Returns a saturation pulse too.
pub(super) fn butterfly(
    input: Link,
    delay: usize,
    step: Sig,
    turns: bool,
    words: WordLengths,
) -> (Link, Sig) {
    let (bits, address_bits) = (words.data(), delay.ilog2());
    let phase = input.tick.strobes("phase", 4);
    let (written, read) = (
        reg("write_index", address_bits + 1).reset(0),
        reg("read_index", address_bits + 1).reset(0),
    );
    let emits = ((input.valid & written.q.msb()) | read.q.msb()).named("emits");
    let step = step.modulo(address_bits + 1);
    written.when(phase[0] & input.valid, written.q + step);
    read.when(phase[0] & emits, read.q + step);
    let combines = (input.valid & written.q.msb()).held("combines", phase[0]);
    let turned = if turns {
        (written.q.msb() & written.q.bit(address_bits - 1)).held("turned", phase[0])
    } else {
        false.into()
    };

    let stores = input.valid.held("stores", phase[0]);
    let feedback = wire("feedback", 2 * bits);
    let write = (phase[4] & stores).named("write");
    let stored = Iq::unpack(delay_line(
        delay,
        phase[0] & emits,
        read.q,
        write,
        written.q,
        phase[0],
        feedback.sig,
    ));

    // Clock 1 prepares the outgoing word, and clock 2 the word to store.
    let keep_stored = (phase[1] | combines).named("keep_stored");
    let keep_input = (!phase[1] | combines).named("keep_input");
    let subtract = Iq { i: combines & (!phase[1] ^ turned), q: combines & !phase[1] };
    let swapped = Iq {
        i: turned.pick(input.sample.q, input.sample.i),
        q: turned.pick(input.sample.i, input.sample.q),
    };
    let a = stored.map("a", |axis, name| keep_stored.pick(axis, 0).delayed(name));
    let b = swapped.zip(subtract, "b", |axis, subtract, name| {
        let operand = axis.named(&format!("{name}_input"));
        keep_input.pick(subtract.pick(!operand, operand), 0).delayed(name)
    });
    let carry = subtract.delayed("carry");
    // A bit below both operands takes the carry in, so that one adder does.
    let with_carry =
        |word: Iq| word.zip(carry, "", |axis, carry, _| concat(&[axis, carry]).signed());
    let sum = with_carry(a).zip(with_carry(b), "sum", |a, b, name| {
        let exact = a.plus(b).above(1);
        // Without the turn, the inputs are a bit narrower than the output and cannot overflow.
        if turns { exact } else { exact.bits(0, bits).signed() }.delayed(name)
    });
    let (limited, over) = sum.saturate(bits);
    let limited = limited.map("limited", Sig::named);
    feedback.drive(limited.pack());

    let combined = (phase[3] & combines).strobes("combined", 1);
    let clipped = (over & (combined[0] | combined[1])).strobe("clipped");
    (Link::leave(phase[3], emits.held("emitting", phase[0]), limited), clipped)
}

/// The feedback memory. A word read at `read` is there for the next two clocks, and includes a
/// write made in the same clock. Both indices are sampled at `tick`; the write comes four clocks on.
fn delay_line(
    delay: usize,
    read: Sig,
    read_index: Sig,
    write: Sig,
    write_index: Sig,
    tick: Sig,
    word: Sig,
) -> Sig {
    if delay == 1 {
        return word.held("stored", write);
    }
    let address = |index: Sig| index.bits(0, delay.ilog2());
    let write_address = address(write_index).held("write_address", tick);
    // When counting in twos, two words act as one, so a read can meet the write before it.
    if delay == 2 {
        let words = [0, 1].map(|n| word.held(&format!("stored_{n}"), write & write_address.is(n)));
        return select(address(read_index).held("read_address", tick), &words).named("stored");
    }
    let line = Ram::new("stored", word.width(), delay);
    line.write(write, write_address, word);
    line.read(read, address(read_index))
}

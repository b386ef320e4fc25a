//! Puts a symbol's carriers in the IFFT's bit-reversed order.

use crate::rtl::{Banks, Queue, Ram, Stream, concat, counter};

/// Carrier `centre` goes to DC, and a bin without a carrier gets 0.
pub fn reorder(input: Stream, size: usize, carriers: usize, centre: usize) -> Stream {
    let (input, queue, banks) = (input.enter("in"), Queue::new(3), Banks::new());
    let (labels, take) =
        (Ram::new("labels", input.data.width(), 2 * carriers), input.take_when(banks.writable));
    let written = counter("carrier_in", carriers - 1, take);
    banks.stored.drive(written.wraps);
    labels.write(
        take.strobe("write"),
        concat(&[written.value, banks.write_bank]).delayed("write_address"),
        input.data.delayed("write_label"),
    );

    let valid = (banks.readable & queue.room()).named("launch").strobes("valid", 3);
    let bin = counter("bin_index", size - 1, valid[0]);
    banks.finished.drive(bin.wraps);
    let reversed = concat(&(0..size.ilog2()).map(|bit| bin.value.bit(bit)).collect::<Vec<_>>());
    let carrier = (reversed + centre).delayed("carrier_out");
    let radiated =
        if carriers < size { carrier.lt(carriers) } else { true.into() }.named("radiated");
    let label =
        labels.read(valid[1] & radiated, concat(&[carrier, banks.read_bank.delayed("bank_out")]));
    queue.finish(
        valid[0],
        valid[3],
        radiated.delayed("was_radiated").pick(label, 0).delayed("label"),
    )
}

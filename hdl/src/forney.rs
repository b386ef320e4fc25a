//! The convolutional byte interleaver: all FIFOs in one RAM, a byte in five clocks.

use crate::prbs;
use crate::rtl::{OutputRegister, Ram, Stream, bits_for, concat, counter, lit, lookup, reg, wire};
use exciter_golden::forney::Geometry;
use exciter_golden::prbs::Lfsr;

pub fn interleave(input: Stream, geometry: Geometry, fill: Lfsr) -> Stream {
    let Geometry { branches, depth } = geometry;
    let (input, out) = (input.enter("in"), OutputRegister::new());
    let idle = wire("idle", 1);
    // Look up the branch's pointer, read the oldest byte there, then overwrite it and move on.
    let phase = input.take_when(out.empty() & idle.sig).strobes("phase", 3);
    idle.drive(!phase[1] & !phase[2] & !phase[3]);
    let byte = input.data.held("newest", phase[0]);
    let branch = counter("branch", branches - 1, phase[3]);
    let visited = reg("visited", 1).reset(0).when(branch.wraps, 1).q;

    let offset_bits = bits_for((branches - 1) * depth - 1);
    let pointers = Ram::new("pointers", offset_bits + 1, branches);
    let pointer = visited.pick(pointers.read(phase[0], branch.value), 0).named("pointer");
    let (full, offset) = (pointer.msb(), pointer.bits(0, offset_bits));
    let last =
        lookup(branch.value, (0..branches).map(|j| (j * depth).max(1) - 1)).named("last_offset");
    let next = offset
        .is(last)
        .pick(concat(&[true.into(), lit(0, offset_bits)]), concat(&[full, offset + 1]));
    pointers.write(phase[3], branch.value, next);

    let fifos = Ram::new("fifos", 8, geometry.bytes_before(branches));
    let base = lookup(branch.value, (0..branches).map(|j| geometry.bytes_before(j)))
        .held("base", phase[0]);
    let address = base.plus(offset).named("address");
    let delays = branch.value.any().named("delays");
    let oldest = fifos.read(phase[1], address).delayed("oldest");
    fifos.write(phase[2] & delays, address.delayed("write_address"), byte);

    let fill = prbs::bytes("fill", fill, phase[3] & delays & !full, false);
    out.load(phase[3], delays.pick(full.pick(oldest, fill), byte))
}

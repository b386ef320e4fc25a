//! Block interleaving (5.4.4) in two banks of a superframe. A slot's eight codewords are stored
//! byte by byte across the frames, so that reading them in order interleaves them.

use crate::blocks::banked_ram::BankedRam;
use crate::rtl::{Banks, Queue, Sig, Stream, concat, counter, lookup};
use exciter_golden::isdb_s::{FRAMES, Profile, SLOT_BYTES, SLOTS};

pub fn interleave(input: Stream, profile: &Profile) -> Stream {
    let (input, queue, banks) = (input.enter("in"), Queue::new(12), Banks::new());
    let (sent, block) = (profile.slot_streams().flatten().count(), FRAMES * SLOT_BYTES);
    let memory = BankedRam::new(8, 2 * sent * block);
    let address = |name: &str, bank: Sig, base: Sig, offset: Sig| {
        let start = base.plus(bank.pick(sent * block, 0)).delayed(&format!("{name}_start"));
        start.plus(offset.delayed(&format!("{name}_offset"))).delayed(&format!("{name}_at"))
    };

    let take = input.take_when(banks.writable);
    let position = counter("write_position", SLOT_BYTES, take);
    let slot = counter("write_slot", SLOTS - 1, position.wraps);
    let frame = counter("write_frame", FRAMES - 1, slot.wraps);
    banks.stored.drive(frame.wraps);
    let base = lookup(
        slot.value,
        (0..SLOTS).map(|slot| profile.slot_streams().take(slot).flatten().count() * block),
    );
    let kept = position.value.any()
        & lookup(slot.value, profile.slot_streams().map(|stream| stream.is_some()));
    let at = address("write", banks.write_bank, base, concat(&[position.value - 1, frame.value]));
    memory.write((take & kept).strobes("storing", 2)[2], at, input.data.delayed_by("byte", 2));

    let launch = (banks.readable & queue.room()).named("launch");
    let position = counter("read_position", SLOT_BYTES - 1, launch);
    let slot = counter("read_slot", sent - 1, position.wraps);
    let frame = counter("read_frame", FRAMES - 1, slot.wraps);
    banks.finished.drive(frame.wraps);
    let offset =
        lookup(frame.value, (0..FRAMES).map(|frame| frame * SLOT_BYTES)).plus(position.value);
    let at = address(
        "read",
        banks.read_bank,
        lookup(slot.value, (0..sent).map(|slot| slot * block)),
        offset,
    );
    let reads = launch.strobes("reading", 2)[2];
    let (byte, clocks) = memory.read(reads, at);
    queue.finish(launch, reads.strobes("arriving", clocks as u32)[clocks], byte)
}

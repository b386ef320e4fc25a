//! Demultiplexing and bit interleaving (4.3.4.1): each bit of a cell has two banks of a block.

use crate::rtl::{Banks, Queue, Ram, Sig, Stream, any_of, concat, counter, flag, reg, wire};
use exciter_golden::dvb_t::Profile;
use exciter_golden::dvb_t::bit_interleaver::{BLOCK, SHIFTS, demultiplexing};
use exciter_golden::tap::layer_letter;

pub fn interleave(streams: &[Stream], profile: &Profile) -> Stream {
    let (queue, banks, store) = (Queue::new(2), Banks::new(), wire("store", 1));
    let (mut serial, mut waiting) = (Vec::new(), Vec::new());
    for (n, (stream, (_, bits))) in streams.iter().zip(profile.streams()).enumerate() {
        let name = |part: &str| format!("{part}_{}", layer_letter(n));
        let (input, whole, gathered) = (
            stream.enter(&name("in")),
            wire(&name("whole"), 1),
            reg(&name("gathered"), bits as u32),
        );
        let take = input.take_when(!whole.sig);
        whole.drive(flag(
            &name("has_cell"),
            counter(&name("pair"), bits / 2 - 1, take).wraps,
            store.sig,
        ));
        serial.push(gathered.when(take, gathered.q.shift_in(input.data)).q);
        waiting.push(!whole.sig);
    }
    store.drive(banks.writable & !any_of(waiting));
    let (serial, written) = (concat(&serial), counter("write_index", BLOCK - 1, store.sig));
    banks.stored.drive(written.wraps);

    let launch = (banks.readable & queue.room()).named("launch");
    banks.finished.drive(counter("read_index", BLOCK - 1, launch).wraps);
    let mut cell = vec![Sig::from(false); serial.width() as usize];
    for (n, bit) in demultiplexing(profile).into_iter().enumerate() {
        let index = reg(&format!("read_index_{bit}"), written.value.width()).reset(SHIFTS[bit]);
        index.when(launch, index.q.is(BLOCK - 1).pick(0, index.q + 1));
        let block = Ram::new(&format!("block_{bit}"), 1, 2 * BLOCK);
        block.write(
            store.sig,
            concat(&[written.value, banks.write_bank]),
            serial.bit(serial.width() - 1 - n as u32),
        );
        cell[bit] = block.read(launch, concat(&[index.q, banks.read_bank]));
    }
    queue.finish(launch, launch.strobe("cell_read"), concat(&cell))
}

//! Fills each slot from its input, and a dummy slot with zeros.

use crate::rtl::{OutputRegister, Stream, any_of, counter, lookup, wire};
use exciter_golden::isdb_s::{Profile, SLOTS};
use exciter_golden::packet::PACKET_BYTES;
use exciter_golden::tap::layer_letter;

pub fn multiplex(inputs: &[Stream], profile: &Profile) -> Stream {
    let (out, step) = (OutputRegister::new(), wire("step", 1));
    let slot =
        counter("slot", SLOTS - 1, counter("position", PACKET_BYTES - 1, step.sig).wraps).value;
    let belongs_to = |owner| lookup(slot, profile.slot_streams().map(|stream| stream == owner));
    let (mut moves, mut bytes) = (vec![out.empty() & belongs_to(None)], Vec::new());
    for (n, stream) in inputs.iter().enumerate() {
        let (input, chosen) = (
            stream.enter(&format!("in_{}", layer_letter(n))),
            belongs_to(Some(n)).named(&format!("chosen_{}", layer_letter(n))),
        );
        moves.push(input.take_when(out.empty() & chosen));
        bytes.push(chosen.pick(input.data, 0));
    }
    step.drive(any_of(moves));
    out.load(step.sig, any_of(bytes))
}

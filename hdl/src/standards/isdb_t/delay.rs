//! The byte delay adjustment (6.7): a start-up counter.

use crate::blocks::prbs;
use crate::rtl::{OutputRegister, Sig, Stream, counter, flag, wire};
use exciter_golden::isdb_t::delay::{INTERLEAVER_DELAY_PACKETS, Line};
use exciter_golden::packet::CODED_PACKET_BYTES;

pub fn adjust(input: Stream, layer: usize, packets_per_frame: Sig) -> Stream {
    let (input, out, filled) = (input.enter("in"), OutputRegister::new(), wire("filled", 1));
    let fill = (out.empty() & !filled.sig).named("filling");
    let last_packet = (packets_per_frame - (INTERLEAVER_DELAY_PACKETS + 1)).delayed("last_packet");
    let packet =
        counter("packet", last_packet, counter("position", CODED_PACKET_BYTES - 1, fill).wraps);
    filled.drive(flag("passing", packet.wraps, false));
    let byte = filled
        .sig
        .pick(input.data, prbs::bytes("fill", Line::Adjustment(layer).fill(), fill, false));
    let take = input.take_when(out.empty() & filled.sig);
    out.load(fill | take, byte)
}

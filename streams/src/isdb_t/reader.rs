//! The trailers of a BTS in a stream of 204-byte packets.

use crate::Result;
use crate::files::{LOOK_AHEAD, TransportReader};
use exciter_golden::isdb_t::bts::Tsp;
use exciter_golden::isdb_t::bts::trailer::Trailer;
use exciter_golden::packet::{CODED_PACKET_BYTES, PACKET_BYTES, Packet};

impl TransportReader {
    /// Whether most of the next packets have ISDB trailers whose counters count.
    pub fn is_bts(&mut self) -> Result<bool> {
        let has_trailers = self.report().packet_size == CODED_PACKET_BYTES;
        let tsps = self.ahead(LOOK_AHEAD * CODED_PACKET_BYTES)?.as_chunks().0;
        let trailers: Vec<Trailer> = tsps.iter().take(LOOK_AHEAD).map(Trailer::of).collect();
        let counting = trailers.windows(2).filter(|pair| {
            pair[1].is_plausible(usize::MAX) && pair[1].counter == pair[0].counter + 1
        });
        Ok(has_trailers && 2 * counting.count() >= trailers.len().max(1))
    }

    /// The last `packet` that was read, with the 16 bytes that followed it.
    pub fn tsp(&self, packet: &Packet) -> Tsp {
        let trailer = self.trailer().unwrap_or_default();
        std::array::from_fn(
            |n| if n < PACKET_BYTES { packet[n] } else { trailer[n - PACKET_BYTES] },
        )
    }
}

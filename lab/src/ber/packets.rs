//! Packets that can be told by their number, even with many bits wrong.

use exciter_golden::packet::{NULL_PACKET, Packet, PacketSource, SYNC_BYTE};
use rand::{RngCore, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// Where the copies of the number start. All lie within the shortest system's packet.
const COPIES: [usize; 7] = [4, 23, 42, 61, 80, 99, 118];

pub(super) struct Numbered {
    random: ChaCha8Rng,
    pub sent: Vec<u32>,
}

impl Numbered {
    pub fn new(seed: u64, streams: usize) -> Self {
        Self { random: ChaCha8Rng::seed_from_u64(seed), sent: vec![0; streams] }
    }

    pub fn packet(&mut self, stream: usize, number: u32) -> Packet {
        let mut packet = NULL_PACKET;
        self.random.set_stream((stream as u64) << 32 | u64::from(number));
        self.random.set_word_pos(0);
        self.random.fill_bytes(&mut packet);
        packet[..2].copy_from_slice(&[SYNC_BYTE, 1]);
        COPIES
            .iter()
            .for_each(|&start| packet[start..start + 4].copy_from_slice(&number.to_le_bytes()));
        packet
    }
}

impl PacketSource for Numbered {
    fn next_packet(&mut self, stream: usize) -> Packet {
        let number = self.sent[stream];
        self.sent[stream] = number.wrapping_add(1);
        self.packet(stream, number)
    }
}

/// The number that most copies give, bit by bit.
pub(super) fn number_of(packet: &Packet) -> u32 {
    let copies = COPIES.map(|start| u32::from_le_bytes([0, 1, 2, 3].map(|n| packet[start + n])));
    (0..32)
        .filter(|bit| 2 * copies.iter().filter(|&copy| copy >> bit & 1 == 1).count() > COPIES.len())
        .fold(0, |number, bit| number | 1 << bit)
}

pub(super) fn distance(one: &[u8], other: &[u8]) -> u64 {
    one.iter().zip(other).map(|(one, other)| u64::from((one ^ other).count_ones())).sum()
}

//! Sections into and out of packets.

use super::has_payload;
use exciter_golden::crc::crc32;
use exciter_golden::packet::{ADAPTATION_FIELD_FLAG, NULL_PACKET, PACKET_BYTES, Packet, SYNC_BYTE};

const UNIT_START: u8 = 0x40;
const HEAD_BYTES: usize = 8;
const CRC_BYTES: usize = 4;
/// The longest section of a PAT, PMT, NIT or SDT.
const LONGEST: usize = 1024;

/// A table of one section.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Section {
    pub table: u8,
    /// The stream, program or network that it is about.
    pub extension: u16,
    pub version: u8,
    pub body: Vec<u8>,
}

impl Section {
    /// A whole section that is current, and whose CRC holds.
    fn parse(bytes: &[u8]) -> Option<Self> {
        let body = bytes.get(HEAD_BYTES..bytes.len().checked_sub(CRC_BYTES)?)?.to_vec();
        (crc32(bytes) == 0 && bytes[5] & 1 == 1).then(|| Self {
            table: bytes[0],
            extension: u16::from_be_bytes([bytes[3], bytes[4]]),
            version: bytes[5] >> 1 & 31,
            body,
        })
    }

    /// Whether it is short enough to be one section.
    pub fn fits(&self) -> bool {
        HEAD_BYTES + self.body.len() + CRC_BYTES <= LONGEST
    }

    /// Its packets on `pid`, with the continuity counters still to be set.
    pub fn packets(&self, pid: u16) -> Vec<Packet> {
        // MPEG's own tables have a 0 where those of the service information have a reserved 1.
        let flags = if self.table < 0x40 { 0xB000 } else { 0xF000 };
        let length = flags | (HEAD_BYTES - 3 + self.body.len() + CRC_BYTES) as u16;
        let bytes = [
            &[self.table][..],
            &length.to_be_bytes(),
            &self.extension.to_be_bytes(),
            &[0xC1 | (self.version & 31) << 1, 0, 0],
            &self.body,
        ]
        .concat();
        let payload = [&[0][..], &bytes, &crc32(&bytes).to_be_bytes()].concat();
        let packet = |(n, part): (usize, &[u8])| {
            let ([high, low], mut packet) = (pid.to_be_bytes(), NULL_PACKET);
            packet[..3].copy_from_slice(&[
                SYNC_BYTE,
                if n == 0 { UNIT_START | high } else { high },
                low,
            ]);
            packet[4..4 + part.len()].copy_from_slice(part);
            packet
        };
        payload.chunks(PACKET_BYTES - 4).enumerate().map(packet).collect()
    }
}

/// Collects the sections of one PID.
#[derive(Default)]
pub struct Assembler {
    /// The section so far; none until one starts.
    bytes: Option<Vec<u8>>,
    continuity: Option<u8>,
}

impl Assembler {
    /// The sections that `packet` completes.
    pub fn push(&mut self, packet: &Packet) -> Vec<Section> {
        let start =
            if packet[3] & ADAPTATION_FIELD_FLAG == 0 { 4 } else { 5 + usize::from(packet[4]) };
        let (mut sections, payload) =
            (Vec::new(), packet.get(start..).filter(|_| has_payload(packet)).unwrap_or_default());
        let repeated = self.continuity.replace(packet[3] & 15) == Some(packet[3] & 15);
        match payload.split_first() {
            Some((&pointer, rest)) if packet[1] & UNIT_START != 0 => {
                let (end, beginning) = rest.split_at(rest.len().min(pointer.into()));
                self.extend(end, &mut sections);
                self.bytes = Some(Vec::new());
                self.extend(beginning, &mut sections);
            }
            _ if repeated => {}
            _ => self.extend(payload, &mut sections),
        }
        sections
    }

    fn extend(&mut self, more: &[u8], sections: &mut Vec<Section>) {
        let Some(bytes) = &mut self.bytes else { return };
        bytes.extend_from_slice(more);
        while let [table, high, low, ..] = bytes[..] {
            let length = 3 + usize::from(u16::from_be_bytes([high & 15, low]));
            if table == 0xFF {
                self.bytes = None;
                return;
            }
            let Some(whole) = bytes.get(..length) else { return };
            sections.extend(Section::parse(whole));
            bytes.drain(..length);
        }
    }
}

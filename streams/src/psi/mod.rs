//! Program-specific information (ISO/IEC 13818-1, 2.4.4; NBR 15603-2): as much as a remultiplexer needs.

mod section;
mod tables;

pub use section::{Assembler, Section};
pub use tables::*;

use exciter_golden::packet::{ADAPTATION_FIELD_FLAG, NULL_PACKET, PCR_FLAG, Packet, set_pcr};

/// Ticks of the 27 MHz system clock in a second.
pub const TICKS_PER_SECOND: f64 = 27e6;
/// The bit of a packet's byte 5 that announces a jump of its clock or counter.
pub const DISCONTINUITY_FLAG: u8 = 0x80;

/// Whether the packet has a payload, and so moves its PID's continuity counter on.
pub fn has_payload(packet: &Packet) -> bool {
    packet[3] & 0x10 != 0
}

/// Whether the packet's adaptation field announces a discontinuity.
pub fn is_discontinuity(packet: &Packet) -> bool {
    packet[3] & ADAPTATION_FIELD_FLAG != 0 && packet[4] > 0 && packet[5] & DISCONTINUITY_FLAG != 0
}

/// Replaces the packet's PID.
pub fn set_pid(packet: &mut Packet, pid: u16) {
    let [high, low] = pid.to_be_bytes();
    (packet[1], packet[2]) = (packet[1] & 0xE0 | high, low);
}

/// A packet that holds nothing but a PCR. `continuity` is that of the PID's last packet.
pub fn pcr_packet(pid: u16, continuity: u8, ticks: u64) -> Packet {
    let ([high, low], mut packet) = (pid.to_be_bytes(), NULL_PACKET);
    packet[1..6].copy_from_slice(&[
        high,
        low,
        ADAPTATION_FIELD_FLAG | continuity & 15,
        183,
        PCR_FLAG,
    ]);
    set_pcr(&mut packet, ticks);
    packet
}

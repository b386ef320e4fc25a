//! MPEG-2 transport packets (ISO/IEC 13818-1, 2.4.3).

/// Bytes in a transport packet.
pub const PACKET_BYTES: usize = 188;
/// Bytes in a packet with its outer-code parity, or with a trailer in the parity's place.
pub const CODED_PACKET_BYTES: usize = 204;
/// The first byte of every packet.
pub const SYNC_BYTE: u8 = 0x47;

/// One transport packet.
pub type Packet = [u8; PACKET_BYTES];

/// The stuffing packet: PID 0x1FFF, payload all ones.
pub const NULL_PACKET: Packet = {
    let mut packet = [0xFF; PACKET_BYTES];
    packet[0] = SYNC_BYTE;
    packet[1] = 0x1F;
    packet[3] = 0x10;
    packet
};

/// Gives a modulator the next packet of an input whenever it needs one.
pub trait PacketSource {
    /// The next packet of input `layer`; A is 0.
    fn next_packet(&mut self, layer: usize) -> Packet;
}

impl<F: FnMut(usize) -> Packet> PacketSource for F {
    fn next_packet(&mut self, layer: usize) -> Packet {
        self(layer)
    }
}

//! What is wrong with a transport stream.

/// A transport stream cannot be read, or does not suit the profile.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message describes its variant and its fields")]
pub enum StreamError {
    #[error("{name} is not a transport stream: it is empty")]
    Empty { name: String },
    #[error(
        "{name} is not a transport stream: no sync byte (0x47) repeats every 188, 192 or 204 bytes in its first {bytes} bytes"
    )]
    NoSync { name: String, bytes: u64 },
    #[error("{name} lost sync at byte {at} and did not regain it within 4 MiB; cut it there")]
    SyncLost { name: String, at: u64 },
    #[error(
        "{name} is an MPEG transport stream; this standard takes bare packets of {packet_bytes} bytes"
    )]
    NotBare { name: String, packet_bytes: usize },
    #[error("{name} holds no whole packet; this standard takes packets of {packet_bytes} bytes")]
    NoPacket { name: String, packet_bytes: usize },
    #[error(
        "{name}: its PCRs stop after {seconds:.1} s, so its packets have no time; cut it there"
    )]
    PcrsStop { name: String, seconds: f64 },
    #[error("this profile takes {needed} stream(s), and {given} were given")]
    Count { given: usize, needed: usize },
}

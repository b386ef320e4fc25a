//! Channel frequencies (NBR 15608-1, Tables 4 to 6), and the delay of the channel coding (Tables 29 and 30).

use crate::{Error, Result};
use exciter_golden::isdb_t::{Profile, SYMBOLS_PER_FRAME};

/// A 6 MHz channel.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Channel {
    /// Its number.
    pub number: u32,
    /// Its lower edge.
    pub low_mhz: f64,
    /// Its upper edge.
    pub high_mhz: f64,
    /// The centre carrier, 1/7 MHz above the middle.
    pub centre_mhz: f64,
}

impl Channel {
    /// A terrestrial channel: high VHF, 7 to 13, or UHF, 14 to 69.
    pub fn new(number: u32) -> Result<Self> {
        let low_mhz = f64::from(match number {
            37 => {
                return Err(Error::value(
                    number,
                    "usable: it is not for television (NBR 15608-1); use 7 to 69 but 37",
                )
                .of_key("channel"));
            }
            7..=13 => 174 + 6 * (number - 7),
            14..=69 => 470 + 6 * (number - 14),
            _ => return Err(Error::value(number, "from 7 to 69").of_key("channel")),
        });
        Ok(Self { number, low_mhz, high_mhz: low_mhz + 6.0, centre_mhz: low_mhz + 3.0 + 1.0 / 7.0 })
    }
}

/// Table 30's whole frames from a multiplex to a receiver's output: the interleavers' delay rounded up
/// to frames, and one frame in which the transmitter combines the layers.
pub fn delay_frames(profile: &Profile, layer: usize) -> usize {
    profile.latency_symbols(layer).div_ceil(SYMBOLS_PER_FRAME) + 1
}

//! Labels to constellation points (4.3.5, 4.5), scaled for the IFFT.

use super::{Profile, Settings};
use crate::ofdm::qam_levels;
use crate::qformat::Word;

/// The label of a data cell, above its bits.
pub const DATA: u8 = 0b100_0000;
/// The label of a pilot, above its sign.
pub const PILOT: u8 = 0b010;
/// The label of TPS, above its sign.
pub const TPS: u8 = 0b100;

/// A label's point in whole numbers, and the square of what divides it to normalize it (Table 6).
pub fn levels(profile: &Profile, label: u8) -> (Word, i32) {
    let (bits, sign) = (profile.modulation.bits(), 1 - 2 * i32::from(label & 1));
    let gap = profile.hierarchy.map_or(0, |(alpha, _)| (1 << alpha as i32) - 1);
    let point = |label| {
        let uniform = qam_levels(label, bits);
        uniform + Word::new(uniform.re.signum(), uniform.im.signum()) * gap
    };
    match label & !1 {
        PILOT => (Word::new(4 * sign, 0), 9),
        TPS => (Word::new(sign, 0), 1),
        DATA.. if label - DATA < 1 << bits => {
            (point(label), (0..1 << bits).map(|label| point(label).norm_sqr()).sum::<i32>() >> bits)
        }
        _ => (Word::new(0, 0), 1),
    }
}

/// The IFFT input for every label.
pub fn table(settings: &Settings) -> Vec<Word> {
    settings.geometry().points(|label| levels(&settings.profile, label))
}

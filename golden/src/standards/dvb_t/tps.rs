//! Transmission parameter signalling (4.6): a bit to a symbol, under a BCH(67,53) code.

use super::{Alpha, FRAMES, Mode, Modulation, Profile, SYMBOLS_PER_FRAME};
use crate::convolutional::CodeRate;

/// The sync word of the first and third frames; the others have its complement (4.6.2.2).
pub const SYNC_WORD: u16 = 0b0011_0101_1110_1110;
/// x¹⁴ + x⁹ + x⁸ + x⁶ + x⁵ + x⁴ + x² + x + 1 (4.6.2.11).
const GENERATOR: u128 = 0b100_0011_0111_0111;
const PARITY_BITS: u32 = 14;

/// The fields of s1 to s53, each as its last bit and its width (Table 9).
const SYNC: (u32, u32) = (16, 16);
const LENGTH: (u32, u32) = (22, 6);
const FRAME: (u32, u32) = (24, 2);
const MODULATION: (u32, u32) = (26, 2);
const HIERARCHY: (u32, u32) = (29, 3);
const RATE: (u32, u32) = (32, 3);
const LP_RATE: (u32, u32) = (35, 3);
const GUARD: (u32, u32) = (37, 2);
const MODE: (u32, u32) = (39, 2);
const CELL_ID: (u32, u32) = (47, 8);
const LAST_BIT: u32 = SYMBOLS_PER_FRAME as u32 - 1;
/// The length indicator without and with a cell identifier (4.6.2.3).
const LENGTHS: [usize; 2] = [23, 31];

fn remainder(word: u128) -> u128 {
    (0..LAST_BIT - PARITY_BITS)
        .rev()
        .fold(word, |word, n| word ^ ((word >> (n + PARITY_BITS) & 1) * (GENERATOR << n)))
}

/// s1 to s67 of `frame` of the superframe, s67 the least significant.
fn word(profile: &Profile, frame: usize) -> u128 {
    let fields = [
        (SYNC, usize::from(if frame.is_multiple_of(2) { SYNC_WORD } else { !SYNC_WORD })),
        (LENGTH, LENGTHS[usize::from(profile.cell_id.is_some())]),
        (FRAME, frame),
        (MODULATION, profile.modulation as usize),
        (HIERARCHY, profile.hierarchy.map_or(0, |(alpha, _)| alpha as usize + 1)),
        (RATE, profile.rate as usize),
        (LP_RATE, profile.hierarchy.map_or(0, |(_, rate)| rate as usize)),
        (GUARD, profile.guard as usize),
        (MODE, profile.mode as usize),
        (CELL_ID, profile.cell_id.unwrap_or(0).to_be_bytes()[frame % 2].into()),
    ];
    let information =
        fields.into_iter().map(|((last, _), value)| (value as u128) << (LAST_BIT - last)).sum();
    information | remainder(information)
}

/// The bit of each symbol of a superframe, after differential coding from 0 in each frame.
pub fn sent(profile: &Profile) -> Vec<bool> {
    let frame = |frame| {
        let word = word(profile, frame);
        (0..=LAST_BIT).rev().map(move |n| (word >> n).count_ones() % 2 == 1)
    };
    (0..FRAMES).flat_map(frame).collect()
}

/// What one frame's TPS says.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Signalled {
    /// The frame's place in its superframe.
    pub frame: usize,
    /// The keys of the profile, without its guard interval, bandwidth and cell identifier.
    pub keys: Vec<(&'static str, String)>,
    /// The frame's byte of the cell identifier: the high one in even frames.
    pub cell_id: Option<u8>,
}

/// Reads s0 to s67, if their parity is right and their codes are known.
pub fn read(bits: &[bool]) -> Option<Signalled> {
    let word = bits.iter().skip(1).fold(0, |word, &bit| word << 1 | u128::from(bit));
    let field = |(last, bits): (u32, u32)| (word >> (LAST_BIT - last)) as usize & ((1 << bits) - 1);
    let mut keys = vec![
        ("mode", Mode::ALL.get(field(MODE))?.to_string()),
        ("modulation", Modulation::ALL.get(field(MODULATION))?.to_string()),
        ("rate", CodeRate::ALL.get(field(RATE))?.to_string()),
    ];
    if let Some(alpha) = field(HIERARCHY).checked_sub(1) {
        keys.extend([
            ("alpha", Alpha::ALL.get(alpha)?.to_string()),
            ("lp_rate", CodeRate::ALL.get(field(LP_RATE))?.to_string()),
        ]);
    }
    let cell_id = (field(LENGTH) >= LENGTHS[1]).then_some(field(CELL_ID) as u8);
    (remainder(word) == 0).then_some(Signalled { frame: field(FRAME), keys, cell_id })
}

//! Labels to constellation points (6.10.3, 6.10.4), scaled for the IFFT.

use super::{CARRIERS_PER_GROUP, CELLS_PER_GROUP, Cell, Mode, Modulation, SEGMENTS};
use crate::fft::{self, WordLengths};
use crate::qformat::{Word, round};
use crate::shaping::{NOMINAL_LEVEL_CENTIBELS, gain};
use fixed::types::I16F48;

/// A cell's point in whole numbers, and the square of what divides it to normalize it (Table 12).
pub fn levels(cell: Cell) -> (Word, i32) {
    if let Some(bit) = cell.as_pilot() {
        return (Word::new(if bit { -4 } else { 4 }, 0), 9);
    }
    if let Some(phase) = cell.as_phase() {
        let cosine = |phase: u8| [1, 1, 0, -1, -1, -1, 0, 1][usize::from(phase % 8)];
        return (Word::new(cosine(phase), cosine(phase + 6)), 1 + i32::from(phase % 2));
    }
    for (modulation, power) in
        [(Modulation::Qpsk, 2), (Modulation::Qam16, 10), (Modulation::Qam64, 42)]
    {
        if let Some(bits) = cell.bits_of(modulation) {
            // Each axis is a Gray code on alternate bits, with the sign first.
            let axis = |offset: usize| {
                (0..modulation.bits() / 2).fold(0, |level, n| {
                    let sign = 1 - 2 * i32::from(bits >> (2 * n + offset) & 1);
                    sign * ((1 << n) + level)
                })
            };
            return (Word::new(axis(1), axis(0)), power);
        }
    }
    (Word::new(0, 0), 1)
}

/// The IFFT input for every label.
///
/// The scale gives the nominal output level in every mode.
pub fn table(mode: Mode, words: WordLengths) -> Vec<Word> {
    let groups = SEGMENTS * mode.groups_per_segment();
    let pilots = groups * (CARRIERS_PER_GROUP - CELLS_PER_GROUP) + 1;
    let power = I16F48::from_num(groups * CELLS_PER_GROUP) + I16F48::from_num(pilots) * 16 / 9;
    let unit = gain::ratio(NOMINAL_LEVEL_CENTIBELS) * (1 << fft::attenuation_log2(mode.fft_size()))
        / power.sqrt();
    let point = |label| {
        let (levels, norm) = levels(Cell(label));
        let step = unit / I16F48::from_num(norm).sqrt();
        let axis = |level: i32| {
            round((step * i64::from(level)).to_bits(), 48 - (words.input() - 1)) as i32
        };
        Word::new(axis(levels.re), axis(levels.im))
    };
    (0..1 << Cell::BITS).map(point).collect()
}

/// The carrier that each IFFT input takes, if any: the centre carrier is at DC (6.15.2).
pub fn carrier_order(mode: Mode) -> Vec<Option<u16>> {
    let (size, carriers) = (mode.fft_size(), mode.carriers());
    let carrier = |position| (fft::bin_at(position, size) + carriers / 2) % size;
    (0..size)
        .map(|position| Some(carrier(position) as u16).filter(|&k| usize::from(k) < carriers))
        .collect()
}

//! Labels to constellation points (6.10.3, 6.10.4), scaled for the IFFT.

use super::{Cell, Mode, Modulation};
use crate::fft::WordLengths;
use crate::guard::Guard;
use crate::ofdm::qam_levels;
use crate::qformat::Word;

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
            return (qam_levels(bits, modulation.bits()), power);
        }
    }
    (Word::new(0, 0), 1)
}

/// The IFFT input for every label.
///
/// The scale gives the nominal output level in every mode.
pub fn table(mode: Mode, words: WordLengths) -> Vec<Word> {
    mode.geometry(Guard::Quarter, words).points(|label| levels(Cell(label)))
}

//! What travels from the combiner to the mapper: labels, not samples.

use super::Modulation;

/// The label of one carrier in one symbol: a tag for its kind above its bits, b0 first.
///
/// | label | carrier |
/// | --- | --- |
/// | `1bbbbbb` | 64QAM |
/// | `010bbbb` | 16QAM |
/// | `0011ppp` | DQPSK, at phase p·π/4 |
/// | `00101bb` | DQPSK, before differential coding |
/// | `00100bb` | QPSK |
/// | `000001s` | pilot, TMCC or AC; negative if s is 1 |
/// | `0000000` | not radiated |
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Cell(pub u8);

impl From<Cell> for u8 {
    fn from(cell: Cell) -> Self {
        cell.0
    }
}

impl Cell {
    /// Bits in a label.
    pub const BITS: u32 = crate::ofdm::LABEL_BITS;
    /// A carrier that is not radiated.
    pub const EMPTY: Self = Self(0);

    /// A data cell; bits beyond those of `modulation` are ignored.
    pub fn data(modulation: Modulation, bits: u8) -> Self {
        let tag = match modulation {
            Modulation::Qam64 => 0b100_0000,
            Modulation::Qam16 => 0b010_0000,
            Modulation::Dqpsk => 0b001_0100,
            Modulation::Qpsk => 0b001_0000,
        };
        Self(tag | bits & ((1 << modulation.bits()) - 1))
    }

    /// A DQPSK cell at `phase` eighths of a turn.
    pub fn phase(phase: u8) -> Self {
        Self(0b001_1000 | phase & 7)
    }

    /// A BPSK carrier; a 1 is sent as the negative point (Table 24).
    pub fn pilot(bit: bool) -> Self {
        Self(0b10 | u8::from(bit))
    }

    /// The bits of a cell of `modulation`, if this is one.
    pub fn bits_of(self, modulation: Modulation) -> Option<u8> {
        (Self::data(modulation, self.0) == self).then_some(self.0 & ((1 << modulation.bits()) - 1))
    }

    /// Whether any bit of a label's data is set, which is how a cell is marked as one that depends on a fill.
    pub(super) fn is_marked(label: u8) -> bool {
        let cell = Self(label);
        let bits = Modulation::ALL.into_iter().find_map(|modulation| cell.bits_of(modulation));
        bits.or(cell.as_phase()).is_some_and(|bits| bits != 0)
    }

    /// The phase of a differentially coded cell, if this is one.
    pub fn as_phase(self) -> Option<u8> {
        (Self::phase(self.0) == self).then_some(self.0 & 7)
    }

    /// The bit of a BPSK carrier, if this is one.
    pub fn as_pilot(self) -> Option<bool> {
        [false, true].into_iter().find(|&bit| Self::pilot(bit) == self)
    }
}

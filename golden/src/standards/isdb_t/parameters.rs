//! The transmission parameters and the sizes that follow from them (6.1).

use crate::ProfileError;
use crate::convolutional::CodeRate;
use crate::error::choice;
use crate::fft::WordLengths;
use crate::guard::Guard;
use crate::ofdm::Geometry;
use crate::packet::CODED_PACKET_BYTES;
use std::fmt;
use std::str::FromStr;

/// Segments in a channel.
pub const SEGMENTS: usize = 13;
/// Hierarchical layers at most.
pub const MAX_LAYERS: usize = 3;
/// OFDM symbols in a frame.
pub const SYMBOLS_PER_FRAME: usize = 204;
/// Data cells in a *group*: a segment of mode 1. Modes 2 and 3 have two and four to a segment.
pub const CELLS_PER_GROUP: usize = 96;
/// Carriers in a group, with its pilots.
pub const CARRIERS_PER_GROUP: usize = 108;
/// The IFFT sample rate in Hz, as numerator and denominator (7.4).
pub const IFFT_RATE_HZ: (u64, u64) = (512_000_000, 63);

choice! {
    /// The carrier spacing.
    Mode, "mode", "NBR 15601, 5.4", { One = "1", Two = "2", Three = "3" }
}

impl Mode {
    /// Groups in a segment.
    pub fn groups_per_segment(self) -> usize {
        1 << self as usize
    }

    /// Points in the IFFT.
    pub fn fft_size(self) -> usize {
        2048 * self.groups_per_segment()
    }

    /// Data cells in one segment of one symbol.
    pub fn cells_per_segment(self) -> usize {
        CELLS_PER_GROUP * self.groups_per_segment()
    }

    /// Data cells in one symbol.
    pub fn cells(self) -> usize {
        SEGMENTS * self.cells_per_segment()
    }

    /// Radiated carriers.
    pub fn carriers(self) -> usize {
        SEGMENTS * CARRIERS_PER_GROUP * self.groups_per_segment() + 1
    }

    pub(super) fn geometry(self, guard: Guard, words: WordLengths) -> Geometry {
        let (size, carriers) = (self.fft_size(), self.carriers());
        Geometry {
            size,
            guard: guard.samples(size),
            carriers,
            boosted: carriers - self.cells(),
            symbols_per_frame: SYMBOLS_PER_FRAME,
            words,
        }
    }

    /// The time-interleaver lengths I, in the order of their TMCC codes (Table 37).
    pub fn interleaver_lengths(self) -> [usize; 4] {
        [0, 4, 8, 16].map(|length| length / self.groups_per_segment())
    }
}

choice! {
    /// The carrier modulation, in the order of its TMCC codes.
    Modulation, "modulation", "NBR 15601, 6.10",
    { Dqpsk = "dqpsk", Qpsk = "qpsk", Qam16 = "16qam", Qam64 = "64qam" }
}

impl Modulation {
    /// Bits in a cell.
    pub fn bits(self) -> usize {
        match self {
            Self::Dqpsk | Self::Qpsk => 2,
            Self::Qam16 => 4,
            Self::Qam64 => 6,
        }
    }
}

/// The parameters of one hierarchical layer. A [`Profile`](super::Profile) checks them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Layer {
    /// The number of segments.
    pub segments: usize,
    /// The carrier modulation.
    pub modulation: Modulation,
    /// The rate of the inner code.
    pub rate: CodeRate,
    /// The time-interleaver length I.
    pub interleave: usize,
}

impl Layer {
    /// Groups in one symbol.
    pub fn groups(&self, mode: Mode) -> usize {
        self.segments * mode.groups_per_segment()
    }

    /// Data cells in one symbol.
    pub fn cells(&self, mode: Mode) -> usize {
        self.groups(mode) * CELLS_PER_GROUP
    }

    /// Transport packets in one frame (Table 4).
    pub fn packets_per_frame(&self, mode: Mode) -> usize {
        let (data, coded) = self.rate.fraction();
        let bits = SYMBOLS_PER_FRAME * self.cells(mode) * self.modulation.bits() * data / coded;
        bits / (8 * CODED_PACKET_BYTES)
    }
}

impl fmt::Display for Layer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}:{}", self.segments, self.modulation, self.rate, self.interleave)
    }
}

impl FromStr for Layer {
    type Err = ProfileError;

    /// Reads `SEGMENTS:MODULATION:RATE:I`.
    fn from_str(text: &str) -> Result<Self, ProfileError> {
        let [segments, modulation, rate, interleave] = text.split(':').collect::<Vec<_>>()[..]
        else {
            return Err(ProfileError::new(format!(
                "{text:?} is not SEGMENTS:MODULATION:RATE:I, as in 12:64qam:3/4:2"
            )));
        };
        let number = |field: &str, what: &str| {
            let wrong = |_| ProfileError::new(format!("{what} {field:?} is not a whole number"));
            field.trim().parse().map_err(wrong)
        };
        Ok(Self {
            segments: number(segments, "the number of segments")?,
            modulation: modulation.parse()?,
            rate: rate.parse()?,
            interleave: number(interleave, "the time-interleaver length")?,
        })
    }
}

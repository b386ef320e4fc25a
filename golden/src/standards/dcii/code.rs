//! The inner code, punctured from rate 1/3 (5.2.3).

use crate::convolutional::{Code, Packing};
use crate::error::choice;

/// G(0), G(1) and G(2).
const GENERATORS: [u8; 3] = [0o161, 0o135, 0o117];

choice! {
    /// The rate of the inner code.
    Rate, "code rate", "BO.1516, 5.2.3",
    {
        FiveElevenths = "5/11", Half = "1/2", ThreeFifths = "3/5", TwoThirds = "2/3",
        ThreeQuarters = "3/4", FourFifths = "4/5", FiveSixths = "5/6", SevenEighths = "7/8",
    }
}

impl Rate {
    /// The code. Each input bit sends G(2), then G(1), then G(0), as far as they are not punctured.
    pub fn code(self) -> Code {
        let period: &[&[usize]] = match self {
            Self::FiveElevenths => &[&[1, 0], &[1, 0], &[2, 0], &[2, 1, 0], &[2, 0]],
            Self::Half => &[&[1, 0]],
            Self::ThreeFifths => &[&[0], &[1, 0], &[2, 0]],
            Self::TwoThirds => &[&[2], &[2, 0]],
            Self::ThreeQuarters => &[&[2, 0], &[0], &[1]],
            Self::FourFifths => &[&[0], &[2], &[2, 1], &[2]],
            Self::FiveSixths => &[&[0], &[0], &[2], &[2], &[2, 0]],
            Self::SevenEighths => &[&[0], &[0], &[0], &[0], &[0], &[0], &[1, 0]],
        };
        Code { generators: &GENERATORS, period, packing: Packing::Pairs }
    }
}

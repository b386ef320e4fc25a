//! The punctured convolutional code of constraint length 7 (NBR 15601, 6.9).
//!
//! Coded bits leave in pairs, since every constellation takes an even number of them.

use crate::Stage;
use crate::error::choice;

/// The encoder's window: the input bit and the six before it.
pub const CONSTRAINT_LENGTH: u32 = 7;
/// G1 and G2, which give X and Y. The newest bit is the most significant.
pub const GENERATORS: [u8; 2] = [0o171, 0o133];

choice! {
    /// The rate of the inner code, in the order of its TMCC codes.
    CodeRate, "code rate", "NBR 15601, 6.9",
    { Half = "1/2", TwoThirds = "2/3", ThreeQuarters = "3/4", FiveSixths = "5/6", SevenEighths = "7/8" }
}

impl CodeRate {
    /// For each input bit of one period, whether X and Y are sent (Table 9).
    pub fn puncturing(self) -> &'static [[bool; 2]] {
        const XY: [bool; 2] = [true, true];
        const X: [bool; 2] = [true, false];
        const Y: [bool; 2] = [false, true];
        match self {
            Self::Half => &[XY],
            Self::TwoThirds => &[XY, Y],
            Self::ThreeQuarters => &[XY, Y, X],
            Self::FiveSixths => &[XY, Y, X, Y, X],
            Self::SevenEighths => &[XY, Y, Y, Y, X, Y, X],
        }
    }

    /// Input bits and coded bits in one period.
    pub fn fraction(self) -> (usize, usize) {
        let period = self.puncturing().len();
        (period, period + 1)
    }
}

/// Bytes in, most significant bit first; pairs out, with the earlier bit in bit 1.
#[derive(Clone, Debug)]
pub struct Convolutional {
    puncturing: &'static [[bool; 2]],
    phase: usize,
    window: u8,
    /// Coded bits that have not left yet, and how many.
    held: (u8, u32),
}

impl Convolutional {
    /// An encoder in the zero state, at the start of a puncturing period.
    pub fn new(rate: CodeRate) -> Self {
        Self { puncturing: rate.puncturing(), phase: 0, window: 0, held: (0, 0) }
    }
}

/// X and Y for each window.
const CODED: [[u8; 2]; 1 << CONSTRAINT_LENGTH] = {
    let mut table = [[0; 2]; 1 << CONSTRAINT_LENGTH];
    let mut window = 0;
    while window < table.len() {
        let x = (window as u8 & GENERATORS[0]).count_ones() & 1;
        let y = (window as u8 & GENERATORS[1]).count_ones() & 1;
        table[window] = [x as u8, y as u8];
        window += 1;
    }
    table
};

impl Stage for Convolutional {
    type In = u8;
    type Out = u8;

    fn process(&mut self, input: &[u8], output: &mut Vec<u8>) {
        let (mut held, mut count) = self.held;
        for bit in input.iter().flat_map(|byte| (0..8).rev().map(move |n| byte >> n & 1)) {
            self.window = self.window >> 1 | bit << (CONSTRAINT_LENGTH - 1);
            let coded = CODED[usize::from(self.window)];
            for (coded, sent) in coded.into_iter().zip(self.puncturing[self.phase]) {
                if sent {
                    (held, count) = (held << 1 | coded, count + 1);
                }
            }
            if count >= 2 {
                count -= 2;
                output.push(held >> count & 3);
            }
            self.phase = if self.phase + 1 == self.puncturing.len() { 0 } else { self.phase + 1 };
        }
        self.held = (held, count);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_impulse_response_spells_171_and_133() {
        let pairs = Convolutional::new(CodeRate::Half).run(&[0x80]);
        assert_eq!(pairs, [0b11, 0b10, 0b11, 0b11, 0b00, 0b01, 0b11, 0b00]);
    }

    #[test]
    fn rate_three_quarters_sends_x1_y1_y2_x3() {
        let pairs = Convolutional::new(CodeRate::ThreeQuarters).run(&[0x80]);
        assert_eq!(pairs, [0b11, 0b01, 0b11, 0b00, 0b11]);
    }
}

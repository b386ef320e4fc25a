//! Linear-feedback shift registers, one shift at a time as the standards draw them.

/// A Fibonacci shift register. Stage 1 is bit 0 of `state`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Lfsr {
    /// The number of stages.
    pub stages: u32,
    /// The stages, counted from 1, whose sum feeds stage 1.
    pub taps: &'static [u32],
    /// The contents.
    pub state: u32,
}

impl Lfsr {
    /// The energy-dispersal generator x¹⁵ + x¹⁴ + 1, loaded with 100101010000000 (NBR 15601, 6.6).
    pub const DISPERSAL: Self = Self { stages: 15, taps: &[14, 15], state: 0b1010_1001 };
    /// The pilot generator x¹¹ + x⁹ + 1, loaded with ones (NBR 15601, 6.14.1).
    pub const PILOT: Self = Self { stages: 11, taps: &[9, 11], state: 0x7FF };
    /// A generator that gives only zeros.
    pub const ZEROS: Self = Self { state: 0, ..Self::DISPERSAL };

    /// One that gives only ones, which mark what depends on a fill.
    pub(crate) const ONES: Self = Self { stages: 8, taps: &[8], state: 0xFF };

    /// The generator of what a delay line gives until it has filled. Zeros would put every carrier
    /// on one point and the IFFT into clipping. Each `line` starts elsewhere in the sequence.
    pub const fn fill(line: u32) -> Self {
        let state = (line + 1).wrapping_mul(0x9E37_79B9) >> 9;
        Self { stages: 23, taps: &[18, 23], state }
    }

    /// Shifts once and returns the bit fed back.
    pub fn shift(&mut self) -> bool {
        let feedback = self.taps.iter().fold(0, |sum, tap| sum ^ self.state >> (tap - 1)) & 1;
        self.state = (self.state << 1 | feedback) & ((1 << self.stages) - 1);
        feedback == 1
    }

    /// Shifts eight times and returns the bits fed back, the first as the most significant.
    pub fn next_byte(&mut self) -> u8 {
        if self.taps.iter().any(|&tap| tap < 8) {
            return (0..8).fold(0, |byte, _| byte << 1 | u8::from(self.shift()));
        }
        // No new bit reaches a tap within the byte.
        let byte = self.taps.iter().fold(0, |sum, tap| sum ^ self.state >> (tap - 8)) as u8;
        self.state = (self.state << 8 | u32::from(byte)) & ((1 << self.stages) - 1);
        byte
    }

    /// The contents of the last stage.
    pub fn last_stage(&self) -> bool {
        self.state >> (self.stages - 1) == 1
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const GENERATORS: [Lfsr; 5] = [
        Lfsr::DISPERSAL,
        Lfsr::PILOT,
        Lfsr::fill(0),
        crate::dcii::DISPERSAL.prbs,
        crate::isdb_s::burst::PRBS,
    ];

    #[test]
    fn dispersal_starts_with_the_bytes_known_from_dvb() {
        let mut prbs = Lfsr::DISPERSAL;
        assert_eq!([(); 4].map(|()| prbs.next_byte()), [0x03, 0xF6, 0x08, 0x34]);
    }

    #[test]
    fn a_byte_is_eight_shifts() {
        for start in GENERATORS {
            let (mut by_bytes, mut by_bits) = (start, start);
            for _ in 0..5000 {
                let byte = (0..8).fold(0, |byte, _| byte << 1 | u8::from(by_bits.shift()));
                assert_eq!((by_bytes.next_byte(), by_bytes), (byte, by_bits));
            }
        }
    }

    #[test]
    fn every_generator_has_maximal_length() {
        for start in GENERATORS {
            let mut prbs = start;
            let period = (1..).find(|_| {
                prbs.shift();
                prbs == start
            });
            assert_eq!(period, Some((1 << start.stages) - 1));
        }
    }
}

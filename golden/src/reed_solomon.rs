//! Systematic Reed-Solomon encoding over GF(2⁸).
//!
//! The parity register is one `u128`, so a byte costs one table look-up, a shift and an XOR.

use crate::Stage;

/// x⁸ + x⁴ + x³ + x² + 1 (NBR 15601, 6.4).
const FIELD_POLYNOMIAL: u16 = 0x11D;

/// The product of two elements of GF(2⁸).
pub fn multiply(a: u8, b: u8) -> u8 {
    (0..8).rev().fold(0, |product: u16, bit| {
        let doubled = (product << 1) ^ ((product >> 7) * FIELD_POLYNOMIAL);
        doubled ^ u16::from((b >> bit & 1) * a)
    }) as u8
}

/// A shortened code whose generator has the roots λ⁰, λ¹, … with λ = 2.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Code {
    data_bytes: usize,
    parity_bytes: usize,
}

impl Code {
    /// RS(204,188), the outer code (NBR 15601, 6.4).
    pub const OUTER: Self = Self { data_bytes: 188, parity_bytes: 16 };
    /// RS(204,196), which protects a broadcast TSP (NBR 15608-1).
    pub const BROADCAST_TSP: Self = Self { data_bytes: 196, parity_bytes: 8 };

    /// Information bytes in a codeword.
    pub fn data_bytes(self) -> usize {
        self.data_bytes
    }

    /// Parity bytes in a codeword.
    pub fn parity_bytes(self) -> usize {
        self.parity_bytes
    }

    /// The generator's coefficients, highest power first, without the leading 1.
    pub fn generator(self) -> Vec<u8> {
        let mut generator = vec![1];
        let mut root = 1;
        for _ in 0..self.parity_bytes {
            generator.push(0);
            for i in (1..generator.len()).rev() {
                generator[i] ^= multiply(generator[i - 1], root);
            }
            root = multiply(root, 2);
        }
        generator.split_off(1)
    }
}

/// Passes bytes on, and appends the parity after each codeword's data.
#[derive(Clone, Debug)]
pub struct ReedSolomon {
    code: Code,
    /// The generator times each feedback byte, aligned with `parity`.
    products: Vec<u128>,
    /// The next parity byte to leave is the top one.
    parity: u128,
    taken: usize,
}

impl ReedSolomon {
    /// An encoder at the start of a codeword.
    pub fn new(code: Code) -> Self {
        let generator = code.generator();
        let times = |feedback| {
            let product = |sum, &g| sum << 8 | u128::from(multiply(g, feedback));
            generator.iter().fold(0, product) << (128 - 8 * code.parity_bytes)
        };
        Self { code, products: (0..=255).map(times).collect(), parity: 0, taken: 0 }
    }

    fn step(&self, parity: u128, byte: u8) -> u128 {
        parity << 8 ^ self.products[usize::from(byte ^ (parity >> 120) as u8)]
    }

    /// The parity of one whole codeword's `data`, whatever the encoder is in the middle of.
    pub fn parity_of(&self, data: &[u8]) -> Vec<u8> {
        data.iter().fold(0, |parity, &byte| self.step(parity, byte)).to_be_bytes()
            [..self.code.parity_bytes]
            .to_vec()
    }
}

impl Stage for ReedSolomon {
    type In = u8;
    type Out = u8;

    fn process(&mut self, input: &[u8], output: &mut Vec<u8>) {
        for &byte in input {
            self.parity = self.step(self.parity, byte);
            output.push(byte);
            self.taken += 1;
            if self.taken == self.code.data_bytes {
                output.extend_from_slice(&self.parity.to_be_bytes()[..self.code.parity_bytes]);
                (self.parity, self.taken) = (0, 0);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_outer_generator_is_the_published_one() {
        let published = [59, 13, 104, 189, 68, 209, 30, 8, 163, 65, 41, 229, 98, 50, 36, 59];
        assert_eq!(Code::OUTER.generator(), published);
    }

    #[test]
    fn a_broadcast_null_tsp_gets_the_parity_seen_on_air() {
        let mut tsp = vec![0x47, 0x1F, 0xFF, 0x10];
        tsp.resize(188, 0);
        tsp.extend([0xA9, 0x0F, 0xE7, 0xCC, 0xFF, 0xFF, 0xFF, 0xFF]);
        let coded = ReedSolomon::new(Code::BROADCAST_TSP).run(&tsp);
        assert_eq!(coded[196..], [0x69, 0xF9, 0x92, 0x95, 0xD6, 0xA0, 0x16, 0xCD]);
    }
}

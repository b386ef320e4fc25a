//! The convolutional byte interleaver: branch `j` is a FIFO of `j` × depth bytes.

use crate::Stage;
use crate::prbs::Lfsr;
use std::collections::VecDeque;

/// The size of an interleaver.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Geometry {
    /// The number of branches.
    pub branches: usize,
    /// Bytes in branch 1.
    pub depth: usize,
}

impl Geometry {
    /// Twelve branches of 17·j bytes (NBR 15601, 6.8).
    pub const OUTER: Self = Self { branches: 12, depth: 17 };

    /// The bytes held by the branches below `branch`.
    pub fn bytes_before(self, branch: usize) -> usize {
        (0..branch).sum::<usize>() * self.depth
    }
}

/// The interleaver. The first byte takes branch 0, which has no delay.
#[derive(Clone, Debug)]
pub struct Forney {
    depth: usize,
    fifos: Vec<VecDeque<u8>>,
    branch: usize,
    fill: Lfsr,
}

impl Forney {
    /// An empty interleaver; a branch gives bytes of `fill` until it is full.
    pub fn new(geometry: Geometry, fill: Lfsr) -> Self {
        let fifos = vec![VecDeque::new(); geometry.branches];
        Self { depth: geometry.depth, fifos, branch: 0, fill }
    }
}

impl Stage for Forney {
    type In = u8;
    type Out = u8;

    fn process(&mut self, input: &[u8], output: &mut Vec<u8>) {
        output.extend(input.iter().map(|&byte| {
            let fifo = &mut self.fifos[self.branch];
            fifo.push_back(byte);
            let oldest =
                if fifo.len() > self.branch * self.depth { fifo.pop_front() } else { None };
            self.branch = if self.branch + 1 == self.fifos.len() { 0 } else { self.branch + 1 };
            oldest.unwrap_or_else(|| self.fill.next_byte())
        }));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn branch_j_delays_by_j_packets() {
        let input: Vec<u8> = (0..6000).map(|n| (n % 251) as u8).collect();
        let output = Forney::new(Geometry::OUTER, Lfsr::fill(0)).run(&input);
        for n in 11 * 204..6000 {
            assert_eq!(output[n], input[n - 204 * (n % 12)]);
        }
    }
}

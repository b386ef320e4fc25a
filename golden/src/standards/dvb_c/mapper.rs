//! The constellations (clause 9, Figures 7 and 8): the first quadrant, turned by the top two bits.

use super::Modulation;
use crate::qformat::Word;
use crate::single_carrier::Constellation;

/// The labels of the crosses' first quadrants, in rows from the I axis up.
const CROSS_32: [&[u8]; 3] = [&[0, 1, 3], &[4, 5, 7], &[6, 2]];
const CROSS_128: [&[u8]; 6] = [
    &[0, 1, 5, 4, 12, 13],
    &[2, 3, 7, 6, 14, 15],
    &[18, 19, 23, 22, 30, 31],
    &[16, 17, 21, 20, 28, 29],
    &[24, 25, 9, 8],
    &[26, 27, 11, 10],
];
/// The turn for IₖQₖ (Table 1).
const TURNS: [Word; 4] = [Word::new(1, 0), Word::new(0, -1), Word::new(0, 1), Word::new(-1, 0)];

pub(super) fn constellation(modulation: Modulation) -> Constellation {
    // A square has a Gray code along each axis: I on the even bits, and Q on the odd ones.
    let spread = |n: u8| (0..3).map(|bit| ((n ^ n >> 1) >> bit & 1) << (2 * bit)).sum::<u8>();
    let side = 1 << (modulation.bits() / 2 - 1);
    let rows: Vec<Vec<u8>> = match modulation {
        Modulation::Qam32 => CROSS_32.map(Vec::from).into(),
        Modulation::Qam128 => CROSS_128.map(Vec::from).into(),
        _ => (0..side).map(|q| (0..side).map(|i| spread(q) << 1 | spread(i)).collect()).collect(),
    };
    let mut first = vec![Word::default(); 1 << (modulation.bits() - 2)];
    for (q, row) in (1..).step_by(2).zip(rows) {
        (1..)
            .step_by(2)
            .zip(row)
            .for_each(|(i, label)| first[usize::from(label)] = Word::new(i, q));
    }
    Constellation(
        TURNS.iter().flat_map(|turn| first.iter().map(move |point| point * turn)).collect(),
    )
}

//! Time interleaving (6.12.1): cell `i` of a segment is delayed by I·((5·i) mod 96) symbols.

use super::delay::Line;
use super::{CELLS_PER_GROUP, Cell, MAX_LAYERS, Profile, SYMBOLS_PER_FRAME};
use crate::prbs::Lfsr;

/// The delay of cell `i` of a group at I = 1, in symbols.
pub fn branch(i: usize) -> usize {
    5 * i % CELLS_PER_GROUP
}

/// The delay of the longest branch, in symbols.
pub fn longest_delay(length: usize) -> usize {
    length * (CELLS_PER_GROUP - 1)
}

/// The delay through transmitter and receiver with its adjustment: whole frames, in symbols.
pub fn total_delay(length: usize) -> usize {
    longest_delay(length).next_multiple_of(SYMBOLS_PER_FRAME)
}

/// The delay adjustment in symbols (Table 13).
pub fn adjustment(length: usize) -> usize {
    total_delay(length) - longest_delay(length)
}

/// The time interleaver of all layers. A branch gives fill until it is full.
#[derive(Clone, Debug)]
pub struct TimeInterleaver {
    layers: [History; MAX_LAYERS],
    fill: Lfsr,
}

/// A layer's last symbols, as a ring.
#[derive(Clone, Debug, Default)]
struct History {
    cells: Vec<Cell>,
    symbols: u64,
}

impl Default for TimeInterleaver {
    fn default() -> Self {
        Self { layers: Default::default(), fill: Line::TimeInterleaver.fill() }
    }
}

impl TimeInterleaver {
    /// Empties the branches of `layer`. A layer whose parameters change must be restarted.
    pub fn restart(&mut self, layer: usize) {
        self.layers[layer] = History::default();
    }

    /// Interleaves the data cells of one whole symbol in place.
    pub fn interleave(&mut self, profile: &Profile, mut symbol: &mut [Cell]) {
        for (layer, history) in profile.layers().iter().zip(&mut self.layers) {
            let (width, rows) = (layer.cells(profile.mode()), longest_delay(layer.interleave) + 1);
            let cells;
            (cells, symbol) = symbol.split_at_mut(width);
            let row_of = |symbol: u64| (symbol % rows as u64) as usize * width;
            history.cells.resize(rows * width, Cell::EMPTY);
            history.cells[row_of(history.symbols)..][..width].copy_from_slice(cells);
            let sources: [Option<usize>; CELLS_PER_GROUP] = std::array::from_fn(|i| {
                history.symbols.checked_sub((layer.interleave * branch(i)) as u64).map(row_of)
            });
            for ((n, cell), source) in cells.iter_mut().enumerate().zip(sources.iter().cycle()) {
                *cell = match source {
                    Some(row) => history.cells[row + n],
                    None => Cell::data(layer.modulation, self.fill.next_byte()),
                };
            }
            history.symbols += 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn adjustments_and_total_delays_equal_table_13() {
        let lengths = [0, 1, 2, 4, 8, 16];
        assert_eq!(lengths.map(adjustment), [0, 109, 14, 28, 56, 112]);
        assert_eq!(lengths.map(|length| total_delay(length) / 204), [0, 1, 1, 2, 4, 8]);
    }
}

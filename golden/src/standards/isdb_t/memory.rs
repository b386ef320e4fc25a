//! How the time interleaver's branches lie in memory.
//!
//! On chip, successive cells of a branch share an 18-bit word, the width of a block RAM, and each branch
//! takes whole words.

use super::time_interleaver::{branch, longest_delay};
use super::{CELLS_PER_GROUP, Layer, MAX_LAYERS, Mode, Modulation, Profile, SEGMENTS};

/// Bits in a memory word.
pub const WORD_BITS: usize = 18;

/// Cells in a word.
pub fn lanes(modulation: Modulation) -> usize {
    WORD_BITS / modulation.bits()
}

/// Words in the branches of one group.
pub fn group_words(modulation: Modulation, length: usize) -> usize {
    (0..CELLS_PER_GROUP).map(|i| (length * branch(i)).div_ceil(lanes(modulation))).sum()
}

/// Words in the branches of a layer.
pub fn layer_words(layer: &Layer, mode: Mode) -> usize {
    layer.groups(mode) * group_words(layer.modulation, layer.interleave)
}

/// Words that a profile needs.
pub fn words(profile: &Profile) -> usize {
    profile.layers().iter().map(|layer| layer_words(layer, profile.mode())).sum()
}

/// Where each layer's branches start in a memory of `budget` words.
///
/// A lies at the bottom and B at the top, so neither moves when another layer changes. C stays at
/// `keep_c` if it still fits there, and otherwise follows A.
pub fn bases(profile: &Profile, budget: usize, keep_c: Option<usize>) -> [usize; MAX_LAYERS] {
    let size =
        |index| profile.layers().get(index).map_or(0, |layer| layer_words(layer, profile.mode()));
    let b = budget.saturating_sub(size(1));
    let fits = |&c: &usize| size(2) == 0 || (size(0) <= c && c + size(2) <= b);
    [0, b, keep_c.filter(fits).unwrap_or(size(0))]
}

pub use crate::BEAT_BYTES;

/// A layer's place in external memory: a ring of rows, one to a symbol. A row has a slot for each
/// branch, which holds that branch's cell of every group, a byte to a cell. All sizes are powers of
/// two, so that no burst crosses a 4 KB boundary.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Ring {
    /// The byte address of its first row.
    pub base: usize,
    /// The number of rows.
    pub rows: usize,
    /// Bytes in a slot.
    pub slot_bytes: usize,
}

impl Ring {
    fn new(base: usize, groups: usize, length: usize) -> Self {
        let rows = (longest_delay(length) + 1).next_power_of_two();
        Self { base, rows, slot_bytes: groups.max(BEAT_BYTES).next_power_of_two() }
    }

    /// The ring that a run-time core keeps for layer `index`; it is as large in every mode.
    pub fn for_any_layer(mode: Mode, index: usize) -> Self {
        let ring =
            Self::new(0, SEGMENTS * mode.groups_per_segment(), mode.interleaver_lengths()[3]);
        Self { base: index * ring.end(), ..ring }
    }

    /// The address after its last row.
    pub fn end(&self) -> usize {
        self.base + self.rows * CELLS_PER_GROUP.next_power_of_two() * self.slot_bytes
    }
}

/// The rings of a fixed core.
pub fn rings(profile: &Profile) -> Vec<Ring> {
    let next = |end: &mut usize, layer: &Layer| {
        let ring = Ring::new(*end, layer.groups(profile.mode()), layer.interleave);
        *end = ring.end();
        Some(ring)
    };
    profile.layers().iter().scan(0, next).collect()
}

/// Bytes written to and read from external memory for each symbol.
pub fn traffic_per_symbol(profile: &Profile) -> usize {
    let burst = |layer: &Layer| layer.groups(profile.mode()).next_multiple_of(BEAT_BYTES);
    2 * CELLS_PER_GROUP * profile.layers().iter().map(burst).sum::<usize>()
}

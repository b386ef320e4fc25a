//! How the time interleaver's branches lie in on-chip memory.
//!
//! Successive cells of a branch share an 18-bit word, the width of a block RAM, and each branch
//! takes whole words.

use super::time_interleaver::branch;
use super::{CELLS_PER_GROUP, Layer, MAX_LAYERS, Mode, Modulation, Profile};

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

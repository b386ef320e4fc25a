//! Pieces of generated text.

pub(crate) use exciter_config::template::*;

/// `[bits-1:0] ` or nothing.
pub(crate) fn range(bits: u32) -> String {
    if bits == 1 { String::new() } else { format!("[{}:0] ", bits - 1) }
}

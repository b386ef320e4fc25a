//! The one list of the commands, and parts of commands, that belong to a particular standard.

use super::info::Part;
use super::isdb_t;
use exciter_hdl::Core;

pub use isdb_t::info::{channel, delays};
pub use isdb_t::{budget, remux, switch_step};

/// The report of a standard that has more to tell than all have.
pub fn own_report(core: &Core) -> Option<Part> {
    core.isdb_t().map(|own| isdb_t::info::profile(core, own))
}

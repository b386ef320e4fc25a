//! Transport streams for Exciter's modulators: their files and tables, remultiplexing and inspection.

pub mod files;
pub mod inputs;
pub mod inspect;
mod isdb_t;
#[doc(hidden)]
pub mod psi;
mod standards;

pub use isdb_t::remux;

use exciter_config::{Error, FileError, Result, StreamError};

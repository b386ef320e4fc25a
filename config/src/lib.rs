//! What every job around Exciter's model needs: profiles as flags and files, errors, and outputs
//! that appear whole or not at all.

mod error;
pub mod files;
pub mod isdb_t;
mod profile;
#[doc(hidden)]
pub mod template;

#[doc(hidden)]
pub use error::Doing;
pub use error::{Error, Result};
pub use profile::{Config, VERSION, Value, profile_keys};

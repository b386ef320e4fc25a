//! Bit-exact fixed-point model of digital-TV modulators.
//!
//! Shared blocks sit at the top level; [`isdb_t`] composes them. Nothing here touches a file,
//! and no floating-point value reaches a sample.
//!
//! ```
//! use exciter_golden::isdb_t::{Modulator, Profile, Settings};
//! use exciter_golden::packet::NULL_PACKET;
//!
//! let mut modulator = Modulator::new(&Settings::new(Profile::brazil()));
//! let symbol = modulator.next_symbol(&mut |_layer| NULL_PACKET, &mut ());
//! assert_eq!(symbol.len(), 512 + 8192);
//! ```

pub mod convolutional;
pub mod crc;
mod error;
pub mod fft;
pub mod fir;
pub mod forney;
pub mod guard;
pub mod isdb_t;
pub mod live;
pub mod nco;
pub mod packet;
pub mod prbs;
pub mod qformat;
pub mod reed_solomon;
pub mod shaping;
mod stage;
pub mod tap;
pub mod trig;

pub use error::{ProfileError, parse_choice};
pub use stage::Stage;

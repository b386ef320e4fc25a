//! Bit-exact fixed-point model of digital-TV modulators.
//!
//! Shared blocks sit at the top level; each standard's module composes them, and [`Settings`] stands
//! for any of them. Nothing here touches a file, and no floating-point value reaches a sample.
//!
//! ```
//! use exciter_golden::isdb_t::{Modulator, Profile, Settings};
//! use exciter_golden::packet::NULL_PACKET;
//!
//! let mut modulator = Modulator::new(&Settings::new(Profile::brazil()));
//! let symbol = modulator.next_symbol(&mut |_layer| NULL_PACKET, &mut ());
//! assert_eq!(symbol.len(), 512 + 8192);
//! ```

mod chain;
pub mod convolutional;
pub mod crc;
pub mod dcii;
pub mod dispersal;
pub mod dss;
pub mod dvb;
pub mod dvb_c;
pub mod dvb_s;
pub mod dvb_t;
mod error;
pub mod fft;
pub mod fir;
pub mod forney;
pub mod guard;
pub mod isdb_s;
pub mod isdb_t;
mod keys;
pub mod live;
pub mod nco;
pub mod ofdm;
pub mod packet;
pub mod prbs;
pub mod qformat;
pub mod reed_solomon;
pub mod shaping;
#[doc(hidden)]
pub mod simd;
pub mod single_carrier;
mod stage;
mod standard;
pub mod tap;
#[cfg(test)]
mod testing;
pub mod trig;

pub use error::{ProfileError, parse_choice};
pub use keys::{Key, parse_hertz, parse_quantity, parse_switch};
pub use stage::Stage;
pub use standard::{Modulate, Period, Settings, Standard, Transmission, Waveform};

//! Generates the Verilog of digital-TV modulators from their fixed-point model.
//!
//! The files mirror those of `exciter-golden`, and take every table, width and polynomial from it.
//!
//! ```
//! use exciter_golden::isdb_t::{Profile, Settings};
//! use exciter_hdl::{Core, CoreOptions};
//!
//! let core = Core::new(Settings::new(Profile::brazil()), CoreOptions::default())?;
//! let verilog = core.generate();
//! assert!(verilog.files.iter().any(|file| file.module == "exciter_ifft"));
//! # Ok::<(), exciter_hdl::CoreError>(())
//! ```

mod axis;
mod banked_ram;
mod control;
mod convolutional;
mod core;
mod dcii;
mod dispersal;
mod dss;
mod dvb;
mod dvb_c;
mod dvb_s;
mod dvb_t;
mod fft;
mod fir;
mod forney;
mod guard;
mod isdb_s;
mod isdb_t;
mod live;
mod memory_port;
mod nco;
mod prbs;
mod qformat;
mod reed_solomon;
mod rtl;
mod shaping;
mod single_carrier;
mod trig;

pub use crate::core::{Core, CoreError, CoreOptions, Port, Verilog, VerilogFile};
pub use control::map as registers;
pub use isdb_t::Core as IsdbTCore;
pub use rtl::Latency;

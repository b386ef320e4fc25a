//! Everything around Exciter's model and RTL: configuration and stream files, co-simulation, vector
//! sets, synthesis runs and signal measurement.

pub mod config;
pub mod cosim;
mod error;
pub mod files;
pub mod inputs;
pub mod inspect;
pub mod measure;
pub mod project;
mod psi;
pub mod remux;
pub mod synth;
mod template;
mod tool;
pub mod vectors;

pub use error::{Error, Result};

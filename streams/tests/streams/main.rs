//! This crate's tests, as one program.

mod bts;
mod common;
mod transport;

//! The settings that only ISDB-T has.

pub mod remux;

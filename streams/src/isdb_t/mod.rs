//! ISDB-T's broadcast transport stream (BTS).

pub mod remux;

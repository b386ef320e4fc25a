//! What the laboratory knows of ISDB-T.

pub mod planning;

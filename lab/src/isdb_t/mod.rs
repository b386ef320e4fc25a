//! What the laboratory knows of ISDB-T.

mod carriers;
pub mod planning;

pub(crate) use carriers::{constellation, layout};

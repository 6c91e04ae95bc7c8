//! The verdicts: the one check that every solver's result passes through.

mod measured;
mod scales;
mod tolerances;

pub(crate) use measured::{FALLEN, Measured, Standard, nearly};
pub(crate) use scales::{Scales, reach};
pub(crate) use tolerances::Tolerances;

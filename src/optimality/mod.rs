//! The verdicts: the one check that every solver's result passes through.

pub(crate) mod certificate;
mod inequalities;
mod measured;
mod scales;
mod tolerances;

pub(crate) use measured::{FALLEN, Measured, Standard, nearly};
pub(crate) use scales::Scales;
pub(crate) use tolerances::Tolerances;

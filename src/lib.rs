//! Constrained optimisation: write the functions once, derive the rest.

#[cfg(feature = "formats")]
pub mod formats;
mod linalg;
mod problem;
mod scalar;

pub use problem::*;
pub use scalar::*;

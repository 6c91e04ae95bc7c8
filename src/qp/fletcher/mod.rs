//! Fletcher's primal active-set method for any symmetric Hessian.
//!
//! The [engine] pivots on the [scaled](super::scaled) problem. The [iteration] chooses how it starts,
//! and shows its ending to the optimality check.

pub(super) mod basis;
pub(crate) mod engine;
pub(super) mod iteration;
mod options;
pub(super) mod tolerance;

pub(crate) use options::Options as FletcherOptions;
pub use options::{Active, Fletcher};

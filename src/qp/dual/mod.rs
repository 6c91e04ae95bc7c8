//! The dual active-set method for convex quadratic problems.
//!
//! The [engine](engine) solves for a step from a *centre*. One solve is enough for a definite Hessian.
//! Otherwise the centre moves to the solution and the engine starts again from its active set, which
//! is both the proximal-point iteration and a refinement of the rounding errors.

pub(crate) mod engine;
mod iteration;
mod load;
mod metric;
mod options;
mod pricing;
mod side;

pub use options::DualActiveSet;
pub(crate) use options::Options as DualOptions;

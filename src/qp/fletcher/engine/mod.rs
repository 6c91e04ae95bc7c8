//! The iteration of Fletcher's method, on borrowed data:
//!
//! ```text
//! minimise    gᵀx + ½ xᵀH x + Σ penaltyᵢ violationᵢ(x)
//! subject to  lower ≤ x ≤ upper,   row_lower ≤ A x ≤ row_upper  (the rows of infinite penalty)
//! ```
//!
//! `H` is any symmetric matrix. At the solution `g + H x = Aᵀλ + z`, and a multiplier is positive at
//! a lower bound.
//!
//! The working set is completed to `n` [coordinates](super::basis) by variables that are not on a bound.
//! Each coordinate is *active* (kept on a bound), *free* (the objective is kept least over these),
//! or held where it is by a temporary constraint. The Hessian in the space of the free ones is
//! always [positive definite](reduced). Fletcher, "A general quadratic programming algorithm" (1971),
//! gets that by starting at a vertex; temporary constraints get it at any point.

mod direction;
mod iteration;
mod level;
mod model;
mod pivot;
mod plateau;
mod point;
mod pricing;
mod ratio;
mod reduced;
mod start;
mod state;
#[cfg(test)]
mod tests;

pub(crate) use model::{Model, Outcome, Start};
pub(crate) use point::Side;
pub(crate) use state::Engine;

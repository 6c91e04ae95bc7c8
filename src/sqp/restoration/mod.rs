//! The restoration phase: when the linearised constraints cannot be met, the objective is set aside and the sum
//! of the violations is minimised in a trust region (Fletcher's Sℓ₁QP, 1981).
//!
//! It ends as soon as the linearisation is consistent again. If instead the sum reaches a local minimum, the
//! problem is infeasible near here, which an inconsistent linearisation alone never shows.

mod estimate;
mod iteration;

pub use iteration::Restoration;

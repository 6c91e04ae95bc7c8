//! The tolerances of the verdicts.

use crate::ad::Real;
use crate::linalg::larger;

/// The relative tolerances of the optimality check.
#[derive(Clone, Copy, Debug)]
pub struct Tolerances<F> {
    pub optimality: F,
    pub feasibility: F,
}

impl<F: Real> Tolerances<F> {
    /// The relative error below which a point is worth verifying: two Newton steps lead from there to rounding.
    #[inline]
    pub fn screen(&self) -> F {
        larger(self.optimality, larger(self.optimality, F::EPSILON).sqrt() / F::of(16.0))
    }
}

/// How many times wider the tolerances are for "nearly": halfway to 1, in orders of magnitude, from the default.
pub fn nearly<F: Real>() -> F {
    F::by_precision(36.0, 3300.0)
}

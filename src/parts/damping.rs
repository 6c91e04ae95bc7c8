//! Powell's (1978) damping, which keeps a quasi-Newton method's quadratic programme strictly convex.
//!
//! Where the curvature `sᵀy` along a step is far below the `sᵀBs` that the estimate predicted, BFGS is
//! given `θ y + (1 − θ) B s` in place of the gradient's change `y`.

use crate::ad::Real;

/// One update lowers the curvature along its step to no less than this part.
const LEAST_PART: f64 = 0.2;

/// `θ`: the part of `y` to keep, when `sᵀBs` was `expected` and `sᵀy` was `found`.
pub fn damping<F: Real>(expected: F, found: F) -> F {
    if found < F::of(LEAST_PART) * expected { F::of(1.0 - LEAST_PART) * expected / (expected - found) } else { F::ONE }
}

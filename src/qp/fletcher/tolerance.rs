//! The tolerances of pivoting. All are relative to the data, for a step of SQP may have any length.

use crate::linalg::Element;

/// How far a constraint may be overstepped for the sake of a larger pivot, relative to `‖a‖ ‖x‖∞`.
fn overstep<F: Element>() -> F {
    F::by_precision(5e-7, 1e-12)
}

/// [`overstep`] for a constraint with `‖a‖ ‖x‖∞ = scale`: well within the violation that the caller
/// accepts, unless rounding errors are larger than that.
#[inline]
pub fn overstep_at<F: Element>(scale: F, acceptable: F) -> F {
    (overstep::<F>() * scale).min(acceptable / F::of(16.0)).max(F::EPSILON * scale)
}

/// The same for a step of another method, whose next step makes good what this one oversteps.
#[inline]
pub fn overstep_of_step<F: Element>(scale: F) -> F {
    F::by_precision(1e-6, 1e-11) * scale
}

/// A row is measured as at least this long, relative to the longest. A far shorter one is the noise
/// in a gradient that vanishes, and must not count as much as the others.
pub fn shortest_row<F: Element>() -> F {
    F::by_precision(1e-4, 1e-6)
}

/// A constraint that changes more slowly than this, relative to `‖a‖ ‖d‖∞`, is parallel to `d`.
pub fn parallel<F: Element>() -> F {
    F::by_precision(1e-6, 1e-12)
}

/// A row whose best pivot is below this, relative to the terms that form it, depends on the others.
pub fn dependent<F: Element>() -> F {
    F::by_precision(2e-5, 1e-10)
}

/// Where a pivot is not needed, but only convenient, it must be above [`dependent`] over this.
pub fn caution<F: Element>() -> F {
    F::by_precision(2e-2, 1e-4)
}

/// A sum below this, relative to the sum of the sizes of its terms, may have the wrong sign.
pub fn cancelled<F: Element>() -> F {
    F::by_precision(1e-6, 1e-12)
}

/// The error of a few operations.
pub fn rounding<F: Element>() -> F {
    F::of(4.0) * F::EPSILON
}

/// The least share of an edge's curvature that must survive projection for a fresh factor to take
/// it. A smaller one is found by subtraction too roughly, and is left to the iteration.
pub fn definite<F: Element>() -> F {
    F::by_precision(1e-4, 1e-10)
}

/// A direction that leaves the working set faster than this is corrected once.
pub fn inexact<F: Element>() -> F {
    F::by_precision(1e-6, 1e-13)
}

/// A direction that leaves the working set faster than this calls for new factors.
pub fn worn<F: Element>() -> F {
    F::by_precision(1e-4, 1e-9)
}

/// Entries of a pivot row or column below this, relative to the largest, would only destroy sparsity.
pub fn negligible<F: Element>() -> F {
    F::of(1e-16)
}

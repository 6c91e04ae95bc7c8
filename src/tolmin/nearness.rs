//! How near the point is to each constraint, and the tolerance that gives the method its name.
//!
//! With `Xⱼ` the largest `|xⱼ|` so far, the *relative gap* of a face with limit `b` is
//!
//! ```text
//! |b − aᵀx| / (|b| + Σ |aⱼ| Xⱼ),      negative if the face is violated.
//! ```
//!
//! A face is *near* if this is at most the tolerance. No direction may approach a near face, so only
//! distant ones limit the step, and there are no runs of tiny steps. The tolerance never permits a
//! violation. It falls by stages from 0.01 to the level of rounding errors.

use serde::{Deserialize, Serialize};

use super::polytope::{Face, Polytope, rounding};
use crate::ad::Real;
use crate::linalg::refill;

/// Each stage's tolerance is this part of the last, or of the widest gap of an active face.
const REDUCTION: f64 = 0.1;

/// The least `Xⱼ`, in the variable's unit. Without it, a variable that is zero but for rounding
/// errors would seem far from a bound at zero.
const LEAST_SIZE: f64 = 0.01;

/// The constraints' values at the current point, and the tolerance.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Nearness<F> {
    pub tolerance: F,
    /// `aₖᵀx`.
    pub values: Vec<F>,
    /// `Σ |aₖⱼ| Xⱼ`. The last `n` are `X`.
    pub sizes: Vec<F>,
}

impl<F: Real> Nearness<F> {
    /// Begins again at `x`, forgetting how large the variables have been.
    pub fn reset(&mut self, polytope: &Polytope<F>, x: &[F], tolerance: F) {
        self.tolerance = tolerance.max(rounding());
        refill(&mut self.values, polytope.constraints(), F::ZERO);
        refill(&mut self.sizes, polytope.constraints(), F::ZERO);
        self.move_to(polytope, x);
    }

    /// Takes note of a new point.
    pub fn move_to(&mut self, polytope: &Polytope<F>, x: &[F]) {
        polytope.multiply(x, &mut self.values);
        let (rows, variables) = self.sizes.split_at_mut(polytope.rows.rows());
        let mut has_grown = false;
        for (size, x) in variables.iter_mut().zip(x) {
            let now = x.abs().max(F::of(LEAST_SIZE));
            has_grown |= now > *size;
            *size = size.max(now);
        }
        if has_grown {
            rows.iter_mut().enumerate().for_each(|(i, size)| *size = polytope.rows.row(i).dot_abs(variables));
        }
    }

    /// How far the constraint's value may move towards an inequality's `face`.
    #[inline]
    pub fn gap(&self, polytope: &Polytope<F>, face: Face) -> F {
        face.outward::<F>() * (polytope.limit(face) - self.values[face.index])
    }

    /// What a gap is measured against.
    #[inline]
    pub fn size(&self, polytope: &Polytope<F>, face: Face) -> F {
        polytope.limit(face).abs() + self.sizes[face.index]
    }

    /// Whether the relative gap is at most the tolerance. A missing limit is never near.
    #[inline]
    pub fn is_near(&self, polytope: &Polytope<F>, face: Face) -> bool {
        let gap = self.gap(polytope, face);
        gap < F::INFINITY && gap <= self.tolerance * self.size(polytope, face)
    }

    /// The face of constraint `index` that is violated by more than `allowed`, relative to its size.
    /// Beyond rounding errors, large terms earn nothing, for they may come from a far origin.
    #[inline]
    pub fn violated(&self, polytope: &Polytope<F>, index: usize, allowed: F) -> Option<Face> {
        let face = Face::towards(index, self.values[index] - polytope.upper[index]);
        let (violation, size) = (-self.gap(polytope, face), self.size(polytope, face));
        let granted = || size.min(polytope.units[index].recip());
        (violation > allowed.min(rounding()) * size && violation > allowed * granted()).then_some(face)
    }

    /// Whether this is the last stage, in which active constraints hold as equations.
    pub fn is_final(&self) -> bool {
        self.tolerance <= rounding()
    }

    /// Moves to the next stage's tolerance, at which the `active` face with the widest gap is not near.
    pub fn reduce(&mut self, polytope: &Polytope<F>, active: &[Face], x: &[F]) {
        let relative_gaps = active.iter().map(|&face| self.gap(polytope, face) / self.size(polytope, face));
        self.tolerance = F::of(REDUCTION) * self.tolerance.min(relative_gaps.fold(F::ZERO, F::max));
        if self.tolerance <= F::of(2.0) * rounding() {
            self.reset(polytope, x, rounding());
        }
    }
}

//! The solution of a subproblem.

use serde::{Deserialize, Serialize};

use crate::ad::Real;
use crate::linalg::{in_packs, refill, with_packs};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Step<F> {
    /// The change of each scaled variable.
    pub direction: Vec<F>,
    /// Its largest entry, and the objective's slope along it.
    pub length: F,
    pub slope: F,
    /// One for each row.
    pub multipliers: Vec<F>,
    /// The part of the violation that the step removes, to first order: Powell's `α`.
    pub relaxation: F,
    /// `pᵀHp` for the direction `p`, if it was found in a trust region.
    pub curvature: F,
}

impl<F: Real> Step<F> {
    pub fn reset(&mut self, variables: usize, rows: usize) {
        refill(&mut self.direction, variables, F::ZERO);
        refill(&mut self.multipliers, rows, F::ZERO);
        (self.length, self.slope, self.relaxation, self.curvature) = (F::ZERO, F::ZERO, F::ONE, F::ZERO);
    }

    /// Measures a new direction.
    pub fn measure(&mut self, gradient: &[F]) {
        let (direction, gradient) = (&self.direction[..], &gradient[..self.direction.len()]);
        [self.length, self.slope] =
            with_packs!(|simd| in_packs!(simd, direction.len(), |at, length: largest, slope: sum| {
                (length, slope) = (length.max(at.get(direction).abs()), slope + at.get(direction) * at.get(gradient));
            }));
    }

    /// Whether this differs little enough from `other` to be a second-order correction of it.
    pub fn is_near(&self, other: &Self) -> bool {
        let most = other.length / F::of(2.0);
        self.direction.iter().zip(&other.direction).all(|(&a, &b)| (a - b).abs() <= most)
    }
}

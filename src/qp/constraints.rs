//! Bounds and linear rows, as the QP engines borrow them, and as they bound a step from a given point.

use serde::{Deserialize, Serialize};

use crate::ad::Real;
use crate::linalg::{RowMatrix, in_packs, with_packs};
use crate::problem::Description;

/// `lower ≤ x ≤ upper` and `row_lower ≤ rows x ≤ row_upper`.
#[derive(Clone, Copy, Debug)]
pub struct Constraints<'a, F> {
    pub lower: &'a [F],
    pub upper: &'a [F],
    pub rows: &'a RowMatrix<F>,
    pub row_lower: &'a [F],
    pub row_upper: &'a [F],
}

impl<'a, F: Real> Constraints<'a, F> {
    /// The bounds and the linear constraints of a problem.
    pub fn of(description: &'a Description<F>) -> Self {
        let Description { lower, upper, linear, row_lower, row_upper, nonlinear, .. } = description;
        Self { lower, upper, rows: linear, row_lower: &row_lower[*nonlinear..], row_upper: &row_upper[*nonlinear..] }
    }
}

/// The bounds on a step and on its product with each row.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Shifted<F> {
    pub lower: Vec<F>,
    pub upper: Vec<F>,
    pub row_lower: Vec<F>,
    pub row_upper: Vec<F>,
}

impl<F: Real> Shifted<F> {
    /// The bounds for a step from `x`, where the rows have `values`.
    pub fn set(&mut self, constraints: Constraints<'_, F>, x: &[F], values: &[F]) {
        let Constraints { lower, upper, row_lower, row_upper, .. } = constraints;
        let parts = [
            ((&mut self.lower, &mut self.upper), (lower, upper), x),
            ((&mut self.row_lower, &mut self.row_upper), (row_lower, row_upper), values),
        ];
        with_packs!(|simd| for ((back, ahead), (lower, upper), from) in parts {
            let n = from.len();
            back.resize(n, F::ZERO);
            ahead.resize(n, F::ZERO);
            let (back, ahead, lower, upper) = (&mut back[..n], &mut ahead[..n], &lower[..n], &upper[..n]);
            in_packs!(simd, n, |at| {
                at.set(back, at.get(lower) - at.get(from));
                at.set(ahead, at.get(upper) - at.get(from));
            });
        });
    }

    /// Asks the given rows to remove only this part of their violations.
    pub fn relax(&mut self, rows: std::ops::Range<usize>, part: F) {
        for (lower, upper) in self.row_lower[rows.clone()].iter_mut().zip(&mut self.row_upper[rows]) {
            let is_equality = lower == upper;
            if is_equality || *lower > F::ZERO {
                *lower *= part;
            }
            if is_equality || *upper < F::ZERO {
                *upper *= part;
            }
        }
    }

    pub fn with<'a>(&'a self, rows: &'a RowMatrix<F>) -> Constraints<'a, F> {
        Constraints {
            lower: &self.lower,
            upper: &self.upper,
            rows,
            row_lower: &self.row_lower,
            row_upper: &self.row_upper,
        }
    }
}

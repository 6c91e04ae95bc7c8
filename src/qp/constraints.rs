//! Bounds and linear rows, as the QP engines borrow them, and as they bound a step from a given point.

use serde::{Deserialize, Serialize};

use crate::ad::Real;
use crate::linalg::equilibration::{Data, Equilibration};
use crate::linalg::{RowMatrix, in_packs, with_packs};
use crate::problem::{Description, Quadratic};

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

    /// The bounds of a variable or, numbered after the variables, of a row.
    #[inline]
    pub fn range(&self, index: usize) -> (F, F) {
        match index.checked_sub(self.lower.len()) {
            Some(row) => (self.row_lower[row], self.row_upper[row]),
            None => (self.lower[index], self.upper[index]),
        }
    }

    /// The size that its bounds suggest for a variable or a row: their distance, which no origin changes, or else
    /// the one that is finite.
    pub fn size(&self, index: usize) -> F {
        let (lower, upper) = self.range(index);
        if (upper - lower).is_normal() { upper - lower } else { lower.abs().min(upper.abs()) }
    }

    /// Chooses units for the variables and the rows, with the objective's help if it is quadratic. The variables'
    /// are the user's `scales`, unless that is empty.
    pub fn equilibrate(&self, quadratic: Option<&Quadratic<F>>, scales: &[F], equilibration: &mut Equilibration<F>) {
        let (hessian, slopes) = (quadratic.map(|q| &q.hessian), quadratic.map_or(&[][..], |q| &q.gradient));
        equilibration.choose(Data { rows: self.rows, hessian, slopes, size: &|index| self.size(index) }, scales);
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

    /// Changes to these units of the variables and then of the rows.
    pub fn divide(&mut self, units: &[F]) {
        for (bounds, row_bounds) in [(&mut self.lower, &mut self.row_lower), (&mut self.upper, &mut self.row_upper)] {
            bounds.iter_mut().chain(row_bounds).zip(units).for_each(|(bound, &unit)| *bound /= unit);
        }
    }

    /// Takes away the bounds of a variable or, numbered after the variables, of a row.
    pub fn remove(&mut self, index: usize) {
        let (lower, upper) = match index.checked_sub(self.lower.len()) {
            Some(row) => (&mut self.row_lower[row], &mut self.row_upper[row]),
            None => (&mut self.lower[index], &mut self.upper[index]),
        };
        (*lower, *upper) = (-F::INFINITY, F::INFINITY);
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

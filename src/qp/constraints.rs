//! Bounds and linear rows, as the QP engines borrow them.

use crate::linalg::RowMatrix;
use crate::problem::Description;
use crate::scalar::Real;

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

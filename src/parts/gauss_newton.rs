//! The Gauss-Newton matrix `JᵀW J` of a least-squares objective, for general methods that have no Hessian.
//!
//! `W` holds the loss's weights `ψ/r`. The matrix needs only first derivatives and is never indefinite. It is the
//! Hessian but for the curvature of the residuals, which matters little where they are small.

use std::sync::Arc;

use super::normal::Normal;
use crate::ad::Real;
use crate::linalg::sparse::{Pattern, SparseMatrix};
use crate::linalg::{Matrix, all_finite, axpy, refill, scale};
use crate::problem::{Calls, Derivatives, Description, Error, Loss};
use crate::run::{Flow, Run};

/// Memory for forming the matrix. Nothing in it carries over to another point.
#[derive(Clone, Debug, Default)]
pub struct GaussNewton<F> {
    residuals: Vec<F>,
    dense: Matrix<F>,
    sparse: SparseMatrix<F>,
    normal: Normal,
    pattern: Arc<Pattern>,
    work: Vec<F>,
}

/// Whether a problem has residuals with their gradients.
pub fn has_gauss_newton<F: Real>(description: &Description<F>) -> bool {
    description.squares.is_some() && description.derivatives != Derivatives::None
}

impl<F: Real> GaussNewton<F> {
    /// Evaluates the residuals, and returns their loss. With fewer of them than variables the matrix is singular, and
    /// of no use.
    fn evaluate(&mut self, calls: &mut Calls<'_, F>, x: &[F]) -> Flow<Option<Loss>> {
        let Some(squares) = calls.evaluator.description.squares else { return Ok(None) };
        calls.residuals(x, &mut self.residuals)?;
        Ok((self.residuals.len() >= x.len()).then_some(squares.loss))
    }

    /// Writes the whole matrix at `x`, and says whether that could be done.
    pub fn write(&mut self, run: &mut Run<'_, F>, x: &[F], matrix: &mut Matrix<F>) -> Flow<bool> {
        let calls = &mut Calls::from(run.evaluator());
        let Some(loss) = self.evaluate(calls, x)? else { return Ok(false) };
        let (m, n) = (self.residuals.len(), x.len());
        if Error::check_dense::<F>(m.saturating_mul(n), 0).is_err() {
            return Ok(false);
        }
        self.dense.reset(m, n);
        calls.with(|residuals| residuals.jacobian(x, self.dense.entries_mut()))?;
        matrix.reset(n, n);
        for (i, &residual) in self.residuals.iter().enumerate() {
            let (row, weight) = (self.dense.row(i), loss.weight_and_curvature(residual).0);
            for (j, &entry) in row.iter().enumerate().filter(|(_, entry)| **entry != F::ZERO) {
                axpy(weight * entry, row, matrix.row_mut(j));
            }
        }
        Ok(all_finite(matrix.entries()))
    }

    /// Writes its lower triangle likewise, if the residuals' structure is known and keeps it sparse.
    pub fn write_sparse(&mut self, run: &mut Run<'_, F>, x: &[F], matrix: &mut SparseMatrix<F>) -> Flow<bool> {
        let calls = &mut Calls::from(run.evaluator());
        let Some(loss) = self.evaluate(calls, x)? else { return Ok(false) };
        if !calls.with_trace(|residuals, trace| residuals.sparse_jacobian(x, trace, &mut self.sparse))? {
            return Ok(false);
        }
        let SparseMatrix { pattern, values } = &mut self.sparse;
        if self.normal.jacobian != *pattern {
            let Ok(normal) = Normal::new(pattern) else { return Ok(false) };
            (self.pattern, self.normal) = (Arc::new(normal.pattern.clone()), normal);
        }
        if !self.normal.long.is_empty() {
            return Ok(false);
        }
        for (i, &residual) in self.residuals.iter().enumerate().take(pattern.rows()) {
            scale(loss.weight_and_curvature(residual).0.sqrt(), &mut values[pattern.range(i)]);
        }
        refill(&mut self.work, x.len(), F::ZERO);
        matrix.reset(&self.pattern);
        self.normal.assemble(values, &mut self.work, &mut matrix.values);
        Ok(all_finite(&matrix.values))
    }
}

//! Derivatives in sparse form, for any problem.

use std::sync::Arc;

use super::{Evaluator, Halt, Point};
use crate::ad::Real;
use crate::linalg::sparse::{Pattern, SparseMatrix};
use crate::linalg::{Matrix, all_finite};

/// The patterns of a problem's derivatives, found when they are first wanted.
#[derive(Clone, Debug, Default)]
pub struct Sparsity {
    jacobian: Option<Arc<Pattern>>,
    hessian: Option<Arc<Pattern>>,
}

fn full(rows: usize, columns: usize, length: impl Fn(usize) -> usize) -> Arc<Pattern> {
    let mut pattern = Pattern::new(columns);
    (0..rows).for_each(|i| pattern.push_row(0..length(i) as u32));
    Arc::new(pattern)
}

impl<F: Real> Evaluator<'_, F> {
    /// Fills `point.sparse`, and says whether all of it is finite.
    pub(super) fn differentiate_sparse(&mut self, point: &mut Point<F>, sizes: &[F]) -> Result<bool, Halt> {
        let (rows, n) = (self.description.functions(), point.x.len());
        let mut dense = Point::default();
        dense.reset(self.description, &point.x);
        dense.values.copy_from_slice(&point.values);
        let is_finite = self.differentiate(&mut dense, sizes)?;
        let sparse = point.sparse.get_or_insert_default();
        sparse.reset(self.memory.sparsity.jacobian.get_or_insert_with(|| full(rows, n, |_| n)));
        sparse.values.copy_from_slice(dense.jacobian.entries());
        point.is_rough = dense.is_rough;
        Ok(is_finite)
    }

    /// Writes the lower triangle of the Lagrangian's Hessian, given a multiplier for each entry, and says whether
    /// it is finite. The problem must have second derivatives.
    pub fn sparse_hessian(&mut self, x: &[F], multipliers: &[F], hessian: &mut SparseMatrix<F>) -> Result<bool, Halt> {
        let mut dense = Matrix::default();
        self.hessian(x, multipliers, &mut dense)?;
        hessian.reset(self.memory.sparsity.hessian.get_or_insert_with(|| full(x.len(), x.len(), |i| i + 1)));
        (0..x.len()).for_each(|i| hessian.values[hessian.pattern.range(i)].copy_from_slice(&dense.row(i)[..=i]));
        Ok(all_finite(&hessian.values))
    }
}

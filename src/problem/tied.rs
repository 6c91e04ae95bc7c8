//! Sparse derivatives at a point where a trace met [ties](crate::ad::ties).

use std::sync::Arc;

use super::evaluator::Evaluator;
use super::halt::Halt;
use super::limit::Tied;
use super::point::Point;
use crate::ad::{Real, ties};
use crate::linalg::all_finite;
use crate::linalg::sparse::SparseMatrix;

/// Writes a derivative at a point by the chain rule.
type ChainRule<'a, E, F> = &'a mut dyn FnMut(&mut E, &[F], &mut SparseMatrix<F>) -> Result<bool, Halt>;

impl<F: Real> Evaluator<'_, F> {
    /// Fills `point.sparse`, and says whether all of it is finite.
    pub(super) fn sparse_jacobian(&mut self, point: &mut Point<F>, sizes: &[F]) -> Result<bool, Halt> {
        let is_finite = self.differentiate_sparse(point, sizes)?;
        if self.memory.sparsity.trace.ties() == 0 {
            return Ok(is_finite);
        }
        let mut beside = point.clone();
        self.take_limit(1, &point.x, point.sparse.get_or_insert_default(), &mut |evaluator, x, jacobian| {
            beside.x.copy_from_slice(x);
            let is_finite = evaluator.differentiate_sparse(&mut beside, sizes)?;
            std::mem::swap(jacobian, beside.sparse.get_or_insert_default());
            Ok(is_finite)
        })
    }

    /// Writes the lower triangle of the Lagrangian's Hessian, given a multiplier for each entry, and says whether
    /// it is finite. The problem must have second derivatives.
    pub fn sparse_hessian(&mut self, x: &[F], multipliers: &[F], hessian: &mut SparseMatrix<F>) -> Result<bool, Halt> {
        let is_finite = self.chain_hessian(x, multipliers, hessian)?;
        if self.memory.sparsity.trace.ties() == 0 {
            return Ok(is_finite);
        }
        self.take_limit(2, x, hessian, &mut |evaluator, x, hessian| evaluator.chain_hessian(x, multipliers, hessian))
    }

    /// The branch beside a tie usually has more entries. That widens the pattern, and the limit is then taken again.
    fn take_limit(
        &mut self,
        order: u8,
        x: &[F],
        matrix: &mut SparseMatrix<F>,
        rule: ChainRule<'_, Self, F>,
    ) -> Result<bool, Halt> {
        let (problem, description, mut beside) = (self.problem, self.description, SparseMatrix::default());
        let tied = Tied { x, description, functions: description.functions() };
        loop {
            let (pattern, mut has_widened) = (Arc::clone(&matrix.pattern), false);
            let derivatives = &mut |x: &[F], entries: &mut [F]| {
                let is_done = rule(self, x, &mut beside).is_ok();
                ties::add(self.memory.sparsity.trace.ties());
                has_widened |= is_done && beside.pattern != pattern;
                (is_done && !has_widened).then(|| entries.copy_from_slice(&beside.values)).is_some()
            };
            tied.take_limit(order, &mut |x, values| problem.values(x, values).is_ok(), derivatives, &mut matrix.values);
            self.interrupt.poll()?;
            if !has_widened {
                return Ok(all_finite(&matrix.values));
            }
            rule(self, x, matrix)?;
        }
    }
}

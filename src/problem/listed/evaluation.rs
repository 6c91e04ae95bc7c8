//! Fills listed patterns, from the problem or by differences, for sparse methods and for dense ones.

use std::mem::take;

use super::groups::{Groups, Stencil};
use super::memory::HessianDifferences;
use crate::ad::Real;
use crate::linalg::sparse::SparseMatrix;
use crate::linalg::{Matrix, assign, refill, scale};
use crate::problem::dense::{spread, spread_symmetric};
use crate::problem::description::Derivatives;
use crate::problem::evaluator::{Evaluations, Evaluator, call};
use crate::problem::halt::Halt;
use crate::problem::point::Point;
use crate::problem::sparsity::Sparsity;

impl<F: Real> Evaluator<'_, F> {
    /// Fills a zero Jacobian that has the listed pattern, and says whether it is made of forward differences.
    pub(in crate::problem) fn listed_jacobian(
        &mut self,
        (x, values, sizes): (&[F], &[F], &[F]),
        entries: &mut [F],
    ) -> Result<bool, Halt> {
        let Self { description, problem, max_evaluations, interrupt, .. } = *self;
        let Evaluations { count, differences, sparsity: Sparsity { listed, entries: room, .. }, .. } =
            &mut *self.memory;
        let (sorted, functions) =
            (listed.jacobian.as_ref().expect("the pattern has been found"), description.functions());
        let columns = (description.derivatives == Derivatives::None).then(|| {
            listed.columns.get_or_insert_with(|| {
                let has_known = (0..functions).any(|i| problem.knows_gradient(i));
                (Groups::of_jacobian(&sorted.pattern, |i| !problem.knows_gradient(i)), has_known)
            })
        });
        if columns.as_ref().is_none_or(|(_, has_known)| *has_known) {
            sorted.add(room, entries, |listed| problem.sparse_jacobian(x, listed))?;
            if description.goal.is_negated() {
                scale(-F::ONE, &mut entries[..sorted.pattern.range(description.objectives - 1).end]);
            }
        }
        let Some((columns, _)) = columns else { return Ok(false) };
        let (is_central, relative_step) = (differences.is_central, differences.relative_step());
        let at = Stencil { description, x, values: &values[..functions], sizes, is_central, relative_step };
        columns.estimate(&at, entries, &mut |x, values| {
            interrupt.poll()?;
            call(|x, values| problem.values_to_difference(x, values), description, x, values, count, max_evaluations)
        })?;
        Ok(!is_central)
    }

    /// Fills a zero Hessian that has the listed pattern. The weights in memory must be those of the multipliers.
    pub(in crate::problem) fn listed_hessian(
        &mut self,
        x: &[F],
        multipliers: &[F],
        hessian: &mut SparseMatrix<F>,
    ) -> Result<(), Halt> {
        let Self { description, problem, .. } = *self;
        let Sparsity { listed, entries: room, weights, .. } = &mut self.memory.sparsity;
        if !description.listings.is_hessian_differenced {
            let sorted = listed.hessian.as_ref().expect("the pattern has been found");
            return sorted.add(room, &mut hessian.values, |listed| problem.sparse_hessian(x, weights, listed));
        }
        let new = || HessianDifferences { columns: Groups::of_hessian(&hessian.pattern), ..Default::default() };
        let mut memory = listed.hessian_differences.take().unwrap_or_else(new);
        let HessianDifferences { columns, point, gradient } = &mut memory;
        let mut lagrangian_gradient = |x: &[F], gradient: &mut [F]| {
            point.reset_sparse(description, x);
            self.differentiate(point, &[])?;
            gradient.fill(F::ZERO);
            point.add_lagrangian_gradient(description, &multipliers[..description.functions()], F::ONE, gradient);
            Ok(())
        };
        refill(gradient, x.len(), F::ZERO);
        lagrangian_gradient(x, gradient)?;
        let at = Stencil {
            description,
            x,
            values: gradient,
            sizes: &[],
            is_central: true,
            relative_step: F::EPSILON.cbrt(),
        };
        columns.estimate(&at, &mut hessian.values, &mut lagrangian_gradient)?;
        self.memory.sparsity.listed.hessian_differences = Some(memory);
        Ok(())
    }

    /// As [`differentiate`](Self::differentiate), for a dense point of a problem that lists its Jacobian's pattern.
    pub(in crate::problem) fn spread_jacobian(&mut self, point: &mut Point<F>, sizes: &[F]) -> Result<bool, Halt> {
        let mut sparse = take(&mut self.memory.sparsity.listed.point);
        sparse.reset_sparse(self.description, &point.x);
        assign(&mut sparse.values, &point.values);
        let is_finite = self.differentiate(&mut sparse, sizes)?;
        let SparseMatrix { pattern, values } = sparse.sparse.as_ref().expect("the point is sparse");
        point.jacobian.entries_mut().fill(F::ZERO);
        spread(pattern, values, point.jacobian.entries_mut());
        (point.is_rough, self.memory.sparsity.listed.point) = (sparse.is_rough, sparse);
        Ok(is_finite)
    }

    /// As [`hessian`](Self::hessian), for a problem that lists its Hessian's pattern.
    pub(in crate::problem) fn spread_hessian(
        &mut self,
        x: &[F],
        multipliers: &[F],
        hessian: &mut Matrix<F>,
    ) -> Result<bool, Halt> {
        let mut triangle = take(&mut self.memory.sparsity.listed.triangle);
        let is_finite = self.sparse_hessian(x, multipliers, &mut triangle)?;
        hessian.reset(x.len(), x.len());
        spread_symmetric(&triangle.pattern, &triangle.values, hessian.entries_mut());
        self.memory.sparsity.listed.triangle = triangle;
        Ok(is_finite)
    }
}

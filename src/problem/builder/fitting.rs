//! The residuals of a least-squares problem that is made of closures.

use std::cell::RefCell;

use super::group::Group;
use crate::ad::{Real, Trace};
use crate::linalg::sparse::SparseMatrix;
use crate::problem::halt::Halt;
use crate::problem::residuals::{Residuals, Squares};

/// A problem's groups, of which the first is the residuals.
pub struct First<'g, 'a, F>(pub &'g RefCell<Vec<Group<'a, F>>>, pub Squares);

impl<F: Real> Residuals<F> for First<'_, '_, F> {
    fn squares(&self) -> Squares {
        self.1
    }

    fn values(&self, x: &[F], values: &mut Vec<F>) -> Result<(), Halt> {
        self.0.borrow_mut()[0].list_residuals(x, values)
    }

    fn jacobian(&self, x: &[F], jacobian: &mut [F]) -> Result<(), Halt> {
        self.0.borrow_mut()[0].gradients.as_mut().map_or(Ok(()), |gradients| gradients(x, jacobian))
    }

    fn hessian(&self, x: &[F], weights: &[F], sum: &mut [F]) -> Result<(), Halt> {
        self.0.borrow_mut()[0].hessian.as_mut().map_or(Ok(()), |hessian| hessian(x, weights, sum))
    }

    fn sparse_jacobian(&self, x: &[F], _: &mut Trace<F>, jacobian: &mut SparseMatrix<F>) -> Result<bool, Halt> {
        let group = &self.0.borrow()[0];
        group.listed_jacobian.as_ref().map_or(Ok(false), |listed| listed.write((x, &[]), group.count, jacobian))
    }

    fn sparse_hessian(&self, at: (&[F], &[F]), _: &mut Trace<F>, hessian: &mut SparseMatrix<F>) -> Result<bool, Halt> {
        self.0.borrow()[0].listed_hessian.as_ref().map_or(Ok(false), |listed| listed.write(at, at.0.len(), hessian))
    }
}

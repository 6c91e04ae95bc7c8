//! What a run keeps for derivatives with a listed pattern. All of it follows from the description.

use super::groups::Groups;
use super::listing::Sorted;
use crate::linalg::sparse::SparseMatrix;
use crate::problem::point::Point;

#[derive(Clone, Debug, Default)]
pub struct ListedMemory<F> {
    pub jacobian: Option<Sorted>,
    pub hessian: Option<Sorted>,
    /// For a Jacobian by differences, with whether the problem gives some of its rows.
    pub columns: Option<(Groups<F>, bool)>,
    pub hessian_differences: Option<HessianDifferences<F>>,
    /// Sparse derivatives on their way to a dense method.
    pub point: Point<F>,
    pub triangle: SparseMatrix<F>,
}

/// Memory for a Hessian by differences of the Lagrangian's gradient.
#[derive(Clone, Debug, Default)]
pub struct HessianDifferences<F> {
    pub columns: Groups<F>,
    pub point: Point<F>,
    pub gradient: Vec<F>,
}

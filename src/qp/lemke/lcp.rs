//! The linear complementarity problem.

use super::options::Lemke;
use crate::ad::Real;
use crate::linalg::RowMatrix;
use crate::problem::{Description, Error, Halt, Problem, validate_finite, validate_rows};
use crate::qp::coefficients::Coefficients;
use crate::qp::program::Qp;
use crate::solution::Solution;

/// A linear complementarity problem: find `z ≥ 0` such that `w = M z + q ≥ 0` and `wᵀz = 0`.
///
/// As a [`Problem`] it is to minimise the gap `wᵀz` subject to the inequalities. So in its
/// [`Solution`], `x` is `z`, `objective` is the gap, and `constraints` is `M z`. Give it to [`Lemke`]:
/// other solvers may end at a local minimum whose gap is not zero.
///
/// ```
/// use karush::qp::{Lcp, Lemke};
/// use nalgebra::dmatrix;
///
/// let lcp = Lcp::new(&dmatrix![2.0, 1.0; -1.0, 1.0], &[-4.0, 3.0])?;
/// let solution = Lemke::new().solve_lcp(&lcp)?;
/// assert_eq!(solution.status, karush::Status::Optimal);
/// assert_eq!((lcp.w(&solution.x)?, solution.x), (vec![0.0, 1.0], vec![2.0, 0.0]));
/// # Ok::<(), karush::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Lcp<F = f64> {
    gap: Qp<F>,
}

impl<F: Real> Lcp<F> {
    /// The problem with the square matrix `m`, dense or sparse, and the vector `q`.
    ///
    /// # Errors
    /// If the sizes do not match, or an entry is not finite.
    pub fn new(m: &impl Coefficients<F>, q: &[F]) -> Result<Self, Error> {
        if q.is_empty() {
            return Err(Error::Empty { what: "q" });
        }
        let (rows, columns) = m.size();
        Error::check_length("each column of M", rows, q.len())?;
        Error::check_length("each row of M", columns, q.len())?;
        validate_finite("q's entry", q)?;
        let mut matrix = RowMatrix::default();
        matrix.reset(columns);
        m.append_to(&mut matrix);
        validate_rows("an entry of M in row", &matrix, 0)?;
        let entries = (0..rows).flat_map(|i| matrix.row(i).nonzeros().flat_map(move |(j, v)| [(i, j, v), (j, i, v)]));
        let gap = Qp::from_triplets(&entries.collect::<Vec<_>>(), q)?
            .with_bounds(q.iter().map(|_| 0.0..))?
            .with_rows(m, q.iter().map(|q| -q.widen()..))?;
        Ok(Self { gap })
    }

    /// Replaces `q`, without allocating.
    ///
    /// # Errors
    /// If its length is not the order, or an entry is not finite.
    pub fn set_q(&mut self, q: &[F]) -> Result<(), Error> {
        Error::check_length("q", q.len(), self.order())?;
        validate_finite("q's entry", q)?;
        self.gap.set_gradient(q)?;
        q.iter().enumerate().try_for_each(|(i, q)| self.gap.set_row_bounds(i, -q.widen()..))
    }

    /// The length of `z`.
    pub fn order(&self) -> usize {
        self.gap.variables()
    }

    /// `w = M z + q`.
    ///
    /// # Errors
    /// If the length of `z` is not the order.
    pub fn w(&self, z: &[F]) -> Result<Vec<F>, Error> {
        Error::check_length("z", z.len(), self.order())?;
        let product = |i: usize| self.gap.row(i).map(|(j, entry)| entry * z[j]).sum::<F>();
        Ok(self.gap.gradient().iter().enumerate().map(|(i, &q)| product(i) + q).collect())
    }
}

impl Lemke {
    /// Solves a linear complementarity problem.
    ///
    /// # Errors
    /// As [`solve`](Self::solve).
    pub fn solve_lcp<F: Real>(&self, lcp: &Lcp<F>) -> Result<Solution<F>, Error> {
        self.solve_qp(&lcp.gap)
    }
}

impl<F: Real> Problem<F> for Lcp<F> {
    fn describe(&self, start: &[F], description: &mut Description<F>) -> Result<(), Halt> {
        self.gap.describe(start, description)
    }

    fn values(&self, x: &[F], values: &mut [F]) -> Result<(), Halt> {
        self.gap.values(x, values)
    }

    fn gradients(&self, x: &[F], gradients: &mut [F]) -> Result<(), Halt> {
        self.gap.gradients(x, gradients)
    }

    fn hessian(&self, x: &[F], weights: &[F], hessian: &mut [F]) -> Result<(), Halt> {
        self.gap.hessian(x, weights, hessian)
    }
}

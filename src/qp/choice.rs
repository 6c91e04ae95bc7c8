//! Which solver suits a quadratic programme.

use crate::ad::Real;
use crate::linalg::RowMatrix;
use crate::problem::{Description, Quadratic};
use crate::solution::Status;

/// Up to this many variables, dense factors cost less than setting up sparse ones.
const SMALL: usize = 90;

/// A problem is dense if its matrices have one nonzero in this many entries.
const DENSE_SHARE: usize = 8;

/// A solver of quadratic programmes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Choice {
    DualActiveSet,
    Fletcher,
    ReducedGradient,
}

impl Choice {
    /// The solver to try when this one has ended with `status`, if another may do better.
    pub fn after(self, status: Status) -> Option<Self> {
        match (self, status) {
            (Self::DualActiveSet, Status::Nonconvex) => Some(Self::Fletcher),
            (Self::ReducedGradient, _) => None,
            (_, Status::Stalled | Status::NearlyOptimal | Status::Nonconvex) => Some(Self::ReducedGradient),
            _ => None,
        }
    }
}

/// The solver to try first on a problem with only linear constraints. It takes time linear in the data, so it
/// does not settle convexity: the dual method's own factorisation does, and [`Choice::after`] follows.
pub(crate) fn choose<F: Real>(description: &Description<F>) -> Choice {
    let Some(Quadratic { hessian, .. }) = description.as_quadratic() else { return Choice::ReducedGradient };
    let (n, m) = (description.variables(), description.constraints());
    let stored = hessian.values().len() + description.linear.values().len();
    if n > SMALL && stored.saturating_mul(DENSE_SHARE) < n.saturating_mul(n + m) {
        return Choice::ReducedGradient;
    }
    let diagonal = |j: usize| hessian.row(j).entry(j);
    let least = (0..n).map(diagonal).fold(F::INFINITY, F::min);
    if least > F::ZERO {
        Choice::DualActiveSet
    } else if least < F::ZERO || has_full_rows(&description.linear) {
        Choice::Fletcher
    } else {
        Choice::ReducedGradient
    }
}

/// Whether most coefficients are nonzero, so that a sparse basis would only cost more than a dense one.
fn has_full_rows<F: Real>(rows: &RowMatrix<F>) -> bool {
    2 * rows.values().iter().filter(|&&value| value != F::ZERO).count() > rows.rows() * rows.columns()
}

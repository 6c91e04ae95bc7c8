//! Whether a Hessian is positive semidefinite.
//!
//! The signs of the diagonal, or its dominance (Gershgorin 1931), settle many cases at once. Otherwise the matrix
//! is scaled to a unit diagonal, which is the same in any units, and given to Cholesky's factorisation.

use serde::{Deserialize, Serialize};

use crate::ad::Real;
use crate::linalg::memory::is_granted;
use crate::linalg::sparse::{Compressed, Elimination, Ending, Pivoting};
use crate::linalg::{RowMatrix, Triangle};

/// A matrix with one stored number in this many entries is factorised as a dense one, if there is room.
const DENSE_SHARE: usize = 4;

/// Rounding in the data and in the factors leaves a semidefinite matrix with eigenvalues above minus this.
fn shift<F: Real>() -> F {
    F::by_precision(1e-4, 1e-10)
}

/// What is known of the Hessian.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Convexity<F: Real> {
    verdict: Option<bool>,
    /// The most room in which the factorisation has failed to fit.
    tried: usize,
    /// The factors that give the Hessian a unit diagonal, and the result in either form.
    #[serde(skip)]
    scales: Vec<F>,
    #[serde(skip)]
    dense: Triangle<F>,
    #[serde(skip)]
    sparse: Compressed<F>,
    #[serde(skip)]
    lines: Vec<u32>,
    #[serde(skip)]
    elimination: Elimination<F>,
}

impl<F: Real> Convexity<F> {
    /// Prepares for another Hessian.
    pub fn forget(&mut self) {
        (self.verdict, self.tried) = (None, 0);
    }

    /// Whether the Hessian is positive semidefinite; `None` if to find out needs factors of more than `room`
    /// entries, or more memory than there is. If it has been scaled, `units` are those of the variables.
    pub fn of(&mut self, hessian: &RowMatrix<F>, units: &[F], room: usize) -> Option<bool> {
        if self.verdict.is_none() && room / 2 >= self.tried {
            (self.verdict, self.tried) = (self.decide(hessian, units, room), room);
        }
        self.verdict
    }

    fn decide(&mut self, hessian: &RowMatrix<F>, units: &[F], room: usize) -> Option<bool> {
        // A diagonal that dominates is most likely to do so in the user's units.
        let (n, unit) = (hessian.rows(), |j: usize| units.get(j).copied().unwrap_or(F::ONE));
        let mut is_dominant = true;
        self.scales.clear();
        for j in 0..n {
            let diagonal = hessian.row(j).entry(j);
            let sum: F = hessian.row(j).nonzeros().map(|(i, entry)| entry.abs() / unit(i)).sum();
            if diagonal <= F::ZERO && sum > F::ZERO {
                return Some(false);
            }
            is_dominant &= sum <= (F::of(2.0) + shift()) * diagonal / unit(j);
            self.scales.push(diagonal.sqrt().recip());
        }
        let square = n.saturating_mul(n);
        if is_dominant {
            Some(true)
        } else if square <= room.min(DENSE_SHARE * hessian.values().len()) {
            is_granted(square * size_of::<F>()).then(|| self.factorise_dense(hessian))
        } else {
            self.factorise_sparse(hessian, room)
        }
    }

    fn factorise_dense(&mut self, hessian: &RowMatrix<F>) -> bool {
        self.dense.reset(hessian.rows());
        self.dense.set_identity(hessian.rows(), F::ONE + shift());
        for (j, &scale) in self.scales.iter().enumerate() {
            let (row, beyond) = (self.dense.row_mut(j), hessian.row(j).nonzeros().filter(|entry| entry.0 > j));
            beyond.for_each(|(i, entry)| row[i - j] = entry * scale * self.scales[i]);
        }
        self.dense.factorise()
    }

    fn factorise_sparse(&mut self, hessian: &RowMatrix<F>, room: usize) -> Option<bool> {
        let entries = hessian.values().len() + hessian.rows();
        if !is_granted(entries * size_of::<(u32, F)>()) {
            return None;
        }
        self.sparse.clear();
        self.sparse.reserve(entries);
        for (j, &scale) in self.scales.iter().enumerate() {
            let others = hessian.row(j).nonzeros().filter(|entry| entry.0 != j);
            others.for_each(|(i, entry)| self.sparse.push(i, entry * scale * self.scales[i]));
            self.sparse.push_line([(j as u32, F::ONE + shift())]);
        }
        self.lines.clear();
        self.lines.extend(0..hessian.rows() as u32);
        match self.elimination.run(&self.sparse, &self.lines, Pivoting::Diagonal, room) {
            Ending::Complete => Some(true),
            Ending::NotDefinite => Some(false),
            Ending::OutOfRoom => None,
        }
    }
}

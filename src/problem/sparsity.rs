//! What a run remembers of the patterns of its derivatives.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::listed::memory::ListedMemory;
use super::point::Point;
use crate::ad::Trace;
use crate::linalg::sparse::{Pattern, SparseMatrix};
use crate::linalg::{Element, Matrix, refill};

/// The patterns of a problem's derivatives, found when they are first wanted, and memory for filling them.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Sparsity<F> {
    pub(super) jacobian: Cover,
    pub(super) hessian: Cover,
    #[serde(skip)]
    pub(super) trace: Trace<F>,
    #[serde(skip)]
    pub(super) listed: ListedMemory<F>,
    /// The functions' weights in a Hessian, in the user's signs.
    #[serde(skip)]
    pub(super) weights: Vec<F>,
    /// Derivatives as the problem gives them, on their way to another form.
    #[serde(skip)]
    pub(super) entries: Vec<F>,
    #[serde(skip)]
    pub(super) dense_point: Point<F>,
    #[serde(skip)]
    pub(super) dense_hessian: Matrix<F>,
}

/// The pattern that the solver sees. If the functions branch, it covers those of all the branches met so far, so that
/// a branch that comes and goes does not cost a new analysis of the factorisation each time.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Cover {
    /// That of the functions at the latest point.
    #[serde(skip)]
    pub own: Option<Arc<Pattern>>,
    /// For functions that branch. It depends on the run's path, so a checkpoint keeps it.
    widened: Option<Arc<Pattern>>,
}

impl Cover {
    /// The solver's pattern, once the functions have been found to have this one.
    pub fn include(&mut self, own: &Arc<Pattern>, may_branch: bool) -> Arc<Pattern> {
        if !self.own.as_ref().is_some_and(|known| Arc::ptr_eq(known, own)) {
            self.own = Some(Arc::clone(own));
            if may_branch || self.widened.is_some() {
                self.widened = Some(self.widened.take().map_or_else(|| Arc::clone(own), |old| union(old, own)));
            }
        }
        Arc::clone(self.widened.as_ref().unwrap_or(own))
    }

    /// Fills a zero matrix that has the solver's pattern, where `write` gives the entries of the functions' own.
    pub fn fill<F: Element>(&self, matrix: &mut SparseMatrix<F>, room: &mut Vec<F>, write: impl FnOnce(&mut [F])) {
        let Some(own) = self.own.as_ref().filter(|own| own.entries() < matrix.values.len()) else {
            return write(&mut matrix.values);
        };
        refill(room, own.entries(), F::ZERO);
        write(room);
        for i in 0..own.rows() {
            let mut entries = own.row(i).iter().zip(&room[own.range(i)]).peekable();
            for (column, value) in matrix.pattern.row(i).iter().zip(&mut matrix.values[matrix.pattern.range(i)]) {
                *value = entries.next_if(|entry| entry.0 == column).map_or(F::ZERO, |entry| *entry.1);
            }
        }
    }
}

/// The entries of both patterns: `old` itself if the other adds none.
fn union(old: Arc<Pattern>, new: &Pattern) -> Arc<Pattern> {
    if *old == *new {
        return old;
    }
    let (mut both, mut row) = (Pattern::new(old.columns()), Vec::new());
    for i in 0..old.rows() {
        row.extend(old.row(i).iter().chain(new.row(i)));
        row.sort();
        row.dedup();
        both.push_row(row.drain(..));
    }
    if both.entries() == old.entries() { old } else { Arc::new(both) }
}

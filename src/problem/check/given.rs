//! The derivatives that a problem gives, whether dense or sparse.

use std::sync::Arc;

use crate::ad::Real;
use crate::linalg::sparse::Pattern;
use crate::linalg::{Row, refill};
use crate::problem::description::{Derivatives, Description};
use crate::problem::halt::Halt;
use crate::problem::interface::Problem;
use crate::problem::listed::listing::{Listing, Sorted};

/// A Jacobian or a Hessian at some point.
#[derive(Clone)]
pub struct Given<F> {
    columns: usize,
    /// `None` if it is dense.
    sorted: Option<Arc<Sorted>>,
    entries: Vec<F>,
    room: Vec<F>,
}

impl<F: Real> Given<F> {
    /// A zero matrix, with this pattern if there is one.
    pub fn new(listing: Option<&Listing>, rows: usize, columns: usize) -> Self {
        let sorted = listing.map(|listing| Arc::new(listing.sorted(rows, columns)));
        let entries = vec![F::ZERO; sorted.as_ref().map_or(rows * columns, |sorted| sorted.pattern.entries())];
        Self { columns, sorted, entries, room: Vec::new() }
    }

    pub fn pattern(&self) -> Option<&Pattern> {
        self.sorted.as_ref().map(|sorted| &*sorted.pattern)
    }

    pub fn row(&self, i: usize) -> Row<'_, F> {
        match self.pattern() {
            Some(pattern) => Row::Sparse(pattern.row(i), &self.entries[pattern.range(i)]),
            None => Row::Dense(&self.entries[i * self.columns..][..self.columns]),
        }
    }

    /// The columns in which a row may have entries.
    pub fn columns(&self, i: usize) -> Vec<usize> {
        let listed = self.pattern().map(|pattern| pattern.row(i).iter().map(|&j| j as usize).collect());
        listed.unwrap_or_else(|| (0..self.columns).collect())
    }

    /// What is claimed of an entry. A pattern alone claims only that those outside it are zero.
    pub fn claim(&self, i: usize, j: usize, has_entries: bool) -> Option<F> {
        let is_outside = || self.pattern().is_some_and(|pattern| pattern.row(i).binary_search(&(j as u32)).is_err());
        (has_entries || is_outside()).then(|| self.row(i).entry(j))
    }

    /// Takes the gradients that the problem has.
    pub fn take_jacobian(
        &mut self,
        problem: &dyn Problem<F>,
        description: &Description<F>,
        x: &[F],
    ) -> Result<(), Halt> {
        let has_all = description.derivatives != Derivatives::None;
        self.take(
            |entries| if has_all { problem.gradients(x, entries) } else { problem.known_gradients(x, entries) },
            |entries| problem.sparse_jacobian(x, entries),
        )
    }

    pub fn take_hessian(&mut self, problem: &dyn Problem<F>, x: &[F], weights: &[F]) -> Result<(), Halt> {
        self.take(|entries| problem.hessian(x, weights, entries), |entries| problem.sparse_hessian(x, weights, entries))
    }

    fn take(
        &mut self,
        dense: impl FnOnce(&mut [F]) -> Result<(), Halt>,
        sparse: impl FnOnce(&mut [F]) -> Result<(), Halt>,
    ) -> Result<(), Halt> {
        let count = self.entries.len();
        refill(&mut self.entries, count, F::ZERO);
        match &self.sorted {
            Some(sorted) => sorted.add(&mut self.room, &mut self.entries, sparse),
            None => dense(&mut self.entries),
        }
    }
}

//! A group's share of the problem's sparse Jacobian and Hessian.
//!
//! Each group lists its own entries after those of the groups before it, and entries that are listed twice add up.
//! A group with no pattern lists every entry. For residuals, the Hessian's list ends with the products that make `JᵀJ`.

use std::cell::{OnceCell, RefCell};
use std::rc::Rc;

use super::returned::Flow;
use crate::ad::Real;
use crate::linalg::refill;
use crate::linalg::sparse::SparseMatrix;
use crate::problem::halt::Halt;
use crate::problem::listed::listing::{Listing, Sorted};

type Closure<'a, F> = dyn FnMut(&[F], &[F], &mut [F]) -> Flow + 'a;

/// The pattern of one derivative, and the closure that writes its entries from `x` and the weights, if there is one.
pub struct Listed<'a, F> {
    pub listing: Rc<Listing>,
    pub closure: Option<Rc<RefCell<Closure<'a, F>>>>,
    /// The listing in order, for a method that takes this derivative by itself.
    sorted: OnceCell<Sorted>,
}

impl<'a, F: Real> Listed<'a, F> {
    /// A pattern alone. Its entries may be picked from a dense derivative, so each is kept once.
    pub fn pattern(mut listing: Listing) -> Self {
        listing.0.sort_unstable();
        listing.0.dedup();
        Self { listing: Rc::new(listing), closure: None, sorted: OnceCell::new() }
    }

    /// A pattern with its closure, and a closure that adds the same entries to a dense matrix.
    pub fn written(
        listing: Listing,
        is_symmetric: bool,
        closure: impl FnMut(&[F], &[F], &mut [F]) -> Flow + 'a,
    ) -> (Self, Box<Closure<'a, F>>) {
        let (listing, closure) = (Rc::new(listing), Rc::new(RefCell::new(closure)));
        let listed = Self { listing: Rc::clone(&listing), closure: Some(closure.clone()), sorted: OnceCell::new() };
        let mut entries = Vec::new();
        let dense = move |x: &[F], weights: &[F], dense: &mut [F]| {
            let n = x.len();
            listing.validate_jacobian(dense.len() / n.max(1), n).map_err(Halt::invalid)?;
            refill(&mut entries, listing.0.len(), F::ZERO);
            closure.borrow_mut()(x, weights, &mut entries)?;
            for (&(i, j), &entry) in listing.0.iter().zip(&entries) {
                dense[i * n + j] += entry;
                if is_symmetric && i != j {
                    dense[j * n + i] += entry;
                }
            }
            Ok(())
        };
        (listed, Box::new(dense))
    }

    /// Writes the derivative as a matrix with so many rows, and says whether there is a closure for that.
    pub fn write(&self, (x, weights): (&[F], &[F]), rows: usize, matrix: &mut SparseMatrix<F>) -> Flow<bool> {
        let Some(closure) = &self.closure else { return Ok(false) };
        let sorted = self.sorted.get_or_init(|| self.listing.sorted(rows, x.len()));
        // The pattern is kept, but another solve may have more variables.
        let other = (sorted.pattern.columns() != x.len()).then(|| self.listing.sorted(rows, x.len()));
        let sorted = other.as_ref().unwrap_or(sorted);
        matrix.reset(&sorted.pattern);
        sorted.add(&mut Vec::new(), &mut matrix.values, |entries| closure.borrow_mut()(x, weights, entries))?;
        Ok(true)
    }

    pub fn places(&self) -> &[(usize, usize)] {
        &self.listing.0
    }
}

/// The pairs of a Jacobian's listed entries whose products make the lower triangle of `JᵀJ`.
pub fn products(places: &[(usize, usize)]) -> Vec<[usize; 2]> {
    let mut order: Vec<usize> = (0..places.len()).collect();
    order.sort_by_key(|&k| places[k].0);
    let mut pairs = Vec::new();
    for row in order.chunk_by(|&a, &b| places[a].0 == places[b].0) {
        for &a in row {
            pairs.extend(row.iter().filter(|&&b| places[b].1 <= places[a].1).map(|&b| [a, b]));
        }
    }
    pairs
}

//! What the stages of an elimination share: the rule for pivots, the factors so far, and the ending.

use super::compressed::Compressed;
use crate::linalg::element::Element;
use crate::linalg::memory::{Growth, total};

/// An entry is stored about five times, in the matrix, the kernel and the factors, by rows and by columns. A line
/// has an entry in some thirty lists.
const BYTES_PER_ENTRY: usize = 80;
const BYTES_PER_LINE: usize = 200;

/// How pivots are chosen.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Pivoting<F> {
    /// For sparsity, among entries of at least this share of their column's largest.
    Threshold(F),
    /// For sparsity, on the diagonal of a symmetric matrix. The elimination fails at the first pivot that
    /// is not positive, so it succeeds just if the matrix is positive definite.
    Diagonal,
}

/// How an elimination ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    Complete,
    /// A diagonal pivot was not positive.
    NotDefinite,
    /// The factors need more entries than were allowed, or more memory than the system grants.
    OutOfRoom,
}

/// A column of a matrix with entries near 1 is dependent when elimination leaves nothing above this.
pub(super) fn least_pivot<F: Element>() -> F {
    F::by_precision(1e-6, 1e-11)
}

/// The factors, in the matrix's own numbering.
#[derive(Clone, Debug, Default)]
pub(super) struct Factors<F> {
    /// Row, position and value.
    pub pivots: Vec<(u32, u32, F)>,
    /// For each pivot, the multipliers beneath it and the row to its right.
    pub lower: Compressed<F>,
    pub upper: Compressed<F>,
    /// The number of entries that the kernel visited.
    pub work: usize,
    growth: Growth,
    /// The memory last asked for, in bytes.
    pub wanted: usize,
}

impl<F: Element> Factors<F> {
    /// Whether the system has memory for the factors of a matrix of this order, with this many entries.
    #[inline]
    pub fn may_hold(&mut self, order: usize, entries: usize) -> bool {
        self.wanted = total([(entries, BYTES_PER_ENTRY), (order, BYTES_PER_LINE)]);
        self.growth.is_safe(self.wanted)
    }

    /// Records a pivot, whose column of `L` and row of `U` have been pushed.
    #[inline]
    pub fn end_pivot(&mut self, row: usize, position: usize, value: F) {
        self.pivots.push((row as u32, position as u32, value));
        self.lower.end_line();
        self.upper.end_line();
    }
}

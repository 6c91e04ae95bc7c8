//! Matrices whose sparsity is structural: an entry that happens to be zero keeps its place.

use std::ops::Range;
use std::sync::{Arc, LazyLock};

use serde::{Deserialize, Serialize};

use crate::linalg::element::Element;
use crate::linalg::rows::Row;
use crate::linalg::vector::refill;

/// The places of a sparse matrix's entries, row by row.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Pattern {
    columns: usize,
    /// Where each row ends in `indices`.
    ends: Vec<usize>,
    /// The columns of each row's entries, in increasing order.
    indices: Vec<u32>,
}

impl Pattern {
    /// A pattern with no rows yet.
    pub fn new(columns: usize) -> Self {
        Self { columns, ..Self::default() }
    }

    /// Appends a row, given by its columns in increasing order.
    pub fn push_row(&mut self, columns: impl IntoIterator<Item = u32>) {
        self.indices.extend(columns);
        self.ends.push(self.indices.len());
        debug_assert!(self.row(self.rows() - 1).is_sorted_by(|a, b| a < b));
    }

    pub fn rows(&self) -> usize {
        self.ends.len()
    }

    pub fn columns(&self) -> usize {
        self.columns
    }

    pub fn entries(&self) -> usize {
        self.indices.len()
    }

    /// The columns of all entries.
    pub fn indices(&self) -> &[u32] {
        &self.indices
    }

    /// Where the entries of a row lie among all entries.
    #[inline]
    pub fn range(&self, i: usize) -> Range<usize> {
        i.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[i]
    }

    /// The columns of a row's entries.
    #[inline]
    pub fn row(&self, i: usize) -> &[u32] {
        &self.indices[self.range(i)]
    }
}

/// A pattern with a value for each entry. Patterns are shared, so comparing one with itself takes constant time.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SparseMatrix<F> {
    pub pattern: Arc<Pattern>,
    pub values: Vec<F>,
}

impl<F> Default for SparseMatrix<F> {
    /// Allocates nothing, since every solve makes some that it never uses.
    fn default() -> Self {
        static EMPTY: LazyLock<Arc<Pattern>> = LazyLock::new(Arc::default);
        Self { pattern: Arc::clone(&EMPTY), values: Vec::new() }
    }
}

impl<F: Element> SparseMatrix<F> {
    /// Becomes the zero matrix of this pattern.
    pub fn reset(&mut self, pattern: &Arc<Pattern>) {
        self.pattern.clone_from(pattern);
        refill(&mut self.values, pattern.entries(), F::ZERO);
    }

    #[inline]
    pub fn row(&self, i: usize) -> Row<'_, F> {
        Row::Sparse(self.pattern.row(i), &self.values[self.pattern.range(i)])
    }

    /// `y += A x`, for the symmetric matrix of which this is the lower triangle.
    pub fn add_symmetric_product(&self, x: &[F], y: &mut [F]) {
        for i in 0..self.pattern.rows() {
            let mut sum = F::ZERO;
            for (&j, &value) in self.pattern.row(i).iter().zip(&self.values[self.pattern.range(i)]) {
                sum += value * x[j as usize];
                if j as usize != i {
                    y[j as usize] += value * x[i];
                }
            }
            y[i] += sum;
        }
    }
}

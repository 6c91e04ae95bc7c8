//! A matrix built row by row, in which each row is stored dense or sparse, whichever is faster.

use serde::{Deserialize, Serialize};

use super::vector::SHORT;
use super::{Element, assign, axpy, dot, dot_abs};

/// A row with more than one nonzero in this many entries is faster in vector registers than by index.
const DENSE_FROM: usize = 6;

/// A matrix built row by row. Its memory is linear in the number of nonzeros.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct RowMatrix<F> {
    columns: usize,
    /// Where each row ends in `values` and in `indices`. A dense row has no indices.
    ends: Vec<(usize, usize)>,
    values: Vec<F>,
    indices: Vec<u32>,
}

/// One row of a matrix.
#[derive(Clone, Copy, Debug)]
pub enum Row<'a, F> {
    /// Every entry.
    Dense(&'a [F]),
    /// Increasing column numbers, and the entries there.
    Sparse(&'a [u32], &'a [F]),
}

impl<F: Element> RowMatrix<F> {
    /// Drops all rows and keeps the memory.
    pub fn reset(&mut self, columns: usize) {
        self.columns = columns;
        self.ends.clear();
        self.values.clear();
        self.indices.clear();
    }

    /// Keeps the first `rows` rows.
    pub fn truncate(&mut self, rows: usize) {
        self.ends.truncate(rows);
        let (values, indices) = self.ends.last().copied().unwrap_or_default();
        self.values.truncate(values);
        self.indices.truncate(indices);
    }

    /// Becomes a copy of `other`, in the memory that it has.
    pub fn assign(&mut self, other: &Self) {
        self.columns = other.columns;
        assign(&mut self.ends, &other.ends);
        assign(&mut self.values, &other.values);
        assign(&mut self.indices, &other.indices);
    }

    /// Makes room for `rows` rows of any content, so that pushing them allocates nothing.
    pub fn reserve(&mut self, rows: usize) {
        self.ends.reserve(rows);
        self.values.reserve((rows + 1) * self.columns);
        self.indices.reserve(rows * (self.columns / DENSE_FROM) + self.columns);
    }

    pub fn rows(&self) -> usize {
        self.ends.len()
    }

    pub fn columns(&self) -> usize {
        self.columns
    }

    /// The stored numbers, some zeros among them.
    pub fn values(&self) -> &[F] {
        &self.values
    }

    pub fn values_mut(&mut self) -> &mut [F] {
        &mut self.values
    }

    fn stores_dense(&self, nonzeros: usize) -> bool {
        self.columns < SHORT || nonzeros * DENSE_FROM > self.columns
    }

    /// Appends a row given by all its entries.
    pub fn push_dense(&mut self, row: &[F]) {
        debug_assert_eq!(row.len(), self.columns);
        if row.len() < SHORT || self.stores_dense(row.iter().filter(|&&v| v != F::ZERO).count()) {
            self.values.extend_from_slice(row);
        } else {
            for (j, &value) in row.iter().enumerate().filter(|(_, v)| **v != F::ZERO) {
                self.indices.push(j as u32);
                self.values.push(value);
            }
        }
        self.ends.push((self.values.len(), self.indices.len()));
    }

    /// Appends a row given by (column, entry) pairs, in increasing order of column.
    pub fn push_sparse(&mut self, entries: impl IntoIterator<Item = (usize, F)>) {
        let (first_value, first_index) = (self.values.len(), self.indices.len());
        for (j, value) in entries.into_iter().filter(|(_, v)| *v != F::ZERO) {
            debug_assert!(j < self.columns && self.indices[first_index..].last().is_none_or(|&k| (k as usize) < j));
            self.indices.push(j as u32);
            self.values.push(value);
        }
        if self.stores_dense(self.indices.len() - first_index) {
            self.values.resize(first_value + self.columns, F::ZERO);
            let row = &mut self.values[first_value..];
            for (k, &j) in self.indices[first_index..].iter().enumerate().rev() {
                row.swap(k, j as usize);
            }
            self.indices.truncate(first_index);
        }
        self.ends.push((self.values.len(), self.indices.len()));
    }

    #[inline]
    pub fn row(&self, i: usize) -> Row<'_, F> {
        let (from, to) = (if i == 0 { (0, 0) } else { self.ends[i - 1] }, self.ends[i]);
        let values = &self.values[from.0..to.0];
        if values.len() == to.1 - from.1 {
            Row::Sparse(&self.indices[from.1..to.1], values)
        } else {
            Row::Dense(values)
        }
    }

    /// `y = A x`.
    pub fn multiply(&self, x: &[F], y: &mut [F]) {
        debug_assert_eq!((y.len(), x.len()), (self.rows(), self.columns));
        if self.columns >= SHORT && self.values.len() == self.rows() * self.columns {
            super::matrix::multiply(&self.values, self.columns, x, y);
        } else {
            y.iter_mut().enumerate().for_each(|(i, y)| *y = self.row(i).dot(x));
        }
    }
}

impl<'a, F: Element> Row<'a, F> {
    /// `aᵀx`.
    #[inline]
    pub fn dot(self, x: &[F]) -> F {
        match self {
            Self::Dense(a) => dot(a, x),
            Self::Sparse(at, a) => at.iter().zip(a).fold(F::ZERO, |sum, (&j, &a)| sum + a * x[j as usize]),
        }
    }

    /// `Σ |aⱼ xⱼ|`.
    #[inline]
    pub fn dot_abs(self, x: &[F]) -> F {
        match self {
            Self::Dense(a) => dot_abs(a, x),
            Self::Sparse(at, a) => at.iter().zip(a).fold(F::ZERO, |sum, (&j, &a)| sum + (a * x[j as usize]).abs()),
        }
    }

    /// `y += alpha a`.
    #[inline]
    pub fn add_to(self, alpha: F, y: &mut [F]) {
        match self {
            Self::Dense(a) => axpy(alpha, a, y),
            Self::Sparse(at, a) => at.iter().zip(a).for_each(|(&j, &a)| y[j as usize] += alpha * a),
        }
    }

    /// `y += |alpha a|`.
    #[inline]
    pub fn add_abs_to(self, alpha: F, y: &mut [F]) {
        match self {
            Self::Dense(a) => y.iter_mut().zip(a).for_each(|(y, &a)| *y += (alpha * a).abs()),
            Self::Sparse(at, a) => at.iter().zip(a).for_each(|(&j, &a)| y[j as usize] += (alpha * a).abs()),
        }
    }

    /// The stored numbers, some zeros among them: enough for a norm.
    #[inline]
    pub fn values(self) -> &'a [F] {
        let (Self::Dense(a) | Self::Sparse(_, a)) = self;
        a
    }

    /// The nonzeros with their columns, in order.
    #[inline]
    pub fn nonzeros(self) -> impl Iterator<Item = (usize, F)> + Clone + 'a {
        let column = move |k: usize| if let Self::Sparse(at, _) = self { at[k] as usize } else { k };
        self.values().iter().enumerate().filter(|(_, a)| **a != F::ZERO).map(move |(k, &a)| (column(k), a))
    }
}

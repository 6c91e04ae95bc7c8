//! A matrix built row by row, in which each row is stored dense or sparse, whichever is faster.

use std::sync::Arc;

use pulp::Simd;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::element::Element;
use super::pack::{in_packs, with_packs};
use super::short::by_length;
use super::vector::{SHORT, all_finite, assign, axpy, dot, dot_abs};
use super::{pack, short};

/// A row with more than one nonzero in this many entries is faster in vector registers than by index.
const DENSE_FROM: usize = 6;

/// A matrix built row by row. Its memory is linear in the number of nonzeros.
#[derive(Clone, Debug, Default)]
pub struct RowMatrix<F> {
    own: Contents<F>,
    /// If present, the contents; `own` is then only memory for later use. See [`share`](Self::share).
    shared: Option<Arc<Contents<F>>>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Contents<F> {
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

impl<F> RowMatrix<F> {
    #[inline]
    fn contents(&self) -> &Contents<F> {
        self.shared.as_deref().unwrap_or(&self.own)
    }
}

impl<F: Element> RowMatrix<F> {
    /// The contents, made this matrix's own so that they can change.
    #[inline]
    fn contents_mut(&mut self) -> &mut Contents<F> {
        if let Some(shared) = self.shared.take() {
            self.own.take_over(shared);
        }
        &mut self.own
    }

    /// Until the next change, copies will refer to these contents, which must be finite. Copying,
    /// comparing with a copy and [`is_finite`](Self::is_finite) then take constant time.
    pub fn share(&mut self) {
        debug_assert!(self.rows() == 0 || all_finite(self.row(self.rows() - 1).values()));
        self.shared.get_or_insert_with(|| Arc::new(std::mem::take(&mut self.own)));
    }

    /// Whether no entry is NaN or infinite.
    pub fn is_finite(&self) -> bool {
        self.shared.is_some() || all_finite(&self.own.values)
    }

    /// Drops all rows and keeps the memory.
    pub fn reset(&mut self, columns: usize) {
        (self.shared, self.own.columns) = (None, columns);
        self.truncate(0);
    }

    /// Keeps the first `rows` rows.
    pub fn truncate(&mut self, rows: usize) {
        let Contents { ends, values, indices, .. } = self.contents_mut();
        ends.truncate(rows);
        let end = ends.last().copied().unwrap_or_default();
        values.truncate(end.0);
        indices.truncate(end.1);
    }

    /// Becomes a copy of `other`, in the memory that it has.
    pub fn assign(&mut self, other: &Self) {
        self.shared.clone_from(&other.shared);
        if self.shared.is_none() {
            self.own.assign(&other.own);
        }
    }

    /// Makes room for `rows` rows of any content, so that pushing them allocates nothing.
    pub fn reserve(&mut self, rows: usize) {
        let Contents { columns, ends, values, indices } = self.contents_mut();
        ends.reserve(rows);
        values.reserve((rows + 1) * *columns);
        indices.reserve(rows * (*columns / DENSE_FROM) + *columns);
    }

    /// Makes room for rows with these numbers of nonzeros. Growing by halves would touch twice the memory.
    pub fn reserve_for(&mut self, counts: impl ExactSizeIterator<Item = usize>) {
        let contents = self.contents_mut();
        contents.ends.reserve(counts.len());
        let (mut dense, mut sparse, mut longest) = (0, 0, 0);
        for count in counts {
            if contents.stores_dense(count) {
                (dense, longest) = (dense + contents.columns, count.max(longest));
            } else {
                sparse += count;
            }
        }
        contents.values.reserve(dense + sparse);
        contents.indices.reserve(sparse + longest);
    }

    pub fn rows(&self) -> usize {
        self.contents().ends.len()
    }

    pub fn columns(&self) -> usize {
        self.contents().columns
    }

    /// The stored numbers, some zeros among them.
    pub fn values(&self) -> &[F] {
        &self.contents().values
    }

    pub fn values_mut(&mut self) -> &mut [F] {
        &mut self.contents_mut().values
    }

    /// Appends a row given by all its entries.
    pub fn push_dense(&mut self, row: &[F]) {
        self.contents_mut().push_dense(row);
    }

    /// Appends a row given by (column, entry) pairs, in increasing order of column.
    pub fn push_sparse(&mut self, entries: impl IntoIterator<Item = (usize, F)>) {
        self.contents_mut().push_sparse(entries);
    }

    #[inline]
    pub fn row(&self, i: usize) -> Row<'_, F> {
        self.contents().row(i)
    }

    /// Writes the lengths of the rows from `first` on.
    pub fn measure(&self, first: usize, lengths: &mut [F]) {
        #[inline(always)]
        fn unrolled<S: Simd, F: Element, const N: usize>(simd: S, rows: &[F], lengths: &mut [F]) {
            for (length, row) in lengths.iter_mut().zip(rows.as_chunks::<N>().0) {
                *length = pack::norm(simd, row);
            }
        }
        let Contents { columns, ends, values, .. } = self.contents();
        if *columns <= short::LONGEST && values.len() == columns * ends.len() {
            return with_packs!(|simd| by_length!(*columns, unrolled(simd, &values[first * columns..], lengths)));
        }
        let mut from = if first == 0 { 0 } else { ends[first - 1].0 };
        with_packs!(|simd| for (length, &(to, _)) in lengths.iter_mut().zip(&ends[first..]) {
            *length = pack::norm(simd, &values[std::mem::replace(&mut from, to)..to]);
        });
    }

    /// `y = A x`.
    #[inline]
    pub fn multiply(&self, x: &[F], y: &mut [F]) {
        debug_assert_eq!((y.len(), x.len()), (self.rows(), self.columns()));
        let contents = self.contents();
        if contents.values.len() == y.len() * x.len() {
            super::matrix::multiply(&contents.values, x.len(), x, y);
        } else {
            contents.multiply_by_rows(x, y);
        }
    }
}

impl<F: PartialEq> PartialEq for RowMatrix<F> {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.contents(), other.contents()) || self.contents() == other.contents()
    }
}

impl<F: Serialize> Serialize for RowMatrix<F> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.contents().serialize(serializer)
    }
}

impl<'de, F: Deserialize<'de>> Deserialize<'de> for RowMatrix<F> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Ok(Self { own: Contents::deserialize(deserializer)?, shared: None })
    }
}

impl<F: Element> Contents<F> {
    fn assign(&mut self, other: &Self) {
        self.columns = other.columns;
        assign(&mut self.ends, &other.ends);
        assign(&mut self.values, &other.values);
        assign(&mut self.indices, &other.indices);
    }

    #[cold]
    fn take_over(&mut self, shared: Arc<Self>) {
        match Arc::try_unwrap(shared) {
            Ok(contents) => *self = contents,
            Err(shared) => self.assign(&shared),
        }
    }

    fn multiply_by_rows(&self, x: &[F], y: &mut [F]) {
        let mut from = (0, 0);
        for (y, &to) in y.iter_mut().zip(&self.ends) {
            *y = self.between(std::mem::replace(&mut from, to), to).dot(x);
        }
    }

    fn stores_dense(&self, nonzeros: usize) -> bool {
        self.columns < SHORT || nonzeros * DENSE_FROM > self.columns
    }

    fn push_dense(&mut self, row: &[F]) {
        debug_assert_eq!(row.len(), self.columns);
        if row.len() < SHORT || !self.push_if_sparse(row) {
            self.values.extend_from_slice(row);
        }
        self.ends.push((self.values.len(), self.indices.len()));
    }

    /// Appends the nonzeros of a row, unless they prove to be too many.
    fn push_if_sparse(&mut self, row: &[F]) -> bool {
        const CHUNK: usize = 4;
        let (first_value, first_index) = (self.values.len(), self.indices.len());
        let (chunks, rest) = row.as_chunks::<CHUNK>();
        let is_empty = |chunk: &[F; CHUNK]| chunk.iter().fold(true, |all, &v| all & (v == F::ZERO));
        let mut push = |first: usize, entries: &[F]| {
            for (j, &value) in (first..).zip(entries).filter(|(_, v)| **v != F::ZERO) {
                self.indices.push(j as u32);
                self.values.push(value);
            }
            (self.indices.len() - first_index) * DENSE_FROM <= row.len()
        };
        let is_sparse = chunks.iter().enumerate().all(|(k, chunk)| is_empty(chunk) || push(CHUNK * k, chunk))
            && push(row.len() - rest.len(), rest);
        if !is_sparse {
            self.values.truncate(first_value);
            self.indices.truncate(first_index);
        }
        is_sparse
    }

    fn push_sparse(&mut self, entries: impl IntoIterator<Item = (usize, F)>) {
        let (first_value, first_index) = (self.values.len(), self.indices.len());
        entries.into_iter().filter(|(_, v)| *v != F::ZERO).for_each(|(j, value)| {
            debug_assert!(j < self.columns && self.indices[first_index..].last().is_none_or(|&k| (k as usize) < j));
            self.indices.push(j as u32);
            self.values.push(value);
        });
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
    fn row(&self, i: usize) -> Row<'_, F> {
        self.between(if i == 0 { (0, 0) } else { self.ends[i - 1] }, self.ends[i])
    }

    #[inline(always)]
    fn between(&self, from: (usize, usize), to: (usize, usize)) -> Row<'_, F> {
        let values = &self.values[from.0..to.0];
        if values.len() == to.1 - from.1 {
            Row::Sparse(&self.indices[from.1..to.1], values)
        } else {
            Row::Dense(values)
        }
    }
}

impl<'a, F: Element> Row<'a, F> {
    /// The entry in column `j`.
    #[inline]
    pub fn entry(self, j: usize) -> F {
        match self {
            Self::Dense(a) => a[j],
            Self::Sparse(at, a) => at.binary_search(&(j as u32)).map_or(F::ZERO, |k| a[k]),
        }
    }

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

    /// `sum += alpha a` and `sizes += |alpha a|`.
    #[inline(always)]
    pub fn add_with_sizes<S: Simd>(self, simd: S, alpha: F, sum: &mut [F], sizes: &mut [F]) {
        match self {
            Self::Dense(a) => {
                let (sum, sizes) = (&mut sum[..a.len()], &mut sizes[..a.len()]);
                in_packs!(simd, a.len(), |at| {
                    let term = at.get(a) * alpha;
                    at.add(sum, term);
                    at.add(sizes, term.abs());
                });
            }
            Self::Sparse(at, a) => {
                for (&j, &a) in at.iter().zip(a) {
                    sum[j as usize] += alpha * a;
                    sizes[j as usize] += (alpha * a).abs();
                }
            }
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

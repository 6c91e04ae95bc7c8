//! A dense matrix stored by rows.
//!
//! Products work on a block: it begins at a given row and at column 0, and the lengths of the
//! vectors give its size. Factors that grow and shrink thus live in one allocation.

use std::ops::{Index, IndexMut};

use faer::{MatMut, MatRef};
use pulp::Simd;
use serde::ser::SerializeSeq;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::element::Element;
use super::simd::vectorised;
use super::vector::{Rotation, refill};
use super::{pack, short, simd};

/// The bytes in a cache line, and in the widest register.
const LINE: usize = 64;

/// A dense matrix stored by rows.
#[derive(Clone, Default)]
pub struct Matrix<F> {
    rows: usize,
    columns: usize,
    /// Row `i` begins at `offset + i * stride`. Neither has any effect on results.
    offset: usize,
    stride: usize,
    entries: Vec<F>,
}

impl<F> Matrix<F> {
    /// The entries from the beginning of row `i` on.
    #[inline]
    pub(super) fn onwards(&self, i: usize) -> &[F] {
        &self.entries[self.offset + i * self.stride..]
    }

    #[inline]
    pub(super) fn onwards_mut(&mut self, i: usize) -> &mut [F] {
        &mut self.entries[self.offset + i * self.stride..]
    }

    #[inline]
    pub(super) fn stride(&self) -> usize {
        self.stride
    }

    fn each_entry(&self) -> impl Iterator<Item = &F> {
        (0..self.rows).flat_map(|i| &self.onwards(i)[..self.columns])
    }
}

impl<F: Element> Matrix<F> {
    /// Becomes a zero matrix of this size, in the memory that it has.
    pub fn reset(&mut self, rows: usize, columns: usize) {
        (self.rows, self.columns, self.offset, self.stride) = (rows, columns, 0, columns);
        refill(&mut self.entries, rows * columns, F::ZERO);
    }

    /// As [`reset`](Self::reset), with each row at the start of a cache line, where it is faster to update.
    pub fn reset_aligned(&mut self, rows: usize, columns: usize) {
        let (stride, room) = Self::aligned(rows, columns);
        (self.rows, self.columns, self.stride) = (rows, columns, stride);
        refill(&mut self.entries, room, F::ZERO);
        self.offset = self.entries.as_ptr().align_offset(LINE).min(room - rows * stride);
        self.entries.truncate(self.offset + rows * stride);
    }

    /// The stride of an aligned matrix, and the entries that it needs wherever its memory lies.
    fn aligned(rows: usize, columns: usize) -> (usize, usize) {
        let line = LINE / size_of::<F>();
        let stride = columns.next_multiple_of(line);
        (stride, rows * stride + line)
    }

    /// Makes room for a [`reset`](Self::reset) to this size, without touching it. The contents may be lost.
    pub fn reserve(&mut self, rows: usize, columns: usize) {
        if self.entries.capacity() < rows * columns {
            *self = Self { entries: Vec::with_capacity(rows * columns), ..Self::default() };
        }
    }

    /// The same for [`reset_aligned`](Self::reset_aligned).
    pub fn reserve_aligned(&mut self, rows: usize, columns: usize) {
        self.reserve(1, Self::aligned(rows, columns).1);
    }

    /// Becomes a copy of `other`, in the memory that it has.
    pub fn assign(&mut self, other: &Self) {
        if (self.rows, self.columns) != (other.rows, other.columns) {
            self.reset(other.rows, other.columns);
        }
        if self.stride == other.stride {
            return self.onwards_mut(0).copy_from_slice(other.onwards(0));
        }
        (0..self.rows).for_each(|i| self.row_mut(i).copy_from_slice(other.row(i)));
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    pub fn columns(&self) -> usize {
        self.columns
    }

    /// All the entries, row after row; with zeros between the rows after [`reset_aligned`](Self::reset_aligned).
    pub fn entries(&self) -> &[F] {
        self.onwards(0)
    }

    pub fn entries_mut(&mut self) -> &mut [F] {
        self.onwards_mut(0)
    }

    #[inline]
    pub fn row(&self, i: usize) -> &[F] {
        &self.onwards(i)[..self.columns]
    }

    #[inline]
    pub fn row_mut(&mut self, i: usize) -> &mut [F] {
        &mut self.entries[self.offset + i * self.stride..][..self.columns]
    }

    /// Rows `i` and `k`, which must differ.
    #[inline]
    pub fn two_rows(&mut self, i: usize, k: usize) -> (&mut [F], &mut [F]) {
        let (n, stride) = (self.columns, self.stride);
        let (head, tail) = self.onwards_mut(0).split_at_mut(i.max(k) * stride);
        let (earlier, later) = (&mut head[i.min(k) * stride..][..n], &mut tail[..n]);
        if i < k { (earlier, later) } else { (later, earlier) }
    }

    /// Rotates rows `i` and `k`.
    #[inline]
    pub fn rotate_rows(&mut self, i: usize, k: usize, rotation: Rotation<F>) {
        let (x, y) = self.two_rows(i, k);
        rotation.apply(x, y);
    }

    /// `y = A x` for the block `A` that begins at row `first`.
    #[inline]
    pub fn multiply(&self, first: usize, x: &[F], y: &mut [F]) {
        multiply(self.onwards(first), self.stride, x, y);
    }

    /// `y += alpha Aᵀx` for the block `A` that begins at row `first`.
    #[inline]
    pub fn add_transposed(&self, first: usize, alpha: F, x: &[F], y: &mut [F]) {
        add_transposed(self.onwards(first), self.stride, alpha, x, y);
    }

    /// `y = Aᵀx` for the block `A` that begins at row `first`.
    #[inline]
    pub fn multiply_transposed(&self, first: usize, x: &[F], y: &mut [F]) {
        if y.len() <= short::LONGEST {
            return short::transposed(self.onwards(first), self.stride, (F::ONE, false), x, y);
        }
        y.fill(F::ZERO);
        add_long_transposed(self.onwards(first), self.stride, F::ONE, x, y);
    }

    /// `A += alpha u vᵀ` for the block `A` that begins at row `first`.
    #[inline]
    pub fn add_outer(&mut self, first: usize, alpha: F, u: &[F], v: &[F]) {
        let (stride, a) = (self.stride, self.onwards_mut(first));
        add_outer(a, stride, alpha, u, v);
    }

    /// The matrix as faer sees it.
    pub fn view(&self) -> MatRef<'_, F> {
        MatRef::from_row_major_slice_with_stride(self.onwards(0), self.rows, self.columns, self.stride)
    }

    pub fn view_mut(&mut self) -> MatMut<'_, F> {
        let Self { rows, columns, stride, .. } = *self;
        MatMut::from_column_major_slice_with_stride_mut(self.onwards_mut(0), columns, rows, stride).transpose_mut()
    }
}

impl<F> Index<(usize, usize)> for Matrix<F> {
    type Output = F;

    #[inline]
    fn index(&self, (i, j): (usize, usize)) -> &F {
        debug_assert!(j < self.columns);
        &self.entries[self.offset + i * self.stride + j]
    }
}

impl<F> IndexMut<(usize, usize)> for Matrix<F> {
    #[inline]
    fn index_mut(&mut self, (i, j): (usize, usize)) -> &mut F {
        debug_assert!(j < self.columns);
        &mut self.entries[self.offset + i * self.stride + j]
    }
}

impl<F: PartialEq> PartialEq for Matrix<F> {
    fn eq(&self, other: &Self) -> bool {
        (self.rows, self.columns) == (other.rows, other.columns) && self.each_entry().eq(other.each_entry())
    }
}

/// What is saved of a matrix: nothing that depends on its place in memory.
#[derive(Serialize, Deserialize)]
struct Stored<E> {
    rows: usize,
    columns: usize,
    entries: E,
}

/// Writes the entries as one list, without copying them.
struct Entries<'a, F>(&'a Matrix<F>);

impl<F: Serialize> Serialize for Entries<'_, F> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut list = serializer.serialize_seq(Some(self.0.rows * self.0.columns))?;
        self.0.each_entry().try_for_each(|entry| list.serialize_element(entry))?;
        list.end()
    }
}

/// Shows the entries alone: the layout depends on where the memory lies.
impl<F: std::fmt::Debug> std::fmt::Debug for Matrix<F> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_list().entries((0..self.rows).map(|i| &self.onwards(i)[..self.columns])).finish()
    }
}

impl<F: Serialize> Serialize for Matrix<F> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Stored { rows: self.rows, columns: self.columns, entries: Entries(self) }.serialize(serializer)
    }
}

impl<'de, F: Deserialize<'de>> Deserialize<'de> for Matrix<F> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Stored { rows, columns, entries } = Stored::<Vec<F>>::deserialize(deserializer)?;
        if rows.checked_mul(columns) != Some(entries.len()) {
            return Err(de::Error::invalid_length(entries.len(), &"an entry for each row and column"));
        }
        Ok(Self { rows, columns, offset: 0, stride: columns, entries })
    }
}

/// `y = A x`, for rows that begin `stride` apart in `a`.
#[inline]
pub(super) fn multiply<F: Element>(a: &[F], stride: usize, x: &[F], y: &mut [F]) {
    if y.is_empty() {
    } else if x.len() <= short::LONGEST {
        short::multiply(a, stride, x, y);
    } else {
        multiply_long(a, stride, x, y);
    }
}

/// `y += alpha Aᵀx`, likewise.
#[inline]
pub(super) fn add_transposed<F: Element>(a: &[F], stride: usize, alpha: F, x: &[F], y: &mut [F]) {
    if y.len() <= short::LONGEST {
        short::transposed(a, stride, (alpha, true), x, y);
    } else {
        add_long_transposed(a, stride, alpha, x, y);
    }
}

/// `A += alpha u vᵀ`, likewise.
#[inline]
fn add_outer<F: Element>(a: &mut [F], stride: usize, alpha: F, u: &[F], v: &[F]) {
    if v.len() <= short::LONGEST {
        short::add_outer(a, stride, alpha, u, v);
    } else {
        add_long_outer(a, stride, alpha, u, v);
    }
}

/// The same, in line where the length of `v` is a small constant.
#[inline(always)]
pub(super) fn add_outer_with<S: Simd, F: Element>(simd: S, a: &mut [F], stride: usize, alpha: F, u: &[F], v: &[F]) {
    if v.len() > short::LONGEST {
        return add_long_outer(a, stride, alpha, u, v);
    }
    for (i, &u) in u.iter().enumerate() {
        pack::axpy(simd, alpha * u, v, &mut a[i * stride..][..v.len()]);
    }
}

vectorised! {
    fn multiply_long<'a, F>(simd = x.len(), a: &'a [F], stride: usize, x: &'a [F], y: &'a mut [F]) -> () {
        simd::multiply(simd, a, stride, x, y)
    }
}

vectorised! {
    fn add_long_transposed<'a, F>(simd = y.len(), a: &'a [F], stride: usize, alpha: F, x: &'a [F], y: &'a mut [F]) -> () {
        simd::add_transposed(simd, a, stride, alpha, x, y)
    }
}

vectorised! {
    fn add_long_outer<'a, F>(simd = v.len(), a: &'a mut [F], stride: usize, alpha: F, u: &'a [F], v: &'a [F]) -> () {
        simd::add_outer(simd, a, stride, alpha, u, v)
    }
}

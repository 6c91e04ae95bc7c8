//! A dense matrix stored by rows.
//!
//! Products work on a block: it begins at a given row and at column 0, and the lengths of the
//! vectors give its size. Factors that grow and shrink thus live in one allocation.

use std::ops::{Index, IndexMut};

use faer::{MatMut, MatRef};
use serde::{Deserialize, Serialize};

use super::simd::{self, vectorised};
use super::vector::SHORT;
use super::{Element, Rotation, assign, axpy, dot, refill};

/// A dense matrix stored by rows.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Matrix<F> {
    rows: usize,
    columns: usize,
    entries: Vec<F>,
}

impl<F: Element> Matrix<F> {
    /// Becomes a zero matrix of this size, in the memory that it has.
    pub fn reset(&mut self, rows: usize, columns: usize) {
        (self.rows, self.columns) = (rows, columns);
        refill(&mut self.entries, rows * columns, F::ZERO);
    }

    /// Becomes a copy of `other`, in the memory that it has.
    pub fn assign(&mut self, other: &Self) {
        (self.rows, self.columns) = (other.rows, other.columns);
        assign(&mut self.entries, &other.entries);
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    pub fn columns(&self) -> usize {
        self.columns
    }

    /// All the entries, row after row.
    pub fn entries(&self) -> &[F] {
        &self.entries
    }

    pub fn entries_mut(&mut self) -> &mut [F] {
        &mut self.entries
    }

    #[inline]
    pub fn row(&self, i: usize) -> &[F] {
        &self.entries[i * self.columns..][..self.columns]
    }

    #[inline]
    pub fn row_mut(&mut self, i: usize) -> &mut [F] {
        &mut self.entries[i * self.columns..][..self.columns]
    }

    /// Rows `i` and `k`, which must differ.
    #[inline]
    pub fn two_rows(&mut self, i: usize, k: usize) -> (&mut [F], &mut [F]) {
        let n = self.columns;
        let (head, tail) = self.entries.split_at_mut(i.max(k) * n);
        let (earlier, later) = (&mut head[i.min(k) * n..][..n], &mut tail[..n]);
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
        let (a, stride) = (&self.entries[first * self.columns..], self.columns);
        if x.len() < SHORT {
            y.iter_mut().enumerate().for_each(|(i, y)| *y = dot(&a[i * stride..][..x.len()], x));
        } else {
            multiply(a, stride, x, y);
        }
    }

    /// `y += alpha Aᵀx` for the block `A` that begins at row `first`.
    #[inline]
    pub fn add_transposed(&self, first: usize, alpha: F, x: &[F], y: &mut [F]) {
        let (a, stride) = (&self.entries[first * self.columns..], self.columns);
        if y.len() < SHORT {
            x.iter().enumerate().for_each(|(i, &x)| axpy(alpha * x, &a[i * stride..][..y.len()], y));
        } else {
            add_transposed(a, stride, alpha, x, y);
        }
    }

    /// `A += alpha u vᵀ` for the block `A` that begins at row `first`.
    #[inline]
    pub fn add_outer(&mut self, first: usize, alpha: F, u: &[F], v: &[F]) {
        let (a, stride) = (&mut self.entries[first * self.columns..], self.columns);
        if v.len() < SHORT {
            u.iter().enumerate().for_each(|(i, &u)| axpy(alpha * u, v, &mut a[i * stride..][..v.len()]));
        } else {
            add_outer(a, stride, alpha, u, v);
        }
    }

    /// The matrix as faer sees it.
    pub fn view(&self) -> MatRef<'_, F> {
        MatRef::from_row_major_slice(&self.entries, self.rows, self.columns)
    }

    pub fn view_mut(&mut self) -> MatMut<'_, F> {
        MatMut::from_row_major_slice_mut(&mut self.entries, self.rows, self.columns)
    }
}

impl<F> Index<(usize, usize)> for Matrix<F> {
    type Output = F;

    #[inline]
    fn index(&self, (i, j): (usize, usize)) -> &F {
        debug_assert!(j < self.columns);
        &self.entries[i * self.columns + j]
    }
}

impl<F> IndexMut<(usize, usize)> for Matrix<F> {
    #[inline]
    fn index_mut(&mut self, (i, j): (usize, usize)) -> &mut F {
        debug_assert!(j < self.columns);
        &mut self.entries[i * self.columns + j]
    }
}

#[inline(always)]
fn four_rows<F>(a: &[F], stride: usize, first: usize) -> [&[F]; 4] {
    let a = &a[first * stride..];
    [a, &a[stride..], &a[2 * stride..], &a[3 * stride..]]
}

vectorised! {
    pub(super) fn multiply<'a, F>(simd, a: &'a [F], stride: usize, x: &'a [F], y: &'a mut [F]) -> () {
        let (fours, rest) = y.as_chunks_mut::<4>();
        for (k, y) in fours.iter_mut().enumerate() {
            *y = simd::dot_four(simd, four_rows(a, stride, 4 * k), x);
        }
        for (i, y) in rest.iter_mut().enumerate() {
            *y = simd::dot(simd, x, &a[(4 * fours.len() + i) * stride..]);
        }
    }
}

vectorised! {
    fn add_transposed<'a, F>(simd, a: &'a [F], stride: usize, alpha: F, x: &'a [F], y: &'a mut [F]) -> () {
        let (fours, rest) = x.as_chunks::<4>();
        for (k, x) in fours.iter().enumerate() {
            if *x != [F::ZERO; 4] {
                let weights = [alpha * x[0], alpha * x[1], alpha * x[2], alpha * x[3]];
                simd::axpy_four(simd, weights, four_rows(a, stride, 4 * k), y);
            }
        }
        for (i, &x) in rest.iter().enumerate() {
            simd::axpy(simd, alpha * x, &a[(4 * fours.len() + i) * stride..], y);
        }
    }
}

vectorised! {
    fn add_outer<'a, F>(simd, a: &'a mut [F], stride: usize, alpha: F, u: &'a [F], v: &'a [F]) -> () {
        for (i, &u) in u.iter().enumerate() {
            if u != F::ZERO {
                simd::axpy(simd, alpha * u, v, &mut a[i * stride..][..v.len()]);
            }
        }
    }
}

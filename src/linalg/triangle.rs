//! An upper triangular factor `R` and its updates, each O(n²).
//!
//! The updates are those of Gill, Golub, Murray and Saunders, "Methods for modifying matrix
//! factorizations" (1974). Each restores the triangle by rotations of neighbouring rows `i` and
//! `i + 1`, and tells the caller of them, so that an orthogonal factor can follow.

use std::mem::MaybeUninit;

use serde::{Deserialize, Serialize};

use super::blocked::LARGE;
use super::simd::{self, vectorised};
use super::vector::SHORT;
use super::{Element, Matrix, Rotation, axpy, dot, scale};

/// An upper triangular matrix whose order changes within a fixed capacity.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Triangle<F> {
    order: usize,
    /// Entries below the diagonal, and beyond `order`, mean nothing.
    r: Matrix<F>,
    #[serde(skip)]
    scratch: Vec<MaybeUninit<u8>>,
}

impl<F: Element> Triangle<F> {
    /// Becomes empty, with room for `capacity` columns.
    pub fn reset(&mut self, capacity: usize) {
        self.order = 0;
        if self.r.rows() != capacity {
            self.r.reset(capacity, capacity);
        }
    }

    /// Makes room for `capacity` columns, keeping the contents.
    pub fn reserve(&mut self, capacity: usize) {
        if capacity > self.r.rows() {
            let old = std::mem::take(&mut self.r);
            self.r.reset(capacity, capacity);
            (0..self.order).for_each(|i| self.r.row_mut(i)[..self.order].copy_from_slice(&old.row(i)[..self.order]));
        }
    }

    /// Becomes `value` times the identity of this order.
    pub fn set_identity(&mut self, order: usize, value: F) {
        self.order = order;
        for i in 0..order {
            self.row_mut(i).fill(F::ZERO);
            self.r[(i, i)] = value;
        }
    }

    pub fn order(&self) -> usize {
        self.order
    }

    #[inline]
    pub fn diagonal(&self, i: usize) -> F {
        self.r[(i, i)]
    }

    /// Row `i` from the diagonal on.
    #[inline]
    pub fn row(&self, i: usize) -> &[F] {
        &self.r.row(i)[i..self.order]
    }

    #[inline]
    pub fn row_mut(&mut self, i: usize) -> &mut [F] {
        &mut self.r.row_mut(i)[i..self.order]
    }

    /// Keeps the leading `order` rows and columns.
    pub fn truncate(&mut self, order: usize) {
        self.order = self.order.min(order);
    }

    /// Appends a column: its entries above the diagonal, and on it.
    pub fn push_column(&mut self, above: &[F], diagonal: F) {
        let k = self.order;
        debug_assert_eq!(above.len(), k);
        above.iter().enumerate().for_each(|(i, &entry)| self.r[(i, k)] = entry);
        self.r[(k, k)] = diagonal;
        self.order += 1;
    }

    /// Deletes column `k`.
    pub fn remove_column(&mut self, k: usize, mut follow: impl FnMut(usize, Rotation<F>)) {
        let order = self.order;
        for i in 0..order {
            let from = i.max(k + 1);
            self.r.row_mut(i).copy_within(from..order, from - 1);
        }
        self.order -= 1;
        for i in k..self.order {
            follow(i, self.clear_below(i));
        }
    }

    /// Rotates rows `i` and `i + 1` to clear the entry below diagonal `i`.
    #[inline]
    fn clear_below(&mut self, i: usize) -> Rotation<F> {
        let (upper, lower) = self.r.two_rows(i, i + 1);
        let (rotation, diagonal) = Rotation::zeroing(upper[i], lower[i]);
        upper[i] = diagonal;
        rotation.apply(&mut upper[i + 1..self.order], &mut lower[i + 1..self.order]);
        rotation
    }

    /// Becomes the triangular factor of `R + u vᵀ`. `u` is overwritten; it may have one entry more
    /// than `R` has rows (within the capacity), which stands for a zero row beneath `R`.
    pub fn add_outer(&mut self, u: &mut [F], v: &[F], mut follow: impl FnMut(usize, Rotation<F>)) {
        let order = self.order;
        let Some(last) = u.iter().rposition(|&u| u != F::ZERO).filter(|_| order > 0) else { return };
        for i in (0..last).rev() {
            let rotation;
            (rotation, u[i]) = Rotation::zeroing(u[i], u[i + 1]);
            let (upper, lower) = self.r.two_rows(i, i + 1);
            lower[i] = F::ZERO;
            rotation.apply(&mut upper[i..order], &mut lower[i..order]);
            follow(i, rotation);
        }
        axpy(u[0], v, self.row_mut(0));
        for i in 0..last {
            follow(i, self.clear_below(i));
        }
    }

    /// The BFGS update of `B = RᵀR` for a step `s` and a change of gradient `y` with `sᵀy > 0`, in
    /// the factored form of Dennis and Schnabel (1981). `s` and `y` are overwritten.
    pub fn bfgs(&mut self, s: &mut [F], y: &mut [F]) {
        let curvature = dot(s, y);
        self.multiply(s);
        let length = super::norm(s);
        if !(curvature > F::ZERO && length > F::ZERO) {
            return;
        }
        scale(length.recip(), s);
        scale(curvature.sqrt().recip(), y);
        for i in 0..self.order {
            axpy(-s[i], self.row(i), &mut y[i..]);
        }
        self.add_outer(s, y, |_, _| {});
    }

    /// `x = R x`.
    pub fn multiply(&self, x: &mut [F]) {
        for i in 0..self.order {
            x[i] = dot(self.row(i), &x[i..]);
        }
    }

    /// `x = Rᵀx`.
    pub fn multiply_transposed(&self, x: &mut [F]) {
        for i in (0..self.order).rev() {
            let weight = std::mem::take(&mut x[i]);
            axpy(weight, self.row(i), &mut x[i..]);
        }
    }

    /// `x = R⁻¹x`, with the leading triangle of the order of `x`.
    #[inline]
    pub fn solve(&self, x: &mut [F]) {
        let n = x.len();
        if n >= SHORT {
            return solve(&self.r, x);
        }
        for i in (0..n).rev() {
            let row = &self.r.row(i)[i..n];
            x[i] = (x[i] - dot(&row[1..], &x[i + 1..])) / row[0];
        }
    }

    /// `x = R⁻ᵀx`, with the leading triangle of the order of `x`.
    #[inline]
    pub fn solve_transposed(&self, x: &mut [F]) {
        let n = x.len();
        if n >= SHORT {
            return solve_transposed(&self.r, x);
        }
        for i in 0..n {
            let row = &self.r.row(i)[i..n];
            x[i] /= row[0];
            axpy(-x[i], &row[1..], &mut x[i + 1..]);
        }
    }

    /// Treats the stored triangle as that of a symmetric matrix, and replaces it by its Cholesky
    /// factor. False, leaving rubbish, if the matrix is not positive definite.
    pub fn factorise(&mut self) -> bool {
        let n = self.order;
        if n >= LARGE {
            return F::blocked_cholesky(self.r.view_mut().submatrix_mut(0, 0, n, n), &mut self.scratch);
        }
        for i in 0..n {
            let pivot = self.r[(i, i)];
            if !(pivot > F::ZERO && pivot.is_finite()) {
                return false;
            }
            scale(pivot.sqrt().recip(), self.row_mut(i));
            for k in i + 1..n {
                let (source, target) = self.r.two_rows(i, k);
                axpy(-source[k], &source[k..n], &mut target[k..n]);
            }
        }
        true
    }

    /// Writes `R⁻ᵀ`, which is lower triangular.
    pub fn invert_transposed(&self, inverse: &mut Matrix<F>) {
        let n = self.order;
        inverse.reset(n, n);
        if n >= LARGE {
            return F::blocked_inverse(inverse.view_mut().transpose_mut(), self.r.view().submatrix(0, 0, n, n));
        }
        for i in 0..n {
            inverse[(i, i)] = F::ONE;
            scale(self.diagonal(i).recip(), &mut inverse.row_mut(i)[..=i]);
            for k in i + 1..n {
                let (source, target) = inverse.two_rows(i, k);
                axpy(-self.r[(i, k)], &source[..=i], &mut target[..=i]);
            }
        }
    }
}

vectorised! {
    fn solve<'a, F>(simd, r: &'a Matrix<F>, x: &'a mut [F]) -> () {
        // Four rows at a time: their products with the part already solved are independent.
        let n = x.len();
        let mut end = n;
        while end > 0 {
            let first = if end == n { (n - 1) / 4 * 4 } else { end - 4 };
            if end < n {
                let rows = [&r.row(first)[end..], &r.row(first + 1)[end..], &r.row(first + 2)[end..], &r.row(first + 3)[end..]];
                let known = simd::dot_four(simd, rows, &x[end..]);
                x[first..end].iter_mut().zip(known).for_each(|(x, known)| *x -= known);
            }
            for i in (first..end).rev() {
                let row = r.row(i);
                x[i] = (i + 1..end).fold(x[i], |rest, k| rest - row[k] * x[k]) / row[i];
            }
            end = first;
        }
    }
}

vectorised! {
    fn solve_transposed<'a, F>(simd, r: &'a Matrix<F>, x: &'a mut [F]) -> () {
        let n = x.len();
        for first in (0..n).step_by(4) {
            let end = n.min(first + 4);
            for i in first..end {
                let row = r.row(i);
                let solved = x[i] / row[i];
                x[i] = solved;
                (i + 1..end).for_each(|k| x[k] -= solved * row[k]);
            }
            if end < n {
                let weights = [-x[first], -x[first + 1], -x[first + 2], -x[first + 3]];
                if weights != [F::ZERO; 4] {
                    let rows = [&r.row(first)[end..], &r.row(first + 1)[end..], &r.row(first + 2)[end..], &r.row(first + 3)[end..]];
                    simd::axpy_four(simd, weights, rows, &mut x[end..]);
                }
            }
        }
    }
}

//! An upper triangular factor `R` and its updates, each O(n²).
//!
//! The updates are those of Gill, Golub, Murray and Saunders, "Methods for modifying matrix
//! factorizations" (1974). Each restores the triangle by rotations of neighbouring rows `i` and
//! `i + 1`, and tells the caller of them, so that an orthogonal factor can follow.

use std::mem::MaybeUninit;

use serde::{Deserialize, Serialize};

use super::blocked::LARGE;
use super::element::Element;
use super::matrix::{Matrix, add_transposed};
use super::simd;
use super::simd::vectorised;
use super::vector::{Rotation, axpy, dot, scale};

/// Below this order a solve is quicker in line than in blocks.
const SMALL: usize = 12;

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

    /// Takes this order, with entries that are yet to be written.
    pub fn set_order(&mut self, order: usize) {
        self.order = order;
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
    #[inline]
    pub fn push_column(&mut self, above: &[F], diagonal: F) {
        let k = self.order;
        debug_assert_eq!(above.len(), k);
        let (stride, column) = (self.r.stride(), &mut self.r.entries_mut()[k..]);
        above.iter().enumerate().for_each(|(i, &entry)| column[i * stride] = entry);
        column[k * stride] = diagonal;
        self.order += 1;
    }

    /// Deletes column `k`.
    pub fn remove_column(&mut self, k: usize, mut follow: impl FnMut(usize, Rotation<F>)) {
        let order = self.order;
        if k + 1 == order {
            return self.truncate(k);
        }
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
        // The columns before the first that changes stay triangular, so their rows need no rotation.
        let Some(first) = v.iter().position(|&v| v != F::ZERO) else { return };
        for i in (first..last).rev() {
            let rotation;
            (rotation, u[i]) = Rotation::zeroing(u[i], u[i + 1]);
            let (upper, lower) = self.r.two_rows(i, i + 1);
            lower[i] = F::ZERO;
            rotation.apply(&mut upper[i..order], &mut lower[i..order]);
            follow(i, rotation);
        }
        for (i, &u) in u[..=first.min(last)].iter().enumerate() {
            axpy(u, &v[first..], &mut self.r.row_mut(i)[first..order]);
        }
        for i in first..last {
            follow(i, self.clear_below(i));
        }
    }

    /// The BFGS update of `B = RᵀR` for a step `s` and a change of gradient `y` with `sᵀy > 0`, in
    /// the factored form of Dennis and Schnabel (1981). `s` and `y` are overwritten.
    pub fn bfgs(&mut self, s: &mut [F], y: &mut [F]) {
        let curvature = dot(s, y);
        self.multiply(s);
        let length = super::vector::norm(s);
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
            if x[i] != F::ZERO {
                axpy(std::mem::take(&mut x[i]), self.row(i), &mut x[i..]);
            }
        }
    }

    /// `x = R⁻¹x`, with the leading triangle of the order of `x`.
    #[inline]
    pub fn solve(&self, x: &mut [F]) {
        let n = x.len();
        if n >= SMALL {
            return solve(&self.r, x);
        }
        solve_small(&self.r, 0, x);
    }

    /// `x = R⁻ᵀx`, with the leading triangle of the order of `x`.
    #[inline]
    pub fn solve_transposed(&self, x: &mut [F]) {
        let n = x.len();
        if n >= SMALL {
            return solve_transposed(&self.r, x);
        }
        solve_small_transposed(&self.r, 0, x);
    }

    /// Treats the stored triangle as that of a symmetric matrix, and replaces it by its Cholesky
    /// factor. False, leaving rubbish, if the matrix is not positive definite.
    pub fn factorise(&mut self) -> bool {
        let n = self.order;
        if n >= LARGE {
            return F::blocked_cholesky(self.r.view_mut().submatrix_mut(0, 0, n, n), &mut self.scratch);
        }
        let (stride, mut column) = (self.r.stride(), [F::ZERO; LARGE]);
        for i in 0..n {
            (0..i).for_each(|k| column[k] = self.r[(k, i)]);
            let (above, row) = self.r.onwards_mut(0)[i..].split_at_mut(i * stride);
            add_transposed(above, stride, -F::ONE, &column[..i], &mut row[..n - i]);
            let pivot = row[0];
            if !(pivot > F::ZERO && pivot.is_finite()) {
                return false;
            }
            scale(pivot.sqrt().recip(), self.row_mut(i));
        }
        true
    }

    /// Writes `R⁻ᵀ`, which is lower triangular.
    pub fn invert_transposed(&self, inverse: &mut Matrix<F>) {
        let n = self.order;
        inverse.reset_aligned(n, n);
        if n >= LARGE {
            return F::blocked_inverse(inverse.view_mut().transpose_mut(), self.r.view().submatrix(0, 0, n, n));
        }
        let (stride, mut column) = (inverse.stride(), [F::ZERO; LARGE]);
        for i in 0..n {
            (0..i).for_each(|k| column[k] = self.r[(k, i)]);
            let (reciprocal, (above, row)) =
                (self.diagonal(i).recip(), inverse.onwards_mut(0).split_at_mut(i * stride));
            // The zeros beyond the diagonal make up whole packs.
            add_transposed(above, stride, -reciprocal, &column[..i], &mut row[..n.min(i.next_multiple_of(8))]);
            row[i] = reciprocal;
        }
    }
}

/// `x = R⁻¹x` for the triangle that begins at diagonal `first`. Each entry waits for the one after it,
/// so that term comes last and the division is not in the chain.
#[inline(always)]
fn back_substitute<F: Element>(r: &Matrix<F>, first: usize, x: &mut [F]) {
    let (n, stride, r) = (x.len(), r.stride(), &r.onwards(first)[first..]);
    for i in (0..n).rev() {
        let row = &r[i * stride..i * stride + n];
        x[i] = (i + 1..n).rev().fold(x[i], |rest, k| rest - row[k] * x[k]) * row[i].recip();
    }
}

/// `x = R⁻ᵀx` for the triangle that begins at diagonal `first`.
#[inline(always)]
fn forward_substitute<F: Element>(r: &Matrix<F>, first: usize, x: &mut [F]) {
    let (n, stride, r) = (x.len(), r.stride(), &r.onwards(first)[first..]);
    for i in 0..n {
        let row = &r[i * stride..i * stride + n];
        let known = x[i] * row[i].recip();
        x[i] = known;
        (i + 1..n).for_each(|k| x[k] -= row[k] * known);
    }
}

/// Substitutes in a triangle, with the loops unrolled if it is no larger than a block.
macro_rules! substitute {
    ($substitute:ident($r:expr, $first:expr, $x:expr)) => {
        substitute!($substitute($r, $first, $x), 1 2 3 4 5 6 7 8)
    };
    ($substitute:ident($r:expr, $first:expr, $x:expr), $($n:literal)*) => {
        match $x.len() {
            0 => {}
            $($n => $substitute($r, $first, &mut $x[..$n]),)*
            _ => $substitute($r, $first, $x),
        }
    };
}

fn solve_small<F: Element>(r: &Matrix<F>, first: usize, x: &mut [F]) {
    substitute!(back_substitute(r, first, x));
}

fn solve_small_transposed<F: Element>(r: &Matrix<F>, first: usize, x: &mut [F]) {
    substitute!(forward_substitute(r, first, x));
}

/// The rows in a block of a solve. Outside the block's triangle they are a matrix-vector product.
const BLOCK: usize = 8;

vectorised! {
    fn solve<'a, F>(simd = x.len(), r: &'a Matrix<F>, x: &'a mut [F]) -> () {
        let (mut unknown, mut known) = (x.len(), [F::ZERO; BLOCK]);
        while unknown > 0 {
            let (first, (head, solved)) = (unknown.saturating_sub(BLOCK), x.split_at_mut(unknown));
            let block = &mut head[first..];
            if !solved.is_empty() {
                simd::multiply(simd, &r.onwards(first)[unknown..], r.stride(), solved, &mut known[..block.len()]);
                block.iter_mut().zip(known).for_each(|(x, known)| *x -= known);
            }
            // With a constant length the loops are unrolled.
            match block.first_chunk_mut::<BLOCK>() {
                Some(whole) => back_substitute(r, first, whole),
                None => solve_small(r, first, block),
            }
            unknown = first;
        }
    }
}

vectorised! {
    fn solve_transposed<'a, F>(simd = x.len(), r: &'a Matrix<F>, x: &'a mut [F]) -> () {
        let mut first = x.len() % BLOCK;
        let (block, mut rest) = x.split_at_mut(first);
        solve_small_transposed(r, 0, block);
        simd::add_transposed(simd, &r.onwards(0)[first..], r.stride(), -F::ONE, block, rest);
        while let Some((block, later)) = rest.split_first_chunk_mut::<BLOCK>() {
            if *block != [F::ZERO; BLOCK] {
                forward_substitute(r, first, block);
                if !later.is_empty() {
                    simd::add_transposed(simd, &r.onwards(first)[first + BLOCK..], r.stride(), -F::ONE, block, later);
                }
            }
            (first, rest) = (first + BLOCK, later);
        }
    }
}

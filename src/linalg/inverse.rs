//! Conjugate directions for a given matrix: the `Z` with `Z Zᵀ = A⁻¹`, which is the inverse of Cholesky's factor.
//!
//! Small and sparse matrices are eliminated in place (Fox, Huskey and Wilkinson 1948): left of the diagonal
//! each row holds a direction, and right of it what is left of `A`, so one outer product a step serves both.

use std::mem::MaybeUninit;

use pulp::Simd;

use super::blocked::LARGE;
use super::element::Element;
use super::matrix::{Matrix, add_outer_with};
use super::pack::{in_packs, with_packs};
use super::short;
use super::short::by_length;

/// A large matrix with less than one nonzero in this many entries is eliminated in place too.
const SPARSE: usize = 16;

/// A symmetric matrix on its way to being inverted.
#[derive(Clone, Debug, Default)]
pub struct Inverter<F> {
    matrix: Matrix<F>,
    diagonal: Vec<F>,
    work: Vec<F>,
    scratch: Vec<MaybeUninit<u8>>,
}

impl<F: Element> Inverter<F> {
    /// Makes room for matrices of order `n`.
    pub fn reserve(&mut self, n: usize) {
        self.matrix.reserve_aligned(n, n);
        self.diagonal.resize(n, F::ZERO);
        self.work.resize(2 * n, F::ZERO);
        if n >= LARGE {
            F::reserve_for_cholesky(n, &mut self.scratch);
        }
    }

    /// A zero matrix of order `n`, in which to write both triangles.
    pub fn blank(&mut self, n: usize) -> &mut Matrix<F> {
        self.reserve(n);
        self.matrix.reset_aligned(n, n);
        &mut self.matrix
    }

    /// The matrix, as it has been written so far.
    pub fn matrix(&mut self) -> &mut Matrix<F> {
        &mut self.matrix
    }

    /// Uses up the matrix, and writes `Zᵀ`. False, with `directions` as they were, unless each pivot is
    /// above the part `least` of its diagonal entry.
    pub fn invert(&mut self, least: F, directions: &mut Matrix<F>) -> bool {
        let (n, a) = (self.matrix.rows(), &mut self.matrix);
        self.diagonal.iter_mut().enumerate().for_each(|(j, entry)| *entry = least * a[(j, j)].abs());
        if n < LARGE || a.entries().iter().filter(|&&entry| entry != F::ZERO).count() * SPARSE < n * n {
            let is_definite = self.eliminate();
            if is_definite {
                std::mem::swap(&mut self.matrix, directions);
                self.matrix.reserve_aligned(n, n);
            }
            return is_definite;
        }
        let is_definite = F::blocked_cholesky(a.view_mut(), &mut self.scratch)
            && (0..n).all(|j| a[(j, j)].powi(2) > self.diagonal[j]);
        if is_definite {
            directions.reset_aligned(n, n);
            F::blocked_inverse(directions.view_mut().transpose_mut(), a.view());
        }
        is_definite
    }

    fn eliminate(&mut self) -> bool {
        #[inline(always)]
        fn unrolled<S: Simd, F: Element, const N: usize>(simd: S, a: &mut Matrix<F>, least: &[F]) -> bool {
            eliminate(simd, a, &least[..N], &mut [F::ZERO; N], &mut [F::ZERO; N])
        }
        let (a, least) = (&mut self.matrix, &self.diagonal[..]);
        if least.len() <= short::LONGEST {
            return with_packs!(|simd| by_length!(least.len(), unrolled(simd, a, least)));
        }
        self.work.fill(F::ZERO);
        let (pivot_row, per_pivot) = self.work.split_at_mut(least.len());
        with_packs!(|simd| eliminate(simd, a, least, pivot_row, per_pivot))
    }
}

/// Eliminates, if each pivot is above its entry of `least`. Until a row is finished, its part of direction `k`
/// is held times pivot `k`, which is what the matrix has there to begin with. `per_pivot` arrives as zeros.
#[inline(always)]
fn eliminate<S: Simd, F: Element>(
    simd: S,
    a: &mut Matrix<F>,
    least: &[F],
    pivot_row: &mut [F],
    per_pivot: &mut [F],
) -> bool {
    let (n, stride, mut rest) = (least.len(), a.stride(), a.entries_mut());
    let (pivot_row, per_pivot) = (&mut pivot_row[..n], &mut per_pivot[..n]);
    for (k, &least) in least.iter().enumerate() {
        let row;
        (row, rest) = rest.split_at_mut(stride);
        let (pivot, row) = (row[k], &mut row[..n]);
        if !(pivot > least && pivot < F::INFINITY) {
            return false;
        }
        let (reciprocal, per_root) = (pivot.recip(), pivot.sqrt().recip());
        per_pivot[k] = reciprocal;
        in_packs!(simd, n, |at| {
            at.set(pivot_row, at.get(row));
            at.set(row, at.get(row) * at.get(per_pivot) * per_root);
        });
        // Twice the pivot turns the sign of the entries below it, where once would clear them.
        pivot_row[k] = pivot + pivot;
        add_outer_with(simd, rest, stride, -reciprocal, &pivot_row[k + 1..], pivot_row);
    }
    true
}

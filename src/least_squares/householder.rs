//! QR factorisations by Householder's reflections. Matrices are held by columns, each a row of a [`Matrix`].
//!
//! The error in each column is small beside that column, so the factors are as good in any units (Higham, *Accuracy
//! and Stability of Numerical Algorithms*, 2002, chapter 19). A tall matrix is first reduced to a triangle, block by
//! block and without pivoting. The triangle has the same singular values, so pivoting on it still reveals the rank.

use serde::{Deserialize, Serialize};

use crate::ad::Real;
use crate::linalg::{Matrix, axpy, dot, norm, scale};

/// The size of a pivot below which a column of length 1 depends on the others, after `rows` rows have been absorbed.
/// Rounding errors of each reflection add up like a random walk.
pub fn rank_tolerance<F: Real>(rows: usize, columns: usize) -> F {
    F::by_precision(2.0, 8.0) * F::EPSILON * F::of((columns + rows / 256) as f64).sqrt()
}

/// Turns `tail` into that of the reflection `I − τ (1, tail) (1, tail)ᵀ` which leaves only a first entry in
/// `(head, tail)`, puts that entry in `head`, and returns `τ`.
#[inline]
fn reflection<F: Real>(head: &mut F, tail: &mut [F]) -> Option<F> {
    let length = norm(tail);
    if length < F::min_positive_value() {
        return None;
    }
    let (before, after) = (*head, -norm(&[*head, length]).copysign(*head));
    scale((before - after).recip(), tail);
    *head = after;
    Some((after - before) / after)
}

#[inline]
fn reflect<F: Real>((tau, vector): (F, &[F]), head: &mut F, tail: &mut [F]) {
    let share = tau * (*head + dot(vector, tail));
    *head -= share;
    axpy(-share, vector, tail);
}

/// Makes `triangle`, whose last column is a right side, the factor of itself with `rows` more rows beneath it.
pub fn absorb<F: Real>(triangle: &mut Matrix<F>, block: &mut Matrix<F>, rows: usize) {
    let n = triangle.columns();
    for k in 0..n {
        let Some(tau) = reflection(&mut triangle[(k, k)], &mut block.row_mut(k)[..rows]) else { continue };
        for j in k + 1..=n {
            let (vector, column) = block.two_rows(k, j);
            reflect((tau, &vector[..rows]), &mut triangle[(j, k)], &mut column[..rows]);
        }
    }
}

/// `A P = Q T`, with the column pivoting of Businger and Golub (1965).
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Pivoted<F> {
    /// The columns of `A` and then of `T`, of which only the upper part of the first `rank` rows means anything.
    /// Any beyond those in `order` are right sides.
    pub columns: Matrix<F>,
    /// The caller's name for each column.
    pub order: Vec<usize>,
    pub rank: usize,
}

impl<F: Real> Pivoted<F> {
    /// Factorises until no column has more than `tolerance` left.
    pub fn factorise(&mut self, tolerance: F) {
        let Self { columns, order, .. } = self;
        self.rank = 0;
        for k in 0..order.len().min(columns.columns()) {
            let left = |j: usize| (j, dot(&columns.row(j)[k..], &columns.row(j)[k..]));
            let longest = (k..order.len()).map(left).fold((k, F::ZERO), |a, b| if b.1 > a.1 { b } else { a });
            if !(longest.1 > tolerance * tolerance) {
                return;
            }
            if longest.0 != k {
                let (a, b) = columns.two_rows(k, longest.0);
                a.swap_with_slice(b);
                order.swap(k, longest.0);
            }
            self.rank += 1;
            let (head, tail) = columns.row_mut(k).split_at_mut(k + 1);
            let Some(tau) = reflection(&mut head[k], tail) else { continue };
            for j in k + 1..columns.rows() {
                let (vector, column) = columns.two_rows(k, j);
                let (head, tail) = column.split_at_mut(k + 1);
                reflect((tau, &vector[k + 1..]), &mut head[k], tail);
            }
        }
    }

    /// `v = T⁻¹ v`, with the leading triangle of the order of `v`.
    pub fn solve(&self, v: &mut [F]) {
        for k in (0..v.len()).rev() {
            v[k] /= self.columns[(k, k)];
            axpy(-v[k], &self.columns.row(k)[..k], &mut v[..k]);
        }
    }
}

//! The coefficients of a quadratic, which is its own Taylor series about the origin.

use std::sync::Arc;

use super::dense::spread;
use super::description::Quadratic;
use crate::ad::Real;
use crate::ad::programme::Programme;
use crate::linalg::RowMatrix;
use crate::linalg::memory::is_granted;

/// An entry of a Hessian's triangle is listed, mirrored into lists that may be half empty, and copied for the solver.
pub const BYTES_PER_CURVATURE: usize = 92;

/// Those of a programme's only function, of `n` variables, unless its Hessian has more entries than `most` or than fit.
pub fn expand<F: Real>(programme: &mut Programme<F>, n: usize, most: usize) -> Option<Quadratic<F>> {
    let (origin, mut gradient, mut constant) = (vec![F::ZERO; n], vec![F::ZERO; n], [F::ZERO]);
    programme.values(&origin, &mut constant);
    let pattern = Arc::clone(programme.jacobian_pattern().ok()?);
    let mut entries = vec![F::ZERO; pattern.entries()];
    programme.jacobian(&origin, &mut entries);
    spread(&pattern, &entries, &mut gradient);

    let pattern = Arc::clone(programme.hessian_pattern_within(most).ok()?);
    is_granted(pattern.entries() * BYTES_PER_CURVATURE).then_some(())?;
    entries.resize(pattern.entries(), F::ZERO);
    programme.hessian(&origin, &[F::ONE], &mut entries);
    let places = (0..n).flat_map(|i| pattern.row(i).iter().map(move |&j| (i as u32, j)));
    let hessian = symmetric(n, &places.zip(entries).map(|((i, j), entry)| (i, j, entry)).collect::<Vec<_>>());
    Some(Quadratic { hessian, gradient, constant: constant[0] })
}

/// Whether a small Hessian has two columns that are nearly parallel and of very different sizes, like those of 1 and
/// `t` far from `t = 0`. Its entries then keep less than half of the digits of its least curvature.
pub fn loses_digits<F: Real>(Quadratic { hessian, .. }: &Quadratic<F>) -> bool {
    /// Up to this many variables, a method for any smooth objective costs little.
    const SMALL: usize = 100;
    let root = |j: usize| hessian.row(j).entry(j).abs().sqrt();
    let is_parallel = |i: usize, (j, entry): (usize, F)| {
        let cosine = entry.abs() / root(i) / root(j);
        (cosine - F::ONE).abs() < F::EPSILON.sqrt() && root(i) > F::of(1e3) * root(j)
    };
    hessian.rows() <= SMALL && (0..hessian.rows()).any(|i| hessian.row(i).nonzeros().any(|entry| is_parallel(i, entry)))
}

/// The whole matrix, from its lower triangle in order of rows.
pub fn symmetric<F: Real, G: Real>(n: usize, lower: &[(u32, u32, G)]) -> RowMatrix<F> {
    // Chain each column's entries below the diagonal, from the top down.
    let (mut top, mut below, mut counts) = (vec![u32::MAX; n], vec![u32::MAX; lower.len()], vec![0; n]);
    for (k, &(i, j, _)) in lower.iter().enumerate().rev() {
        counts[i as usize] += 1;
        if i != j {
            counts[j as usize] += 1;
            below[k] = std::mem::replace(&mut top[j as usize], k as u32);
        }
    }
    let mut matrix = RowMatrix::default();
    matrix.reset(n);
    matrix.reserve_for(counts.into_iter());
    let mut rest = lower;
    for (i, &top) in top.iter().enumerate() {
        let row;
        (row, rest) = rest.split_at(rest.iter().take_while(|entry| entry.0 as usize == i).count());
        let chain = std::iter::successors(Some(top), |&k| below.get(k as usize).copied());
        let column = chain.map_while(|k| lower.get(k as usize)).map(|&(i, _, entry)| (i as usize, entry));
        let entries = row.iter().map(|&(_, j, entry)| (j as usize, entry)).chain(column);
        matrix.push_sparse(entries.map(|(j, entry)| (j, F::of(entry.widen()))));
    }
    matrix
}

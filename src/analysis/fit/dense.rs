//! The covariance by orthogonal factors.
//!
//! The columns of `Z` span the directions that keep the active constraints. With `J Z P = Q [T U]`, where `T` is a
//! triangle of full rank, the inverse is `G Gᵀ` for `G = Z P [T⁻¹; 0]`. That holds for each parameter that has no part
//! in the null space `Z P [−T⁻¹U; I]`, and the others are not determined.

use super::linearised::{Determination, Linearised};
use crate::least_squares::Pivoted;
use crate::linalg::{Matrix, axpy, norm, scale};

/// Returns `G` beside what it shows.
pub fn invert(fit: &Linearised, columns: &Matrix<f64>) -> (Determination, Matrix<f64>) {
    let n = fit.held.len();
    let axis = |j: usize| (0..n).map(|k| f64::from(k == j)).collect::<Vec<_>>();
    let mut directions: Vec<_> = (0..n).filter(|&j| !fit.held[j]).map(axis).collect();
    if !fit.normals.is_empty() {
        let product = |direction: &[f64], products: &mut [f64]| {
            for (normal, product) in fit.normals.iter().zip(products) {
                *product = normal.iter().map(|&(j, entry)| entry * direction[j]).sum();
            }
        };
        directions = null_space(&factorise(&directions, fit.normals.len(), &product, fit.tolerance), &directions);
    }
    let product = |direction: &[f64], product: &mut [f64]| columns.multiply_transposed(0, direction, product);
    let factors = factorise(&directions, n, &product, fit.tolerance);

    let mut root = Matrix::default();
    root.reset(n, factors.rank);
    for k in 0..factors.rank {
        let column = combine(&factors, &directions, &mut axis(k)[..=k]);
        column.into_iter().enumerate().for_each(|(j, entry)| root[(j, k)] = entry);
    }
    let null = null_space(&factors, &directions);
    let variance = |j: usize| {
        // The solve with `T` magnifies the columns' errors by as much as it does the data's.
        let spread = norm(root.row(j));
        let is_loose = null.iter().any(|direction| direction[j].abs() > 8.0 * fit.tolerance * (1.0 + spread));
        if is_loose { f64::INFINITY } else { spread * spread }
    };
    (Determination { rank: factors.rank, variances: (0..n).map(variance).collect() }, root)
}

/// Factorises the matrix whose columns are the products, of this length, with each direction.
fn factorise(
    directions: &[Vec<f64>],
    rows: usize,
    product: &dyn Fn(&[f64], &mut [f64]),
    tolerance: f64,
) -> Pivoted<f64> {
    let mut factors = Pivoted { order: (0..directions.len()).collect(), ..Pivoted::default() };
    factors.columns.reset(directions.len(), rows);
    directions.iter().enumerate().for_each(|(k, direction)| product(direction, factors.columns.row_mut(k)));
    factors.factorise(tolerance);
    factors
}

/// The combination of the pivots' directions that `T` takes to `image`.
fn combine(factors: &Pivoted<f64>, directions: &[Vec<f64>], image: &mut [f64]) -> Vec<f64> {
    factors.solve(image);
    let mut sum = vec![0.0; directions[0].len()];
    image.iter().zip(&factors.order).for_each(|(&share, &k)| axpy(share, &directions[k], &mut sum));
    sum
}

/// Combinations of the directions, of length 1, whose products vanish.
fn null_space(factors: &Pivoted<f64>, directions: &[Vec<f64>]) -> Vec<Vec<f64>> {
    let null = |k: usize| {
        let mut direction = combine(factors, directions, &mut factors.columns.row(k)[..factors.rank].to_vec());
        axpy(-1.0, &directions[factors.order[k]], &mut direction);
        scale(norm(&direction).recip(), &mut direction);
        direction
    };
    (factors.rank..directions.len()).map(null).collect()
}

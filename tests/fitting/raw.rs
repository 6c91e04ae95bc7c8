//! Random fits on the abscissas that people have: Unix times, years, femtoseconds and the like.

use std::f64::consts::TAU;

use fastrand::Rng;
use karush::Status;
use nalgebra::{DMatrix, DVector};

use crate::common::assert_none;
use crate::curves::{Curve, Shape};

/// Where the abscissas begin, and how far they run.
const AXES: [(f64, f64); 10] = [
    (1.7e9, 600.0),
    (1.7e9, 86_400.0),
    (1.7e12, 3.6e6),
    (1990.0, 35.0),
    (2.46e6, 300.0),
    (0.0, 5e-13),
    (4e-7, 3e-7),
    (2.4e9, 1e8),
    (273.0, 100.0),
    (0.0, 1e8),
];

/// The least cost, from the same fit on `[0, 1]` with ordinates near 1, by Gauss-Newton steps from the truth.
fn least_cost(curve: &Curve, truth: &[f64]) -> f64 {
    let residuals = |x: &DVector<f64>| DVector::from_iterator(curve.points.len(), curve.misfit(x.as_slice()));
    let mut x = DVector::from_column_slice(truth);
    for _ in 0..15 {
        let moved =
            |j: usize, step: f64| residuals(&x.map_with_location(|k, _, x| x + if k == j { step } else { 0.0 }));
        let jacobian =
            DMatrix::from_columns(&(0..x.len()).map(|j| (moved(j, 1e-6) - moved(j, -1e-6)) / 2e-6).collect::<Vec<_>>());
        x -= jacobian.tr_mul(&jacobian).cholesky().unwrap().solve(&jacobian.tr_mul(&residuals(&x)));
    }
    residuals(&x).norm_squared() / 2.0
}

fn fault(seed: u64) -> Option<String> {
    let mut rng = Rng::with_seed(seed);
    let ((origin, span), level) = (AXES[rng.usize(..AXES.len())], 10_f64.powi(rng.i32(-18..=12)));
    let (kind, count) = (rng.usize(..5), rng.usize(12..60));
    let mut between = |low: f64, high: f64| low + (high - low) * rng.f64();
    let (a, b, c) = (between(1.0, 3.0), between(1.5, 4.0), between(0.35, 0.65));
    let [u, v, w] = [(); 3].map(|()| between(0.7, 1.4));
    let (shape, truth, start) = match kind {
        // A parabola's terms are (origin / span)² times its values, so beyond this no solver could evaluate it.
        0 if origin < 1e5 * span => (Shape::Polynomial, vec![a, -b, 6.0 * c], vec![0.0; 3]),
        0 | 1 => (Shape::Polynomial, vec![a, b], vec![if u < 1.0 { 0.0 } else { 1.0 }; 2]),
        2 => {
            (Shape::Peak, vec![a, c, 0.15], vec![u * a * level, origin + span * (c + 0.2 * (v - 1.0)), w * 0.15 * span])
        }
        3 if origin == 0.0 => (Shape::Saturation, vec![a, c], vec![u * a * level, v * c * span]),
        _ => (Shape::Decay(0.0), vec![a, b, c], vec![u * a * level, v * b / span, 0.0]),
    };
    let mut plain = Curve::through(shape, truth.len(), []);
    let mut raw =
        Curve::through(if shape == Shape::Decay(0.0) { Shape::Decay(origin) } else { shape }, truth.len(), []);
    for k in 0..count {
        let t = origin + span * (k as f64 + between(0.0, 0.9)) / count as f64;
        let y = shape.at(&truth, (t - origin) / span) + 0.03 * (TAU * between(0.0, 1.0)).sin();
        plain.points.push(((t - origin) / span, y));
        raw.points.push((t, y * level));
    }
    let (solution, least) = (karush::solve(&raw, &start).unwrap(), least_cost(&plain, &truth) * level * level);
    // Rounding the residuals' terms moves the cost by this part of itself.
    let rounding =
        1e3 * f64::EPSILON * (origin / span).powi(if shape == Shape::Polynomial { truth.len() as i32 - 1 } else { 1 });
    let is_right = solution.status == Status::Optimal && (solution.objective / least - 1.0).abs() < 1e-8 + rounding;
    (!is_right).then(|| {
        format!(
            "seed {seed}, {shape:?} from {origin:e} over {span:e}: {} at {:e}, not {least:e}",
            solution.status, solution.objective
        )
    })
}

#[test]
fn three_hundred_fits_are_right() {
    assert_none(&(0..300).filter_map(fault).collect::<Vec<_>>());
}

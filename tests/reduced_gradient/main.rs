//! The `Qp` type and the reduced-gradient method.

mod examples;
mod large;
mod nonconvex;
mod planted;
mod program;
mod running;
mod smooth;

use karush::qp::{Qp, ReducedGradient};
use karush::{Solution, Status};

/// Solves a programme that has an optimum.
#[track_caller]
fn optimum(qp: &Qp) -> Solution {
    let solution = ReducedGradient::new().solve_qp(qp).unwrap();
    assert_eq!(solution.status, Status::Optimal);
    solution
}

#[track_caller]
fn assert_near(found: &[f64], expected: &[f64], tolerance: f64) {
    let is_near = |(a, b): (&f64, &f64)| (a - b).abs() <= tolerance * b.abs().max(1.0);
    assert!(found.len() == expected.len() && found.iter().zip(expected).all(is_near), "{found:?} is not {expected:?}");
}

/// The most by which `x` breaks a bound or a row.
fn violation(qp: &Qp, x: &[f64]) -> f64 {
    let bounds = (0..qp.variables()).map(|j| (qp.lower()[j] - x[j]).max(x[j] - qp.upper()[j]));
    let rows = (0..qp.constraints()).map(|i| {
        let value: f64 = qp.row(i).map(|(j, a)| a * x[j]).sum();
        (qp.row_lower()[i] - value).max(value - qp.row_upper()[i])
    });
    bounds.chain(rows).fold(0.0, f64::max)
}

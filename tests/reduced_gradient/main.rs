//! The `Qp` type and the reduced-gradient method.

#[path = "../common/mod.rs"]
mod common;
mod examples;
mod large;
mod nonconvex;
mod planted;
mod program;
mod running;
mod smooth;

use common::{assert_near, largest};
use karush::qp::{Qp, ReducedGradient};
use karush::{Solution, Status};

/// Solves a programme that has an optimum.
#[track_caller]
fn optimum(qp: &Qp) -> Solution {
    let solution = ReducedGradient::new().solve_qp(qp).unwrap();
    assert_eq!(solution.status, Status::Optimal);
    solution
}

/// The most by which `x` breaks a bound or a row.
fn violation(qp: &Qp, x: &[f64]) -> f64 {
    let bounds = (0..qp.variables()).map(|j| (qp.lower()[j] - x[j]).max(x[j] - qp.upper()[j]));
    let rows = (0..qp.constraints()).map(|i| {
        let value: f64 = qp.row(i).map(|(j, a)| a * x[j]).sum();
        (qp.row_lower()[i] - value).max(value - qp.row_upper()[i])
    });
    largest(bounds.chain(rows))
}

//! The default for compiled problems: BFGS, renewed from the exact Hessian.

use karush::prelude::*;

use crate::{INF, assert_near};

#[test]
fn renewals_save_iterations_and_change_no_answer() {
    // The Lagrangian's Hessian is indefinite at the solution, so it serves only with the active normals added.
    problem!(
        P,
        |x| x.iter().zip(1..).map(|(&v, k)| f64::from(k * k) * (v - 1.0).exp() - f64::from(k * k) * v).sum::<T>()
            - 30.0 * (x[0] - 1.0).powi(2),
        [(x[0] * x[0] + 0.1 * (x[1] - 1.0).powi(2)).equals(1.0)]
    );
    let (problem, start) = (P(20), [1.3; 20]);
    let (renewed, plain) = (
        Sqp::new().solve(&problem, &start).unwrap(),
        Sqp::new().hessian(Hessian::Bfgs).solve(&problem, &start).unwrap(),
    );
    for solution in [&renewed, &plain] {
        assert_eq!(solution.status, Status::Optimal);
        assert_near(&solution.x, &[1.0; 20], 1e-5);
    }
    assert_eq!((plain.statistic("renewals"), renewed.statistic("restarts")), (Some(0), Some(0)));
    assert!(renewed.statistic("renewals") > Some(0) && 2 * renewed.iterations < plain.iterations, "{renewed}{plain}");
}

#[test]
fn a_constraint_whose_multiplier_fades_hides_no_saddle() {
    // The bound on y holds until x reaches 1, where its multiplier is zero and the objective falls away from it.
    problem!(
        P,
        |x| (x[0] - 1.0).powi(2) + (x[0] - 1.0).powi(4) + 4.0 * x[1] * (x[0] - 1.0).powi(2) - x[1] * x[1],
        [],
        [-INF..=INF, 0.0..=2.0]
    );
    for start in [-3.0, 0.0, 0.5, 1.7, 4.0] {
        let solution = karush::solve(&P(2), &[start, 0.0]).unwrap();
        assert_eq!(solution.status, Status::Optimal);
        assert_near(&solution.x, &[1.0, 2.0], 1e-5);
    }
}

#[test]
fn the_floor_of_a_narrow_valley_is_followed_in_single_precision() {
    problem!(P, |x| 1e4 * (x[0] - x[1]).powi(2) + 0.05 * (x[0] + x[1] - 6.0).powi(2) + 1e2 * (x[2] - x[0]).powi(2), []);
    let solution = karush::solve(&P(3), &[1.0_f32, -1.0, 0.0]).unwrap();
    assert_eq!(solution.status, Status::Optimal);
    assert_near(&solution.x.iter().map(|&v| f64::from(v)).collect::<Vec<_>>(), &[3.0; 3], 1e-2);
}

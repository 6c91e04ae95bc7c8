//! Sparse problems in which thousands of variables are superbasic.

use karush::Status;
use karush::qp::{Qp, ReducedGradient};

use crate::{assert_near, optimum, violation};

/// `diagonal` on the diagonal and −1 beside it.
fn tridiagonal(n: usize, diagonal: f64) -> Vec<(usize, usize, f64)> {
    (0..n).map(|j| (j, j, diagonal)).chain((1..n).flat_map(|j| [(j, j - 1, -1.0), (j - 1, j, -1.0)])).collect()
}

#[test]
fn a_hanging_string_is_a_parabola() {
    let n = 20_000;
    let solution = optimum(&Qp::from_triplets(&tridiagonal(n, 2.0), &vec![1e-6; n]).unwrap());
    let parabola: Vec<f64> = (1..=n).map(|j| -0.5e-6 * (j * (n + 1 - j)) as f64).collect();
    assert_near(&solution.x, &parabola, 1e-6);
    assert_eq!(solution.statistic("superbasics"), Some(n as u64));
}

#[test]
fn a_string_with_free_ends_may_lie_at_any_height() {
    // The Hessian is singular. Pulled apart by unit forces, each link stretches by 1.
    let n = 5000;
    let hessian = [tridiagonal(n, 2.0), vec![(0, 0, -1.0), (n - 1, n - 1, -1.0)]].concat();
    let mut gradient = vec![0.0; n];
    (gradient[0], gradient[n - 1]) = (1.0, -1.0);
    let solution = optimum(&Qp::from_triplets(&hessian, &gradient).unwrap());
    assert!(solution.x.windows(2).all(|pair| (pair[1] - pair[0] - 1.0).abs() < 1e-6));
    assert_eq!(solution.statistic("superbasics"), Some(n as u64 - 1));
}

#[test]
fn bounds_and_rows_hold_a_planted_point() {
    let (n, mut random) = (4000, fastrand::Rng::with_seed(3));
    let x: Vec<f64> = (0..n).map(|_| (random.f64() - 0.1).max(0.0)).collect();
    let hessian = tridiagonal(n, 2.5);
    let mut gradient: Vec<f64> = x.iter().map(|&x| f64::from(x == 0.0)).collect();
    hessian.iter().for_each(|&(i, j, h)| gradient[i] -= h * x[j]);
    let mut qp = Qp::from_triplets(&hessian, &gradient).unwrap().with_bounds(vec![0.0..; n]).unwrap();
    for first in (0..n - 20).step_by(8) {
        let terms = [first, first + 3, first + 17].map(|j| (j, random.f64() + 0.5));
        qp.push_row(&terms, terms.iter().map(|&(j, a)| a * x[j]).sum::<f64>()..).unwrap();
        terms.iter().for_each(|&(j, a)| gradient[j] += a);
    }
    qp.set_gradient(&gradient).unwrap();
    let solution = optimum(&qp);
    assert_near(&solution.x, &x, 1e-8);
    assert!(solution.statistic("superbasics").unwrap() > 3000);
}

#[test]
fn an_unstable_system_is_steered_as_riccati_says() {
    // x′ = 1.5 x + u, from x = 1, at the cost ½ Σ (x² + u²). States alone would make a basis of condition 1.5ⁿ.
    let steps = 1500;
    let identity: Vec<_> = (0..2 * steps).map(|j| (j, j, 1.0)).collect();
    let mut qp = Qp::from_triplets(&identity, &vec![0.0; 2 * steps]).unwrap();
    qp.push_row(&[(0, 1.0)], 1.0..=1.0).unwrap();
    (1..steps).for_each(|k| qp.push_row(&[(k, 1.0), (k - 1, -1.5), (steps + k - 1, -1.0)], 0.0..=0.0).unwrap());
    let cost_to_go = (2.25 + (2.25_f64 * 2.25 + 4.0).sqrt()) / 2.0;
    assert_near(&[optimum(&qp).objective], &[cost_to_go / 2.0], 1e-9);
}

#[test]
fn a_large_saddle_is_left() {
    // Only long waves curve downwards.
    let n = 600;
    let qp =
        Qp::from_triplets(&tridiagonal(n, 1.999), &vec![0.0; n]).unwrap().with_bounds(vec![-1.0..=1.0; n]).unwrap();
    let solution = ReducedGradient::new().dense_limit(50).solve_qp(&qp).unwrap();
    assert_eq!(solution.status, Status::Optimal);
    assert!(solution.objective < -0.01 && violation(&qp, &solution.x) == 0.0);
}

#[test]
fn an_assignment_problem_is_solved_despite_its_degeneracy() {
    // With the costs (i − j)², the best assignment is the identity, at no cost.
    let side = 40;
    let costs: Vec<f64> = (0..side * side).map(|k: usize| (k / side).abs_diff(k % side).pow(2) as f64).collect();
    let mut qp = Qp::linear(&costs).unwrap().with_bounds(vec![0.0..; side * side]).unwrap();
    for i in 0..side {
        qp.push_row(&(0..side).map(|j| (i * side + j, 1.0)).collect::<Vec<_>>(), 1.0..=1.0).unwrap();
        qp.push_row(&(0..side).map(|j| (j * side + i, 1.0)).collect::<Vec<_>>(), 1.0..=1.0).unwrap();
    }
    assert_eq!(optimum(&qp).objective, 0.0);
    // The worst is the reversal.
    let worst: usize = (0..side).map(|i| (side - 1).abs_diff(2 * i).pow(2)).sum();
    assert_near(&[optimum(&qp.maximize()).objective], &[worst as f64], 1e-12);
}

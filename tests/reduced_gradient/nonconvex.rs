//! A saddle is never optimal.

use fastrand::Rng;
use karush::Status;
use karush::qp::{Qp, ReducedGradient};
use nalgebra::{DMatrix, matrix};

use crate::{assert_near, optimum, violation};

#[test]
fn a_saddle_with_no_slope_is_left() {
    let qp = Qp::new(&matrix![0.0, -1.0; -1.0, 0.0], &[0.0; 2]).unwrap();
    assert_eq!(ReducedGradient::new().solve_qp(&qp).unwrap().status, Status::Unbounded);
    // Neither variable alone leads down from the origin.
    assert_eq!(optimum(&qp.with_bounds([0.0..=1.0, 0.0..=2.0]).unwrap()).x, [1.0, 2.0]);

    let qp =
        Qp::new(&matrix![-2.0, 0.0; 0.0, -2.0], &[0.0; 2]).unwrap().with_bounds([0.0..=100.0, 0.0..=100.0]).unwrap();
    let qp = qp.with_rows(&matrix![1.0, 1.0], [..=10.0]).unwrap();
    for start in [[0.0, 0.0], [2.0, 2.0], [5.0, 5.0]] {
        let solution = ReducedGradient::new().solve(&qp, &start).unwrap();
        assert_eq!((solution.status, solution.objective), (Status::Optimal, -100.0));
    }
}

#[test]
fn constraints_can_make_a_minimum_of_a_saddle() {
    let qp = Qp::new(&matrix![2.0, 0.0; 0.0, -1.0], &[0.0; 2]).unwrap();
    assert_near(&optimum(&qp.with_rows(&matrix![1.0, -1.0], [1.0..=1.0]).unwrap()).x, &[-1.0, -2.0], 1e-12);

    // Horn's matrix is copositive, but no sum of a semidefinite and a nonnegative matrix.
    let horn = DMatrix::from_fn(5, 5, |i, j| if matches!(i.abs_diff(j), 1 | 4) { -1.0 } else { 1.0 });
    assert_eq!(optimum(&Qp::new(&horn, &[0.0; 5]).unwrap().with_bounds(vec![0.0..; 5]).unwrap()).objective, 0.0);

    // The origin is the only feasible point.
    let qp = Qp::new(&matrix![-1.0, 0.0; 0.0, 0.0], &[0.0; 2]).unwrap().with_bounds([0.0.., 0.0..]).unwrap();
    assert_eq!(optimum(&qp.with_rows(&matrix![1.0, 1.0], [..=0.0]).unwrap()).x, [0.0; 2]);
}

/// A bounded programme in small whole numbers, in which the origin is feasible and often stationary.
fn indefinite(random: &mut Rng, n: usize) -> Qp {
    let mut small = |most: i32| f64::from(random.i32(-most..=most));
    let half = DMatrix::from_fn(n, n, |_, _| small(1));
    let slope = small(1);
    let gradient: Vec<f64> = (0..n).map(|_| slope * small(1)).collect();
    let bounds: Vec<_> = (0..n).map(|_| small(1).min(0.0)..=2.0).collect();
    let mut qp = Qp::new(&(&half + half.transpose()), &gradient).unwrap().with_bounds(bounds).unwrap();
    for _ in 0..small(n as i32).abs() as usize {
        let terms: Vec<_> = (0..n).map(|j| (j, small(1))).collect();
        qp.push_row(&terms, if small(2) == 0.0 { 0.0..=0.0 } else { -9.0..=small(2).abs() }).unwrap();
    }
    qp
}

#[test]
fn no_nearby_point_is_lower() {
    let mut undecided = Vec::new();
    for seed in 0..4000 {
        let mut random = Rng::with_seed(seed);
        let n = random.usize(1..=4);
        let qp = indefinite(&mut random, n);
        let solution = ReducedGradient::new().solve_qp(&qp).unwrap();
        if solution.status != Status::Optimal {
            undecided.push((seed, solution.status));
            continue;
        }
        for code in 0..5_i32.pow(n as u32) {
            let near: Vec<f64> =
                (0..n).map(|j| solution.x[j] + 1e-3 * f64::from(code / 5_i32.pow(j as u32) % 5 - 2)).collect();
            let is_lower = qp.objective(&near).unwrap() < solution.objective - 1e-10;
            assert!(!is_lower || violation(&qp, &near) > 1e-12, "seed {seed}: {near:?} is below {:?}", solution.x);
        }
    }
    assert_eq!(undecided, []);
}

#[test]
fn the_hessian_is_semidefinite_on_the_active_constraints() {
    for seed in 0..100 {
        let mut random = Rng::with_seed(seed);
        let n = random.usize(5..=40);
        let qp = indefinite(&mut random, n);
        let solution = ReducedGradient::new().solve_qp(&qp).unwrap();
        assert_eq!(solution.status, Status::Optimal, "seed {seed}");
        let dense = |terms: &mut dyn Iterator<Item = (usize, f64)>| {
            let mut vector = nalgebra::DVector::zeros(n);
            terms.for_each(|(j, a)| vector[j] = a);
            vector
        };
        // A heavy penalty on the active normals leaves the curvature in their null space.
        let mut hessian = DMatrix::from_columns(&(0..n).map(|i| dense(&mut qp.hessian_row(i))).collect::<Vec<_>>());
        let is_active = |value: f64, lower: f64, upper: f64| (value - lower).min(upper - value) < 1e-9;
        for i in
            (0..qp.constraints()).filter(|&i| is_active(solution.constraints[i], qp.row_lower()[i], qp.row_upper()[i]))
        {
            hessian.ger(1e9, &dense(&mut qp.row(i)), &dense(&mut qp.row(i)), 1.0);
        }
        (0..n).filter(|&j| is_active(solution.x[j], qp.lower()[j], qp.upper()[j])).for_each(|j| hessian[(j, j)] += 1e9);
        assert!(hessian.symmetric_eigenvalues().min() > -1e-3, "seed {seed}");
    }
}

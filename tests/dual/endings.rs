//! Each way for a run to end, on problems small enough to solve by hand.

use approx::assert_abs_diff_eq;
use karush::qp::{DualActiveSet, Qp};
use karush::{ConflictKind, Solution, Status};
use nalgebra::{DMatrix, dmatrix};

fn solve(qp: &Qp) -> Solution {
    DualActiveSet::new().solve_qp(qp).unwrap()
}

fn least_length(n: usize) -> Qp {
    Qp::new(&DMatrix::identity(n, n), &vec![0.0; n]).unwrap()
}

#[test]
fn a_multiplier_is_the_rate_of_change_with_its_bound() {
    // With x + y ≥ b the least value is b²/4, and the greatest of its negative is −b²/4.
    let least = least_length(2).with_rows(&dmatrix![1.0, 1.0], [3.0..]).unwrap();
    let mut greatest = least.clone().maximize();
    greatest.set_hessian(&-DMatrix::identity(2, 2)).unwrap();
    for (solution, sign) in [(solve(&least), 1.0), (solve(&greatest), -1.0), (solve(&greatest), -1.0)] {
        assert_eq!(solution.status, Status::Optimal);
        assert_abs_diff_eq!(solution.objective, sign * 2.25, epsilon = 1e-14);
        assert_abs_diff_eq!(solution.multipliers[0], sign * 1.5, epsilon = 1e-14);
    }
}

#[test]
fn a_conflict_names_its_constraints_and_its_kind() {
    let rows = dmatrix![1.0, 1.0, 0.0; 0.0, 0.0, 1.0; 2.0, 2.0, 0.0];
    let cases = [
        ([2.0..=2.0, 1.0..=1.0, 5.0..=5.0], 9.0, ConflictKind::Equalities, vec![0, 2], vec![]),
        ([2.0..=2.0, 0.0..=0.0, -9.0..=9.0], 0.5, ConflictKind::EqualitiesAndBounds, vec![0], vec![0, 1]),
        ([1.0..=2.0, 1.0..=1.0, 5.0..=6.0], 9.0, ConflictKind::All, vec![0, 2], vec![]),
    ];
    for (ranges, most, kind, constraints, bounds) in cases {
        let solution = solve(&least_length(3).with_bounds([..=most; 3]).unwrap().with_rows(&rows, ranges).unwrap());
        assert_eq!(solution.status, Status::Infeasible);
        let mut conflict = solution.conflict.unwrap();
        conflict.constraints.sort_unstable();
        assert_eq!((conflict.kind, conflict.constraints, conflict.bounds), (kind, constraints, bounds));
    }
}

#[test]
fn a_flat_direction_is_unbounded_only_if_nothing_stops_it() {
    let open = Qp::new(&dmatrix![1.0, -1.0; -1.0, 1.0], &[-1.0, 0.0]).unwrap().with_bounds([0.0.., 0.0..]).unwrap();
    assert_eq!(solve(&open).status, Status::Unbounded);
    let solution = solve(&open.with_rows(&dmatrix![0.0, 1.0], [..=1e4]).unwrap());
    assert_eq!(solution.status, Status::Optimal);
    assert_abs_diff_eq!(solution.x[..], [10_001.0, 10_000.0], epsilon = 1e-5);
    assert_eq!(
        solve(&Qp::linear(&[1.0, -1.0]).unwrap().with_bounds([0.0.., 0.0..]).unwrap()).status,
        Status::Unbounded
    );
}

#[test]
fn an_indefinite_hessian_is_refused() {
    for hessian in [dmatrix![1.0, 2.0; 2.0, 1.0], dmatrix![0.0, 1.0; 1.0, 0.0], dmatrix![1.0, 0.0; 0.0, -1e-3]] {
        let qp = Qp::new(&hessian, &[0.0, 0.0]).unwrap().with_bounds([-1.0..=1.0, -1.0..=1.0]).unwrap();
        assert_eq!(solve(&qp).status, Status::Nonconvex);
    }
}

#[test]
fn the_limit_on_iterations_holds() {
    let qp = least_length(5).with_rows(&DMatrix::identity(5, 5), vec![1.0..; 5]).unwrap();
    let solution = DualActiveSet::new().max_iterations(2).solve_qp(&qp).unwrap();
    assert_eq!((solution.status, solution.iterations), (Status::IterationLimit, 2));
    assert_abs_diff_eq!(solution.x.iter().sum::<f64>(), 2.0, epsilon = 1e-14);
}

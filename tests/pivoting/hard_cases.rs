//! Small problems of the kinds that trouble quadratic solvers, for all four methods.

use karush::qp::{Fletcher, Lemke, Qp};
use karush::{ConflictKind, Error, ProblemBuilder, Status};
use nalgebra::dmatrix;

use crate::common::assert_near;
use crate::problems::{assert_solves, by_all};

#[test]
fn semidefinite() {
    let qp = Qp::new(&dmatrix![1.0, 0.0; 0.0, 0.0], &[1.0, 0.0]).unwrap().with_bounds(vec![-10.0..=10.0; 2]).unwrap();
    for solution in by_all(&qp.with_rows(&dmatrix![0.0, 0.0], [..=1.0]).unwrap()) {
        assert_solves(&solution, &[-1.0, solution.x[1].clamp(-10.0, 10.0)], -0.5);
    }
}

#[test]
fn zero_row() {
    let qp = Qp::new(&dmatrix![1.0, 0.0; 0.0, 1.0], &[-1.0, -1.0]).unwrap();
    for solution in by_all(&qp.with_rows(&dmatrix![0.0, 0.0; 1.0, 1.0], [..=-0.01, ..=1.0]).unwrap()) {
        assert_eq!(solution.status, Status::Infeasible, "{}", solution.method);
        assert_eq!(solution.conflict.unwrap().constraints, [0], "{}", solution.method);
    }
}

#[test]
fn a_saddle_with_no_constraints() {
    let qp = Qp::new(&dmatrix![0.0, -1.0; -1.0, 0.0], &[0.0, 0.0]).unwrap();
    let [fletcher, lemke, dual, reduced] = by_all(&qp).map(|solution| solution.status);
    assert_eq!([fletcher, lemke, dual], [Status::Unbounded, Status::Nonconvex, Status::Nonconvex]);
    assert!(matches!(reduced, Status::Unbounded | Status::Nonconvex), "{reduced}");
}

#[test]
fn convex_only_on_its_constraint() {
    let qp = Qp::new(&dmatrix![2.0, 0.0; 0.0, -1.0], &[0.0, 0.0]).unwrap();
    let [fletcher, lemke, dual, reduced] = by_all(&qp.with_rows(&dmatrix![1.0, -1.0], [1.0..=1.0]).unwrap());
    let convex_only = [lemke, dual].into_iter().filter(|solution| solution.status != Status::Nonconvex);
    for solution in [fletcher, reduced].into_iter().chain(convex_only) {
        assert_solves(&solution, &[-1.0, -2.0], -1.0);
    }
}

#[test]
fn beales_cycling_example() {
    let rows = dmatrix![0.25, -8.0, -1.0, 9.0; 0.5, -12.0, -0.5, 3.0; 0.0, 0.0, 1.0, 0.0];
    let qp = Qp::linear(&[-0.75, 20.0, -0.5, 6.0]).unwrap().with_bounds(vec![0.0..; 4]).unwrap();
    for solution in by_all(&qp.with_rows(&rows, [..=0.0, ..=0.0, ..=1.0]).unwrap()) {
        assert_solves(&solution, &[1.0, 0.0, 1.0, 0.0], -1.25);
    }
}

#[test]
fn large_hessian() {
    let hessian = dmatrix![
        281185.204002431, -92893.8557890011, -60253.5974698126;
        -92893.8557890011, 76702.9901253211, -29939.5787486647;
        -60253.5974698126, -29939.5787486647, 66906.8909868694
    ];
    let qp = Qp::new(&hessian, &[3904.83151316259, 37825.1061016761, -43208.6624650392]).unwrap();
    let qp = qp.with_bounds(vec![0.0..; 3]).unwrap().with_rows(&dmatrix![1.0, 1.0, 1.0], [1.0..=1.0]).unwrap();
    for solution in by_all(&qp) {
        assert_solves(&solution, &[0.16741218500046676, 0.024884873699381433, 0.8077029413001517], -16652.38663150189);
    }
}

#[test]
fn narrowly_infeasible() {
    let qp = Qp::linear(&[1.0]).unwrap().with_rows(&dmatrix![1.0; -1.0], [..=0.0, ..=-0.0001]).unwrap();
    for solution in by_all(&qp) {
        assert_eq!(solution.status, Status::Infeasible, "{}", solution.method);
    }
}

#[test]
fn a_conflict_names_only_what_is_needed() {
    let qp = Qp::linear(&[1.0, 1.0, -1.0]).unwrap().with_bounds([0.0..=1.0, 0.0..=1.0, 0.0..=f64::INFINITY]).unwrap();
    let qp = qp.with_rows(&dmatrix![0.0, 1.0, 1.0; 1.0, 1.0, 0.0], [0.0..=f64::INFINITY, 3.0..=3.0]).unwrap();
    for solution in &by_all(&qp)[..2] {
        let conflict = solution.conflict.as_ref().unwrap();
        assert_eq!(conflict.kind, ConflictKind::EqualitiesAndBounds);
        assert_eq!((&conflict.constraints[..], &conflict.bounds[..]), (&[1][..], &[0, 1][..]));
    }
}

#[test]
fn more_equalities_than_variables_that_agree_only_to_rounding() {
    let rows = dmatrix![0.1, 0.7; 0.3, -0.2; 0.4, 0.5; 0.7, 0.3; 1.1, 0.8];
    let sides = &rows * nalgebra::vector![1.0 / 3.0, 1e3 / 7.0];
    let qp = Qp::linear(&[1.0, 2.0]).unwrap().with_rows(&rows, sides.iter().map(|&side| side..=side)).unwrap();
    for solution in by_all(&qp) {
        assert_solves(&solution, &[1.0 / 3.0, 1e3 / 7.0], 1.0 / 3.0 + 2e3 / 7.0);
    }
}

#[test]
fn far_bounds_cost_no_accuracy() {
    let qp = Qp::new(&dmatrix![3.0, 1.0; 1.0, 2.0], &[-1.0, -1.0]).unwrap().with_bounds(vec![-1e15..=1e15; 2]).unwrap();
    for solution in &by_all(&qp)[..2] {
        assert_eq!(solution.status, Status::Optimal, "{}", solution.method);
        assert_near(&solution.x, &[0.2, 0.4], 1e-14);
    }
}

#[test]
fn a_polynomial_fit_with_many_nearly_parallel_rows() {
    // The least polynomial, in a weighted norm of its coefficients, that lies above the sine.
    let (n, m) = (20, 400);
    let diagonal: Vec<_> = (0..n).map(|j| (j, j, 1.0 / (j + 1) as f64)).collect();
    let qp = Qp::from_triplets(&diagonal, &diagonal.iter().map(|entry| entry.2).collect::<Vec<_>>()).unwrap();
    let at = |i: usize| i as f64 / (m - 1) as f64;
    let rows = nalgebra::DMatrix::from_fn(m, n, |i, j| at(i).powi(j as i32));
    let solutions = by_all(&qp.with_rows(&rows, (0..m).map(|i| at(i).sin()..)).unwrap());
    for solution in &solutions {
        assert_eq!(solution.status, Status::Optimal, "{}", solution.method);
        assert_near(&[solution.objective], &[solutions[2].objective], 1e-6);
    }
}

#[test]
fn what_is_not_quadratic_is_refused() {
    let problem = ProblemBuilder::minimize(|x: &[f64]| x[0].cosh());
    for refused in [Fletcher::new().solve(&problem, &[1.0]), Lemke::new().solve(&problem, &[1.0])] {
        assert!(matches!(refused, Err(Error::Unsuitable { instead: "Sqp", .. })), "{refused:?}");
    }
}

#[test]
fn what_is_too_large_is_refused() {
    let qp = Qp::linear(&vec![1.0; 100_000]).unwrap().with_bounds(vec![0.0..; 100_000]).unwrap();
    for refused in [Fletcher::new().solve_qp(&qp), Lemke::new().solve_qp(&qp)] {
        assert!(matches!(refused, Err(Error::TooLarge { .. })));
    }
}

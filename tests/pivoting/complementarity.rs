//! Linear complementarity problems, checked against their definition and by trying every basis.

use fastrand::Rng;
use karush::qp::{Lcp, Lemke};
use karush::{Error, Solution, Status};
use nalgebra::{DMatrix, DVector, dmatrix};

use crate::common::assert_near;
use crate::problems::{pivots, whole_numbers};

#[track_caller]
fn assert_complementary(m: &DMatrix<f64>, q: &[f64], solution: &Solution) {
    assert_eq!(solution.status, Status::Optimal);
    let z = DVector::from_column_slice(&solution.x);
    let w = m * &z + DVector::from_column_slice(q);
    assert!(z.iter().zip(&w).all(|(z, w)| z.min(*w).abs() < 1e-8), "{z} {w}");
}

/// Whether some complementary basis is a solution.
fn has_basic_solution(m: &DMatrix<f64>, q: &[f64]) -> bool {
    (0..1 << q.len()).any(|set: usize| {
        let column = |i, j| if (set >> j) & 1 == 1 { -m[(i, j)] } else { f64::from(i == j) };
        let lu = DMatrix::from_fn(q.len(), q.len(), column).lu();
        lu.determinant().abs() > 0.5 && lu.solve(&DVector::from_column_slice(q)).is_some_and(|v| v.min() > -1e-9)
    })
}

#[test]
fn the_example_on_which_the_plain_rule_cycles() {
    let lcp = Lcp::new(&dmatrix![1.0, 2.0, 0.0; 0.0, 1.0, 2.0; 2.0, 0.0, 1.0], &[-1.0; 3]).unwrap();
    for solver in [Lemke::new(), Lemke::new().covering_vector(&[1.0; 3])] {
        let solution = solver.solve_lcp(&lcp).unwrap();
        assert_eq!(solution.status, Status::Optimal);
        assert_near(&solution.x, &[1.0 / 3.0; 3], 1e-14);
        assert_near(&lcp.w(&solution.x).unwrap(), &[0.0; 3], 1e-14);
    }
}

#[test]
fn a_semidefinite_problem_is_solved_or_shown_infeasible() {
    let mut infeasible = 0;
    for seed in 0..2000 {
        let rng = &mut Rng::with_seed(seed);
        let (n, rank) = (rng.usize(1..=6), rng.usize(..3));
        let (root, skew, q) = (whole_numbers(rng, rank, n), whole_numbers(rng, n, n), whole_numbers(rng, n, 1));
        let (m, q) = (root.tr_mul(&root) + &skew - skew.transpose(), q.as_slice());
        let solution = Lemke::new().solve_lcp(&Lcp::new(&m, q).unwrap()).unwrap();
        if solution.status == Status::Infeasible {
            assert!(!has_basic_solution(&m, q), "{seed}");
            infeasible += 1;
        } else {
            assert_complementary(&m, q, &solution);
        }
    }
    assert!(infeasible > 100, "{infeasible}");
}

#[test]
fn a_ray_of_any_other_problem_claims_no_more_than_is_true() {
    let mut missed = 0;
    for seed in 0..2000 {
        let rng = &mut Rng::with_seed(seed);
        let n = rng.usize(1..=6);
        let (m, q) = (whole_numbers(rng, n, n), whole_numbers(rng, n, 1));
        let solution = Lemke::new().solve_lcp(&Lcp::new(&m, q.as_slice()).unwrap()).unwrap();
        match solution.status {
            Status::Infeasible => assert!(!has_basic_solution(&m, q.as_slice()), "{seed}"),
            Status::Nonconvex => missed += usize::from(has_basic_solution(&m, q.as_slice())),
            _ => assert_complementary(&m, q.as_slice(), &solution),
        }
    }
    assert!(missed > 50, "{missed}");
}

#[test]
fn a_positive_matrix_is_always_solved_though_it_is_indefinite() {
    let rng = &mut Rng::with_seed(1);
    for n in 1..40 {
        let (m, q) = (whole_numbers(rng, n, n).add_scalar(3.0), vec![-1.0; n]);
        assert_complementary(&m, &q, &Lemke::new().solve_lcp(&Lcp::new(&m, &q).unwrap()).unwrap());
        let single = Lcp::new(&m.cast::<f32>(), &vec![-1.0; n]).unwrap();
        assert_eq!(Lemke::new().solve_lcp(&single).unwrap().status, Status::Optimal, "{n}");
    }
}

#[test]
fn a_sparse_obstacle_problem_and_its_re_solve() {
    let n = 200;
    let m = DMatrix::from_fn(n, n, |i, j| [2.0, -1.0].get(i.abs_diff(j)).copied().unwrap_or(0.0));
    let load = |lift: f64| (0..n).map(|i| (i as f64 / 8.0).sin() + lift).collect::<Vec<_>>();
    let mut lcp = Lcp::new(&nalgebra_sparse::CsrMatrix::from(&m), &load(0.4)).unwrap();
    let mut workspace = Lemke::new().workspace();
    let cold = workspace.solve(&lcp, &vec![0.0; n]).unwrap().clone();
    assert_complementary(&m, &load(0.4), &cold);
    lcp.set_q(&load(0.38)).unwrap();
    let warm = workspace.resolve(&lcp).unwrap();
    assert_complementary(&m, &load(0.38), warm);
    assert!(pivots(warm) > 0 && 5 * pivots(warm) < pivots(&cold));
}

#[test]
fn a_non_negative_q_needs_no_pivot() {
    let solution = Lemke::new().solve_lcp(&Lcp::new(&dmatrix![-1.0, 2.0; 0.0, -3.0], &[0.0, 1.0]).unwrap()).unwrap();
    assert_eq!((solution.status, pivots(&solution), solution.x), (Status::Optimal, 0, vec![0.0; 2]));
}

#[test]
fn bad_input_is_named() {
    let message = |error: Error| error.to_string();
    let square = dmatrix![1.0, 0.0; 0.0, 1.0];
    assert!(message(Lcp::new(&dmatrix![1.0, 2.0], &[1.0]).unwrap_err()).contains("each row of M has length 2"));
    assert!(message(Lcp::new(&square, &[1.0, f64::NAN]).unwrap_err()).contains("q's entry 1 is NaN"));
    assert!(message(Lcp::new(&dmatrix![f64::INFINITY], &[1.0]).unwrap_err()).contains("entry of M in row 0"));
    let lcp = Lcp::new(&square, &[1.0, -1.0]).unwrap();
    let refusal = |covering: &[f64]| message(Lemke::new().covering_vector(covering).solve_lcp(&lcp).unwrap_err());
    assert!(refusal(&[1.0]).contains("must have length 2"));
    assert!(refusal(&[1.0, 0.0]).contains("`covering_vector` is 0"));
    assert!(lcp.w(&[1.0]).is_err());
}

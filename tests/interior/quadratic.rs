//! Linear and quadratic programmes.

use karush::prelude::*;
use karush::qp::{Generator, Qp};

use crate::common::{assert_near, assert_none, is_near};

#[test]
fn planted_solutions_are_found_in_few_iterations() {
    let mut faults = Vec::new();
    for seed in 0..30 {
        let n = 4 + seed as usize;
        let planted = Generator::new(n, 2 * n).active(n / 2).seed(seed).generate().unwrap();
        let solution = InteriorPoint::new().solve_qp(&planted.qp).unwrap();
        let is_right =
            is_near(&solution.x, &planted.x, 1e-6) && is_near(&solution.multipliers, &planted.multipliers, 1e-5);
        if !(solution.status == Status::Optimal && is_right && solution.iterations <= 30) {
            faults.push(format!("{seed}: {} after {}", solution.status, solution.iterations));
        }
    }
    assert_none(&faults);
}

/// Assigns `n` workers to `n` jobs. The costs form a Monge array, so the identity is best. One equality depends on the
/// others, and the solution is degenerate.
pub fn assignment(n: usize) -> Qp {
    let costs: Vec<f64> = (0..n * n).map(|k| ((k / n) as f64 - 0.5 * (k % n) as f64).powi(2)).collect();
    let mut programme = Qp::linear(&costs).unwrap().with_bounds(vec![0.0..; n * n]).unwrap();
    for i in 0..n {
        programme.push_row(&(0..n).map(|j| (i * n + j, 1.0)).collect::<Vec<_>>(), 1.0..=1.0).unwrap();
        programme.push_row(&(0..n).map(|j| (j * n + i, 1.0)).collect::<Vec<_>>(), 1.0..=1.0).unwrap();
    }
    programme
}

pub fn identity(n: usize) -> Vec<f64> {
    (0..n * n).map(|k| f64::from(k / n == k % n)).collect()
}

#[test]
fn a_degenerate_programme_with_dependent_rows_is_solved_in_both_precisions() {
    let solution = InteriorPoint::new().solve_qp(&assignment(12)).unwrap();
    assert_eq!(solution.status, Status::Optimal);
    assert_near(&solution.x, &identity(12), 1e-9);
    let single = InteriorPoint::new().solve_qp(&assignment(6).cast::<f32>().unwrap()).unwrap();
    assert_eq!(single.status, Status::Optimal);
    assert_near(&single.x.iter().map(|&x| x.into()).collect::<Vec<_>>(), &identity(6), 1e-4);
}

#[test]
fn fixed_variables_keep_their_terms() {
    // (x − y)² + (y − z)² with x and z fixed.
    let hessian = [(0, 0, 2.0), (1, 1, 4.0), (2, 2, 2.0), (0, 1, -2.0), (1, 0, -2.0), (1, 2, -2.0), (2, 1, -2.0)];
    let programme =
        Qp::from_triplets(&hessian, &[0.0; 3]).unwrap().with_bounds([1.0..=1.0, 0.0..=9.0, 4.0..=4.0]).unwrap();
    let solution = InteriorPoint::new().solve_qp(&programme).unwrap();
    assert_eq!(solution.status, Status::Optimal);
    assert_near(&solution.x, &[1.0, 2.5, 4.0], 1e-9);
}

#[test]
fn programmes_without_a_solution_are_proved_so() {
    let mut infeasible = assignment(5);
    infeasible.set_row_bounds(0, 2.0..=2.0).unwrap();
    assert_eq!(InteriorPoint::new().solve_qp(&infeasible).unwrap().status, Status::Infeasible);

    let mut unbounded =
        Qp::from_triplets(&[(2, 2, 1.0)], &[-1.0, 0.5, 1.0]).unwrap().with_bounds(vec![0.0..; 3]).unwrap();
    unbounded.push_row(&[(0, 1.0), (1, -1.0), (2, 1.0)], ..=1.0).unwrap();
    assert_eq!(InteriorPoint::new().solve_qp(&unbounded).unwrap().status, Status::Unbounded);
}

#[test]
fn the_saddle_of_a_nonconvex_programme_is_left() {
    let programme =
        Qp::from_triplets(&[(0, 0, 2.0), (1, 1, -2.0)], &[0.0; 2]).unwrap().with_bounds(vec![-1.0..=1.0; 2]);
    let solution = InteriorPoint::new().solve(&programme.unwrap(), &[0.5, 0.0]).unwrap();
    assert_eq!(solution.status, Status::Optimal);
    assert_near(&[solution.objective], &[-1.0], 1e-9);
}

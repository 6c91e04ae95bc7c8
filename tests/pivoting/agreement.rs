//! The four methods must agree with the planted solutions, with one another, and with themselves in other units.

use fastrand::Rng;
use karush::Status;
use karush::qp::{Generator, Planted, Qp};
use nalgebra::{DMatrix, DVector};

use crate::common::{assert_near, assert_none, largest_error};
use crate::problems::{any_convex, by_all, hessian, rows};

fn planted(seed: u64, most: usize) -> Planted {
    let rng = &mut Rng::with_seed(seed);
    let (n, m) = (rng.usize(1..=most), rng.usize(..=2 * most));
    let generator = Generator::new(n, m).active(rng.usize(..=m)).zero_block(rng.usize(..=n / 2));
    generator.seed(rng.u64(..)).generate().unwrap()
}

#[test]
fn all_find_the_planted_solution() {
    let mut faults = Vec::new();
    for seed in 0..300 {
        let planted = planted(seed, 24);
        for solution in by_all(&planted.qp) {
            let error = largest_error(&solution.x, &planted.x);
            if solution.status != Status::Optimal || error > 1e-4 {
                faults.push(format!("{seed} {} {} {error:e}", solution.method, solution.status));
            }
        }
    }
    assert_none(&faults);
}

#[test]
fn all_find_its_objective_in_single_precision() {
    let mut faults = Vec::new();
    for seed in 0..300 {
        let planted = planted(seed, 12);
        for solution in by_all(&planted.qp.cast::<f32>().unwrap()) {
            let error = (f64::from(solution.objective) / planted.objective - 1.0).abs();
            if solution.status != Status::Optimal || error > 1e-3 {
                faults.push(format!("{seed} {} {} {error:e}", solution.method, solution.status));
            }
        }
    }
    assert_none(&faults);
}

#[test]
fn all_agree_on_degenerate_infeasible_and_unbounded_problems() {
    let (mut faults, mut endings) = (Vec::new(), Vec::new());
    for seed in 0..3000 {
        let solutions = by_all(&any_convex(&mut Rng::with_seed(seed), if seed % 10 == 0 { 30 } else { 7 }));
        let first = &solutions[0];
        endings.push(first.status);
        for other in &solutions[1..] {
            let gap = (other.objective - first.objective).abs() / first.objective.abs().max(1.0);
            if other.status != first.status || first.status == Status::Optimal && gap > 1e-6 {
                faults.push(format!("{seed} {} {}, not {}; {gap:e}", other.method, other.status, first.status));
            }
        }
    }
    assert_none(&faults);
    let counts = [Status::Optimal, Status::Infeasible, Status::Unbounded]
        .map(|status| endings.iter().filter(|&&ending| ending == status).count());
    assert!(counts.iter().all(|&count| count > 100) && counts.iter().sum::<usize>() == endings.len(), "{counts:?}");
}

#[test]
fn the_pivoting_methods_do_not_depend_on_units() {
    for seed in 0..300 {
        let (planted, rng) = (planted(seed, 10), &mut Rng::with_seed(seed));
        let (qp, n, m) = (&planted.qp, planted.x.len(), planted.multipliers.len());
        let mut factors = |count, most: i32| DVector::from_fn(count, |_, _| 10_f64.powi(rng.i32(-most..=most)));
        let (of_x, of_rows, of_objective) = (factors(n, 3), factors(m, 8), factors(1, 8)[0]);
        let columns = DMatrix::from_diagonal(&of_x);
        let gradient = DVector::from_column_slice(qp.gradient()).component_mul(&of_x) * of_objective;
        let sides = qp.row_lower().iter().zip(&of_rows).map(|(side, factor)| side * factor..);
        let scaled = Qp::new(&(&columns * hessian(qp) * &columns * of_objective), gradient.as_slice()).unwrap();
        let scaled = scaled.with_bounds(vec![0.0..; n]).unwrap();
        let scaled = scaled.with_rows(&(DMatrix::from_diagonal(&of_rows) * rows(qp) * &columns), sides).unwrap();
        for solution in &by_all(&scaled)[..2] {
            assert_eq!(solution.status, Status::Optimal, "{seed} {}", solution.method);
            assert_near(of_x.component_mul(&DVector::from(solution.x.clone())).as_slice(), &planted.x, 1e-6);
        }
    }
}

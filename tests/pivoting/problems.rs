//! Problems and checks that the tests share.

use fastrand::Rng;
use karush::qp::{DualActiveSet, Fletcher, Generator, Lemke, Planted, Qp, ReducedGradient};
use karush::{Real, Solution, Status};
use nalgebra::{DMatrix, DVector, dmatrix};

use crate::common::assert_near;

/// The solutions of the four methods.
pub fn by_all<F: Real>(qp: &Qp<F>) -> [Solution<F>; 4] {
    let solutions = [
        Fletcher::new().solve_qp(qp),
        Lemke::new().solve_qp(qp),
        DualActiveSet::new().solve_qp(qp),
        ReducedGradient::new().solve_qp(qp),
    ];
    solutions.map(Result::unwrap)
}

/// Whether a run that ended so has given up, and says nothing of the problem.
pub fn claims_nothing(status: Status) -> bool {
    matches!(status, Status::Stalled | Status::NearlyOptimal | Status::IterationLimit)
}

#[track_caller]
pub fn assert_solves(solution: &Solution, x: &[f64], objective: f64) {
    assert_eq!(solution.status, Status::Optimal, "{}", solution.method);
    assert_near(&solution.x, x, 1e-6);
    assert_near(&[solution.objective], &[objective], 1e-7);
}

pub fn pivots<F: Real>(solution: &Solution<F>) -> u64 {
    solution.statistic("pivots").unwrap()
}

/// The problem with `0 ≤ x ≤ 24`, as the thesis gives it to Fletcher's method.
pub fn boxed(qp: &Qp) -> Qp {
    qp.clone().with_bounds(vec![0.0..=24.0; qp.variables()]).unwrap()
}

/// Two variables and two rows, with the minimum −14 at (1, 2).
pub fn small() -> Qp {
    let qp = Qp::new(&dmatrix![4.0, 1.0; 1.0, 2.0], &[-8.0, -7.0]).unwrap().with_bounds([0.0.., 0.0..]).unwrap();
    qp.with_rows(&dmatrix![-1.0, -1.0; 1.0, -2.0], [-3.0.., -4.0..]).unwrap()
}

/// The thesis's sample input, which is indefinite.
pub fn sample() -> Planted {
    Generator::new(4, 4).active(2).indefinite().generate().unwrap()
}

pub fn hessian(qp: &Qp) -> DMatrix<f64> {
    let mut matrix = DMatrix::zeros(qp.variables(), qp.variables());
    (0..qp.variables()).for_each(|i| qp.hessian_row(i).for_each(|(j, entry)| matrix[(i, j)] = entry));
    matrix
}

pub fn rows(qp: &Qp) -> DMatrix<f64> {
    let mut matrix = DMatrix::zeros(qp.constraints(), qp.variables());
    (0..qp.constraints()).for_each(|i| qp.row(i).for_each(|(j, entry)| matrix[(i, j)] = entry));
    matrix
}

/// Entries from −2 to 2, so that ties and dependent rows are common.
pub fn whole_numbers(rng: &mut Rng, rows: usize, columns: usize) -> DMatrix<f64> {
    DMatrix::from_fn(rows, columns, |_, _| f64::from(rng.i8(-2..=2)))
}

/// A convex problem with every kind of bound, often degenerate, and at times infeasible or unbounded.
pub fn any_convex(rng: &mut Rng, most: usize) -> Qp {
    let (n, m) = (rng.usize(1..=most), rng.usize(..=most));
    let rank = rng.usize(..=n + 1);
    let (root, rows) = (whole_numbers(rng, rank, n), whole_numbers(rng, m, n));
    let inside = DVector::from_column_slice(whole_numbers(rng, n, 1).as_slice());
    let mut values = &rows * &inside;
    if rng.u8(..4) == 0 {
        values += whole_numbers(rng, m, 1) * 3.0;
    }
    let gradient = whole_numbers(rng, n, 1);
    let mut room = || [0.0, 1.0, f64::INFINITY, f64::INFINITY][rng.usize(..4)];
    let mut around = |&value: &f64| value - room()..=value + room();
    let qp = Qp::new(&root.tr_mul(&root), gradient.as_slice()).unwrap();
    qp.with_bounds(inside.iter().map(&mut around)).unwrap().with_rows(&rows, values.iter().map(around)).unwrap()
}

//! The minimax quadratic programme on its own.

use approx::assert_relative_eq;
use karush::minimax::{DualRangeSpace, MinimaxQp};
use karush::qp::Qp;
use karush::{Error, Status};
use nalgebra::{DMatrix, DVector, dmatrix};

use crate::catalogue::INF;
use crate::{assert_optimal_at, for_both};

/// A programme built round a chosen solution, which is returned with it. Small whole coefficients, and
/// more active rows than variables, make most of them degenerate.
fn planted(random: &mut fastrand::Rng) -> (MinimaxQp, Vec<f64>) {
    let (n, m, l) = (random.usize(1..9), random.usize(1..30), random.usize(0..12));
    let mut whole = |rows, columns| DMatrix::from_fn(rows, columns, |_, _| f64::from(random.i32(-2..=2)));
    let (root, gradients, rows, x) = (whole(n, n), whole(m, n), whole(l, n), whole(n, 1).column(0) / 3.0);
    let hessian = root.transpose() * root + DMatrix::identity(n, n) * 0.1;

    let mut weights = DVector::from_fn(m, |i, _| if i == 0 { 1.0 } else { f64::from(random.u8(..5) / 3) });
    weights /= weights.sum();
    let slack = DVector::from_fn(m, |i, _| if weights[i] > 0.0 { 0.0 } else { f64::from(random.u8(..3)) });
    let multipliers = DVector::from_fn(l, |_, _| f64::from(random.i32(-1..=1)));
    let ranges = (&rows * &x)
        .iter()
        .zip(&multipliers)
        .map(|(&value, &multiplier)| {
            let mut room = |is_held: bool| if is_held { 0.0 } else { [0.0, 1.0, INF][random.usize(..3)] };
            value - room(multiplier > 0.0)..=value + room(multiplier < 0.0)
        })
        .collect::<Vec<_>>();
    let bounds: Vec<_> = x.iter().map(|&x| x - f64::from(random.u8(..4))..=x + f64::from(random.u8(..4))).collect();

    let linear = rows.transpose() * multipliers - &hessian * &x - gradients.transpose() * weights;
    let qp =
        Qp::new(&hessian, linear.as_slice()).unwrap().with_rows(&rows, ranges).unwrap().with_bounds(bounds).unwrap();
    let values = -(&gradients * &x) - slack;
    (MinimaxQp::new(qp, values.as_slice(), &gradients).unwrap(), x.as_slice().to_vec())
}

#[test]
fn planted_solutions_are_found() {
    let (mut random, mut refined) = (fastrand::Rng::with_seed(7), 0);
    for _ in 0..1000 {
        let (programme, x) = planted(&mut random);
        let start: Vec<f64> = x.iter().map(|_| 10.0 * random.f64() - 5.0).collect();
        let solution = DualRangeSpace::new().solve(&programme, &start).unwrap();
        assert_optimal_at(&solution, &x, 1e-9);
        refined += u32::from(solution.iterations > 2);
        for_both!(|solver| { assert_optimal_at(&solver.solve(&programme, &start).unwrap(), &x, 1e-4) });
    }
    assert!(refined <= 10, "{refined} programmes needed more than one refinement");
}

fn example(hessian: &DMatrix<f64>) -> MinimaxQp {
    MinimaxQp::new(Qp::new(hessian, &[0.0, 0.0]).unwrap(), &[-9.0, 1.0], &dmatrix![1.0, 2.0; 1.0, 0.0]).unwrap()
}

#[test]
fn the_hessian_may_be_given_in_any_form() {
    let (hessian, other) = (dmatrix![4.0, 2.0; 2.0, 2.0], dmatrix![1.0, 0.0; 0.0, 1.0]);
    let by_factor = example(&other).with_hessian_factor(&dmatrix![2.0, 1.0; 0.0, 1.0]).unwrap();
    let by_inverse = example(&other).with_inverse_hessian(&dmatrix![0.5, -0.5; -0.5, 1.0]).unwrap();
    for programme in [example(&hessian), by_factor, by_inverse] {
        assert_optimal_at(&DualRangeSpace::new().solve(&programme, &[0.0, 0.0]).unwrap(), &[-0.5, 0.5], 1e-12);
        let solution = DualRangeSpace::new().solve(&programme.absolute(), &[0.0, 0.0]).unwrap();
        assert_optimal_at(&solution, &[-0.5, 1.5], 1e-12);
        assert_relative_eq!(solution.weights[..], [0.0, 0.0, 1.0, 0.0][..], epsilon = 1e-12);
    }
}

#[test]
fn a_warm_start_keeps_the_active_set() {
    let (programme, x) = planted(&mut fastrand::Rng::with_seed(8));
    let cold = DualRangeSpace::new().solve(&programme, &vec![0.0; x.len()]).unwrap();
    let warm = DualRangeSpace::new().solve_from(&programme, &cold).unwrap();
    assert_optimal_at(&warm, &x, 1e-9);
    assert!(warm.statistic("additions") < cold.statistic("additions"));
}

#[test]
fn unfit_programmes_are_refused() {
    let indefinite = dmatrix![1.0, 0.0; 0.0, -1.0];
    assert_eq!(DualRangeSpace::new().solve(&example(&indefinite), &[1.0, 1.0]).unwrap().status, Status::Nonconvex);
    assert!(matches!(example(&indefinite).with_inverse_hessian(&indefinite), Err(Error::Unsuitable { .. })));
    let qp = || Qp::linear(&[0.0, 0.0]).unwrap();
    assert!(matches!(MinimaxQp::new(qp(), &[1.0], &indefinite), Err(Error::Length { .. })));
    assert!(matches!(MinimaxQp::new(qp(), &[1.0, f64::NAN], &indefinite), Err(Error::NotFinite { .. })));
}

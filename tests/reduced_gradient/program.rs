//! Building, changing and reading a `Qp`.

use karush::qp::{Qp, ReducedGradient};
use karush::{Error, Goal};
use nalgebra::{DMatrix, dmatrix, matrix};
use nalgebra_sparse::{CooMatrix, CscMatrix, CsrMatrix};

use crate::{assert_near, optimum};

#[test]
fn every_kind_of_matrix_gives_the_same_programme() {
    let n = 30;
    let dense = DMatrix::from_fn(n, n, |i, j| [2.0, -1.0].get(i.abs_diff(j)).copied().unwrap_or(0.0));
    let (gradient, coo) = (vec![1.0; n], CooMatrix::from(&dense));
    let expected = Qp::new(&dense, &gradient).unwrap();
    assert_eq!(Qp::new(&coo, &gradient).unwrap(), expected);
    assert_eq!(Qp::new(&CscMatrix::from(&coo), &gradient).unwrap(), expected);
    assert_eq!(Qp::new(&CsrMatrix::from(&coo), &gradient).unwrap(), expected);
    let halves: Vec<_> = coo.triplet_iter().chain(coo.triplet_iter()).map(|(i, j, v)| (i, j, v / 2.0)).collect();
    assert_eq!(Qp::from_triplets(&halves, &gradient).unwrap(), expected);
    assert_eq!(expected.hessian_row(1).collect::<Vec<_>>(), [(0, -1.0), (1, 2.0), (2, -1.0)]);
}

#[test]
fn bad_data_are_refused_by_name() {
    let message = |result: Result<Qp, Error>| result.unwrap_err().to_string();
    let qp = || Qp::linear(&[1.0, 2.0]).unwrap();
    for (found, expected) in [
        (message(Qp::linear(&[])), "is empty"),
        (message(Qp::linear(&[0.0, f64::NAN])), "variable 1 is NaN"),
        (message(Qp::new(&dmatrix![1.0, 0.0], &[0.0; 2])), "has length 1, but must have length 2"),
        (message(Qp::new(&dmatrix![1.0, 2.0; 0.0, 1.0], &[0.0; 2])), "not symmetric"),
        (message(Qp::new(&dmatrix![1.0, 0.0; 0.0, f64::INFINITY], &[0.0; 2])), "row 1 is inf"),
        (message(Qp::from_triplets(&[(0, 2, 1.0)], &[0.0; 2])), "names variable 2"),
        (message(qp().with_bounds([0.0..])), "has length 1"),
        (message(qp().with_bounds(std::iter::repeat(0.0..))), "must have length 2"),
        (message(qp().with_bounds([0.0..=1.0, 2.0..=1.0])), "variable 1 has the bounds 2 and 1"),
        (message(qp().with_rows(&dmatrix![1.0], [0.0..])), "each row of the constraint matrix"),
        (message(qp().with_rows(&dmatrix![1.0, 1.0], [f64::NAN..])), "must not be NaN"),
        (message(qp().with_rows(&dmatrix![1.0, f64::NAN], [0.0..])), "constraint 0 is NaN"),
        (message(qp().with_constant(f64::INFINITY)), "constant"),
    ] {
        assert!(found.contains(expected), "{found}");
    }
    assert!(matches!(ReducedGradient::new().solve(&qp(), &[0.0]), Err(Error::Length { .. })));
}

#[test]
fn a_setter_that_fails_changes_nothing() {
    let mut qp = Qp::linear(&[1.0, 2.0]).unwrap().with_rows(&matrix![1.0, 1.0], [1.0..]).unwrap();
    let before = qp.clone();
    assert!(qp.push_row(&[(0, 1.0), (2, 1.0)], 0.0..).is_err());
    assert!(qp.push_row(&[(0, f64::MAX), (0, f64::MAX)], 0.0..).is_err());
    assert!(qp.set_hessian(&matrix![1.0, 1.0; 2.0, 1.0]).is_err());
    assert!(qp.set_rows(&matrix![1.0, f64::NAN]).is_err());
    assert!(qp.set_gradient(&[1.0]).is_err());
    assert!(qp.set_bounds(2, 0.0..).is_err());
    assert!(qp.set_row_bounds(1, 0.0..).is_err());
    assert_eq!(qp, before);
}

#[test]
fn triangles_that_differ_by_rounding_are_averaged() {
    let qp = Qp::new(&matrix![1.0, 1e-17; 0.0, 1.0], &[0.0; 2]).unwrap();
    assert_eq!(qp.hessian_row(0).nth(1), Some((1, 0.5e-17)));
    assert_eq!(qp.hessian_row(1).next(), Some((0, 0.5e-17)));
}

#[test]
fn a_maximum_has_its_own_signs_in_both_precisions() {
    // The thesis's diminishing returns, with a constant and the limit as a row.
    let qp = Qp::new(&matrix![-0.0005], &[19.0]).unwrap().with_rows(&matrix![1.0], [..=200.0]).unwrap();
    let qp = qp.with_constant(10.0).unwrap().maximize();
    let solution = optimum(&qp);
    assert_near(&[solution.x[0], solution.objective, solution.multipliers[0]], &[200.0, 3800.0, 18.9], 1e-12);
    let single = qp.cast::<f32>().unwrap();
    assert_eq!((single.goal(), single.constant(), single.row_upper()), (Goal::Maximize, 10.0, &[200.0][..]));
    assert!((ReducedGradient::new().solve_qp(&single).unwrap().objective - 3800.0).abs() < 1e-2);
    assert!(Qp::linear(&[1e300]).unwrap().cast::<f32>().is_err());
}

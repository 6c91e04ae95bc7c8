//! Small problems whose answers are known by hand.

use karush::qp::{Qp, ReducedGradient};
use karush::{ConflictKind, Status};
use nalgebra::matrix;

use crate::{assert_near, optimum};

fn status(qp: &Qp) -> Status {
    ReducedGradient::new().solve_qp(qp).unwrap().status
}

#[test]
fn parametric_solves_follow_the_right_side() {
    let qp = Qp::new(&matrix![4.0, 1.0; 1.0, 2.0], &[-8.0, -7.0]).unwrap().with_bounds([0.0..=24.0, 0.0..=24.0]);
    let mut qp = qp.unwrap().with_rows(&matrix![-1.0, -1.0; 1.0, -2.0], [-3.0.., -4.0..]).unwrap();
    let mut workspace = ReducedGradient::new().workspace();
    let solution = workspace.solve_qp(&qp).unwrap();
    assert_near(&solution.x, &[1.0, 2.0], 1e-12);
    assert_near(&solution.multipliers, &[2.0, 0.0], 1e-12);
    for (side, x) in [(-2.0, [0.75, 1.25]), (-5.0, [15.0 / 11.0, 59.0 / 22.0])] {
        qp.set_row_bounds(0, side..).unwrap();
        assert_near(&workspace.resolve(&qp).unwrap().x, &x, 1e-12);
    }
    qp.set_row_bounds(0, 1.0..).unwrap();
    let solution = workspace.resolve(&qp).unwrap();
    let conflict = solution.conflict.as_ref().unwrap();
    assert_eq!(
        (solution.status, &conflict.constraints[..], &conflict.bounds[..]),
        (Status::Infeasible, &[0][..], &[0, 1][..])
    );
}

#[test]
fn semidefinite_hessians() {
    let qp = Qp::new(&matrix![2.0, -2.0; -2.0, 2.0], &[-2.0, -1.0]).unwrap().with_bounds([0.0.., 0.0..]).unwrap();
    assert_eq!(status(&qp), Status::Unbounded);
    assert_near(&optimum(&qp.with_rows(&matrix![1.0, 1.0], [..=2.0]).unwrap()).x, &[1.125, 0.875], 1e-12);

    let qp =
        Qp::new(&matrix![1.0, 0.0; 0.0, 0.0], &[1.0, 0.0]).unwrap().with_rows(&matrix![0.0, 0.0], [..=1.0]).unwrap();
    assert_eq!(optimum(&qp.with_bounds([-10.0..=10.0, -10.0..=10.0]).unwrap()).objective, -0.5);
}

#[test]
fn beales_programme_does_not_cycle() {
    let rows = matrix![0.25, -8.0, -1.0, 9.0; 0.5, -12.0, -0.5, 3.0; 0.0, 0.0, 1.0, 0.0];
    let qp = Qp::linear(&[-0.75, 20.0, -0.5, 6.0]).unwrap().with_rows(&rows, [..=0.0, ..=0.0, ..=1.0]).unwrap();
    let qp = qp.with_bounds(vec![0.0..; 4]).unwrap();
    for is_scaled in [true, false] {
        assert_near(&ReducedGradient::new().scaling(is_scaled).solve_qp(&qp).unwrap().x, &[1.0, 0.0, 1.0, 0.0], 1e-12);
    }
}

#[test]
fn badly_scaled_hessians() {
    let hessian = matrix![
        281185.204002431, -92893.8557890011, -60253.5974698126;
        -92893.8557890011, 76702.9901253211, -29939.5787486647;
        -60253.5974698126, -29939.5787486647, 66906.8909868694];
    let qp = Qp::new(&hessian, &[3904.83151316259, 37825.1061016761, -43208.6624650392]).unwrap();
    let qp = qp.with_rows(&matrix![1.0, 1.0, 1.0], [1.0..=1.0]).unwrap().with_bounds(vec![0.0..; 3]).unwrap();
    assert_near(&optimum(&qp).x, &[0.16741218500046676, 0.024884873699381433, 0.8077029413001517], 1e-10);

    let x = optimum(&Qp::new(&matrix![1e16, 0.0; 0.0, 1e-16], &[-1e8, -2e-8]).unwrap()).x;
    assert_near(&[x[0] * 1e8, x[1] * 1e-8], &[1.0, 2.0], 1e-10);
}

#[test]
fn infeasibility_is_traced_to_its_rows() {
    let conflict = |qp: Qp| {
        let mut conflict = ReducedGradient::new().solve_qp(&qp).unwrap().conflict.unwrap();
        conflict.constraints.sort_unstable();
        (conflict.kind, conflict.constraints)
    };
    let qp = || Qp::new(&matrix![1.0, 0.0; 0.0, 1.0], &[-1.0, -1.0]).unwrap();
    let zero_row = qp().with_rows(&matrix![0.0, 0.0; 1.0, 1.0], [..=-0.01, ..=1.0]).unwrap();
    assert_eq!(conflict(zero_row), (ConflictKind::All, vec![0]));
    let narrow = Qp::linear(&[1.0]).unwrap().with_rows(&matrix![1.0; -1.0], [..=0.0, ..=-1e-4]).unwrap();
    assert_eq!(conflict(narrow), (ConflictKind::All, vec![0, 1]));
    let parallel = qp().with_rows(&matrix![1.0, 1.0; 1.0, -1.0; 2.0, 2.0], [1.0..=1.0, 0.0..=9.0, 3.0..=3.0]).unwrap();
    assert_eq!(conflict(parallel), (ConflictKind::Equalities, vec![0, 2]));
}

#[test]
fn equalities_may_repeat_each_other_to_rounding() {
    let rows = matrix![0.1, 0.2; 0.3, 0.6; 0.7, 1.4];
    let qp = Qp::new(&matrix![1.0, 0.0; 0.0, 1.0], &[0.0; 2]).unwrap();
    let qp = qp.with_rows(&rows, [0.1, 0.3, 0.7].map(|side| side * 5e9..=side * 5e9)).unwrap();
    assert_near(&optimum(&qp).x, &[1e9, 2e9], 1e-12);
}

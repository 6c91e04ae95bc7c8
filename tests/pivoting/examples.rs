//! The worked examples of Khalili's thesis, and two more for the updates and a semidefinite Hessian.

use karush::Status;
use karush::qp::{Fletcher, Generator, Lemke, Qp};
use nalgebra::{DMatrix, DVector, dmatrix};

use crate::common::assert_near;
use crate::problems::{assert_solves, boxed, by_all, hessian, pivots, rows, sample, small};

/// Lemke's method on the published path.
fn textbook(qp: &Qp) -> karush::Solution {
    Lemke::new().covering_vector(&vec![1.0; qp.variables() + qp.constraints()]).solve_qp(qp).unwrap()
}

#[test]
fn diminishing_returns() {
    let qp = Qp::new(&dmatrix![-0.0005], &[19.0]).unwrap().with_bounds([0.0..=200.0]).unwrap().maximize();
    for solution in by_all(&qp) {
        assert_solves(&solution, &[200.0], 3790.0);
        assert_near(&solution.bound_multipliers, &[18.9], 1e-9);
    }
}

#[test]
fn the_sample_input_has_local_minima_and_a_ray() {
    let planted = sample();
    let minima = [
        ([0.0, 0.664034, 19.222182, 1.835607], 19.045437),
        ([9.044107, 4.043122, 11.897944, 4.891229], 1107.623213),
        ([24.0, 218.0 / 15.0, 0.0, 0.0], -6884.48),
    ];
    let qp = boxed(&planted.qp);
    // The planted point is a saddle.
    for start in [&[1.0; 4][..], &planted.x] {
        let solution = Fletcher::new().solve(&qp, start).unwrap();
        let (x, objective) = minima.iter().find(|minimum| (minimum.1 - solution.objective).abs() < 1e-5).unwrap();
        assert_solves(&solution, x, *objective);
    }
    for (x, objective) in minima {
        assert_solves(&Fletcher::new().solve(&qp, &x).unwrap(), &x, objective);
    }
    let global = Fletcher::new().solve(&planted.qp, &minima[2].0).unwrap();
    assert_solves(&global, &[565.0 / 11.0, 200.0 / 11.0, 0.0, 0.0], -23941.776860);

    let ray = textbook(&planted.qp);
    assert_eq!((ray.status, pivots(&ray)), (Status::Nonconvex, 3));
}

#[test]
fn the_settings_of_fletchers_listing() {
    let planted = Generator::new(10, 15).active(2).seed(78).generate().unwrap();
    let x = [6.0, 20.0, 3.0, 24.0, 16.0, 3.0, 2.0, 6.0, 18.0, 17.0];
    let convex = Fletcher::new().convex().solve(&boxed(&planted.qp), &[1.0; 10]).unwrap();
    for solution in by_all(&boxed(&planted.qp)).into_iter().chain([convex]) {
        assert_solves(&solution, &x, -4329306.0);
        assert_near(&solution.multipliers[13..], &[14.0, 1.0], 1e-4);
    }
    assert_eq!(pivots(&textbook(&planted.qp)), 15);
}

#[test]
fn the_settings_of_lemkes_listing() {
    let generator = Generator::new(15, 15).active(2);
    let planted = generator.clone().zero_block(5).generate().unwrap();
    let x = [9.0, 4.0, 12.0, 5.0, 3.0, 11.0, 1.0, 9.0, 16.0, 2.0, 18.0, 2.0, 3.0, 5.0, 12.0];
    for solution in by_all(&planted.qp) {
        assert_solves(&solution, &x, planted.objective);
    }

    // The thesis's Hessian is ours before its diagonal was raised, and is indefinite.
    let raise = hessian(&planted.qp)[(0, 0)] - hessian(&generator.generate().unwrap().qp)[(0, 0)];
    let original = hessian(&planted.qp) - DMatrix::identity(15, 15) * raise;
    assert_near(&[original.symmetric_eigenvalues().min()], &[-911.6], 1e-4);
    let gradient = rows(&planted.qp).tr_mul(&DVector::from(planted.multipliers)) - &original * DVector::from(planted.x);
    let mut qp = planted.qp;
    qp.set_hessian(&original).unwrap();
    qp.set_gradient(gradient.as_slice()).unwrap();
    assert_eq!(qp.objective(&x).unwrap(), -8354016.0);
    let solution = textbook(&qp);
    assert_eq!(pivots(&solution), 28);
    assert_near(&[solution.objective], &[-8354521.36], 1e-9);
}

#[test]
fn lemkes_counts_in_the_first_table() {
    for (n, active, count) in [(2, 2, 5), (4, 2, 7), (4, 4, 11), (8, 8, 19), (10, 5, 16), (15, 8, 30), (20, 2, 29)] {
        let planted = Generator::new(n, n).active(active).generate().unwrap();
        let solution = textbook(&planted.qp);
        assert_solves(&solution, &planted.x, planted.objective);
        assert_eq!(pivots(&solution), count, "n = {n}, {active} active");
    }
}

#[test]
fn two_variables() {
    for solution in by_all(&boxed(&small())) {
        assert_solves(&solution, &[1.0, 2.0], -14.0);
        assert_near(&solution.multipliers, &[2.0, 0.0], 1e-7);
    }
    assert_eq!(pivots(&textbook(&small())), 4);
    assert_eq!(pivots(&Fletcher::new().convex().solve_qp(&small()).unwrap()), 1);
    assert_eq!(pivots(&Fletcher::new().solve(&small(), &[1.0, 1.0]).unwrap()), 1);
}

#[test]
fn re_solves_of_two_variables() {
    let (mut qp, mut workspace) = (boxed(&small()), Fletcher::new().workspace());
    workspace.solve_qp(&qp).unwrap();

    qp.set_row_bounds(0, -2.0..).unwrap();
    let solution = workspace.resolve(&qp).unwrap();
    assert_solves(solution, &[0.75, 1.25], -11.125);
    assert_eq!((pivots(solution), solution.statistic("factorisations")), (0, Some(0)));

    qp.set_row_bounds(0, -5.0..).unwrap();
    let solution = workspace.resolve(&qp).unwrap();
    assert_solves(solution, &[15.0 / 11.0, 59.0 / 22.0], -15.113636);
    assert_eq!(solution.active_constraints().collect::<Vec<_>>(), [1]);

    qp.set_row_bounds(0, 1.0..).unwrap();
    assert_eq!(workspace.resolve(&qp).unwrap().status, Status::Infeasible);
}

#[test]
fn semidefinite_with_a_linear_term() {
    let qp = Qp::new(&dmatrix![2.0, -2.0; -2.0, 2.0], &[-2.0, -1.0]).unwrap().with_bounds([0.0.., 0.0..]).unwrap();
    let qp = qp.with_rows(&dmatrix![-1.0, -1.0], [-2.0..]).unwrap();
    for solution in by_all(&qp) {
        assert_solves(&solution, &[1.125, 0.875], -3.0625);
        assert_near(&solution.multipliers, &[1.5], 1e-6);
    }
    assert_eq!(pivots(&textbook(&qp)), 4);
}

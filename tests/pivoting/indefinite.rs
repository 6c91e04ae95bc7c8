//! With an indefinite Hessian, `Optimal` must mean a local minimum.

use karush::qp::{Fletcher, Generator, Lemke, Qp};
use karush::{Solution, Status};
use nalgebra::{DMatrix, dmatrix};

use crate::problems::{assert_solves, boxed, hessian, rows};

/// The least eigenvalue of the Hessian on the null space of the constraints that have multipliers.
fn least_curvature(qp: &Qp, solution: &Solution) -> f64 {
    let (n, rows) = (qp.variables(), rows(qp));
    let mut gram = DMatrix::<f64>::zeros(n, n);
    solution.active_constraints().for_each(|i| gram += rows.row(i).tr_mul(&rows.row(i)));
    solution.active_bounds().for_each(|j| gram[(j, j)] += 1.0);
    let spaces = gram.symmetric_eigen();
    let mut null = spaces.eigenvectors;
    (0..n).filter(|&k| spaces.eigenvalues[k] > 1e-8).for_each(|k| null.column_mut(k).fill(0.0));
    null.tr_mul(&(hessian(qp) * &null)).symmetric_eigenvalues().min()
}

#[test]
fn fletcher_always_ends_at_a_local_minimum_and_lemke_never_pretends() {
    let (mut saddles, mut lemke_endings) = (0, Vec::new());
    for (n, m, active) in [(2, 2, 2), (4, 4, 2), (4, 8, 2), (5, 10, 2), (6, 15, 2), (10, 15, 5), (30, 20, 5)] {
        for seed in 50..70 {
            let planted = Generator::new(n, m).active(active).indefinite().seed(seed).generate().unwrap();
            let qp = boxed(&planted.qp);
            let from_planted = Fletcher::new().solve(&qp, &planted.x).unwrap();
            assert!(from_planted.objective <= planted.objective + 1e-8);
            saddles += usize::from(from_planted.objective < planted.objective - 1e-6);
            let others = [Fletcher::new().solve_qp(&qp).unwrap(), Fletcher::new().convex().solve_qp(&qp).unwrap()];
            for solution in others.iter().chain([&from_planted]) {
                assert_eq!(solution.status, Status::Optimal, "{n} {seed}");
                assert!(least_curvature(&qp, solution) > -1e-4, "{n} {seed}");
            }
            let solution = Lemke::new().solve_qp(&planted.qp).unwrap();
            assert!(
                solution.status != Status::Optimal || least_curvature(&planted.qp, &solution) > -1e-4,
                "{solution:?}"
            );
            lemke_endings.push(solution.status);
        }
    }
    assert!(saddles > 70, "{saddles}");
    assert!(lemke_endings.iter().all(|status| matches!(status, Status::Optimal | Status::Nonconvex)));
    assert!(lemke_endings.contains(&Status::Optimal) && lemke_endings.contains(&Status::Nonconvex));
}

#[test]
fn a_corner_with_no_multipliers_is_a_minimum_only_if_the_hessian_is_copositive() {
    let corner = |hessian| Qp::new(&hessian, &[0.0; 3]).unwrap().with_bounds(vec![0.0..=1.0; 3]).unwrap();
    let copositive = corner(dmatrix![1.0, 5.0, -1.0; 5.0, 1.0, 0.0; -1.0, 0.0, 2.0]);
    for solution in [Fletcher::new().solve_qp(&copositive).unwrap(), Lemke::new().solve_qp(&copositive).unwrap()] {
        assert_solves(&solution, &[0.0; 3], 0.0);
    }
    assert_eq!(Fletcher::new().solve_qp(&copositive).unwrap().statistic("zero_multipliers"), Some(3));

    // Every edge and every face curves upward: the way down moves all three variables.
    let saddle = corner(dmatrix![1.0, -0.6, -0.6; -0.6, 1.0, -0.6; -0.6, -0.6, 1.0]);
    assert_solves(&Fletcher::new().solve_qp(&saddle).unwrap(), &[1.0; 3], -0.3);
    assert_eq!(Lemke::new().solve_qp(&saddle).unwrap().status, Status::Nonconvex);
}

#[test]
fn a_re_solve_does_not_stop_at_a_saddle() {
    let mut qp = Qp::new(&dmatrix![1.0, 0.0; 0.0, 1.0], &[0.0, 0.0]).unwrap().with_bounds(vec![-2.0..=2.0; 2]).unwrap();
    let mut workspace = Fletcher::new().workspace();
    let earlier = workspace.solve_qp(&qp).unwrap().clone();
    qp.set_hessian(&dmatrix![1.0, 0.0; 0.0, -1.0]).unwrap();
    assert_eq!(workspace.resolve(&qp).unwrap().objective, -2.0);
    assert_eq!(Fletcher::new().solve_from(&qp, &earlier).unwrap().objective, -2.0);
}

//! Every kind of problem goes to `Sqp`; signs, warm starts and the choice of method.

use karush::prelude::*;

use crate::{HS71_START, HS71_X, Hs71, assert_near, solutions};

#[test]
fn hs71_in_both_precisions() {
    for solution in solutions(&Hs71(4), &HS71_START) {
        assert_eq!(solution.status, Status::Optimal);
        assert_near(&solution.x, &HS71_X, 1e-6);
        assert_near(&solution.multipliers, &[0.552_293_66, -0.161_468_56], 1e-5);
        assert_eq!(solution.active_bounds().collect::<Vec<_>>(), [0]);
    }
    for solution in solutions(&Hs71(4), &HS71_START.map(|x| x as f32)) {
        assert_eq!(solution.status, Status::Optimal);
        assert_near(&[solution.objective.into()], &[17.014_017], 1e-3);
    }
}

/// The largest `x y` in a disc, with `x` capped.
#[derive(Problem)]
#[problem(maximize = area, subject_to = disc, linear = cap)]
struct Area {
    radius_squared: f64,
    cap: f64,
}

impl Area {
    fn area<T: Scalar>(&self, x: &[T]) -> T {
        x[0] * x[1]
    }
    fn disc<T: Scalar>(&self, x: &[T]) -> [Constraint<T>; 1] {
        [(x[0] * x[0] + x[1] * x[1]).between(0.1, self.radius_squared)]
    }
    fn cap<T: Scalar>(&self, x: &[T]) -> [Constraint<T>; 1] {
        [x[0].at_most(self.cap)]
    }
}

#[test]
fn a_multiplier_is_the_rate_of_change_of_the_optimum_with_its_bound() {
    // The optimum is cap √(r² − cap²).
    for solution in solutions(&Area { radius_squared: 25.0, cap: 3.0 }, &[1.0, 1.0]) {
        assert_near(&[solution.objective], &[12.0], 1e-7);
        assert_near(&solution.multipliers, &[3.0 / 8.0, 4.0 - 9.0 / 4.0], 1e-6);
    }
}

#[test]
fn a_warm_start_saves_iterations() {
    for hessian in [Hessian::Exact, Hessian::Bfgs] {
        let (solver, near) = (Sqp::new().hessian(hessian), Area { radius_squared: 25.1, cap: 30.0 });
        let earlier = solver.solve(&Area { radius_squared: 25.0, cap: 30.0 }, &[1.0, 3.0]).unwrap();
        let (warm, cold) = (solver.solve_from(&near, &earlier).unwrap(), solver.solve(&near, &[1.0, 3.0]).unwrap());
        assert_near(&[warm.objective, cold.objective], &[12.55; 2], 1e-7);
        assert!(warm.status == Status::Optimal && warm.iterations <= 3 && warm.iterations < cold.iterations, "{warm}");
    }
}

/// Distances to two points, from outside the unit disc.
macro_rules! worst_of {
    ($name:ident, $key:ident, $sign:expr) => {
        #[derive(Problem)]
        #[problem($key = distances, subject_to = outside)]
        struct $name;

        impl $name {
            fn distances<T: Scalar>(&self, x: &[T]) -> [T; 2] {
                let [first, second]: [f64; 2] = $sign;
                [first * ((x[0] - 0.5).powi(2) + x[1] * x[1]), second * (x[0] * x[0] + (x[1] - 0.5).powi(2))]
            }
            fn outside<T: Scalar>(&self, x: &[T]) -> [Constraint<T>; 1] {
                [(x[0] * x[0] + x[1] * x[1]).at_least(1.0)]
            }
        }
    };
}

#[test]
fn minimax_with_nonlinear_constraints_needs_no_rewriting() {
    worst_of!(Largest, minimax, [1.0, 1.0]);
    worst_of!(LargestSize, minimax_abs, [1.0, -1.0]);
    worst_of!(Least, maximin, [-1.0, -1.0]);
    let (corner, start) = (0.5_f64.sqrt(), [2.0, 0.3]);
    let cases = [
        (solutions(&Largest, &start), 1.0, 0.5),
        (solutions(&LargestSize, &start), 1.0, -0.5),
        (solutions(&Least, &start), -1.0, 0.5),
    ];
    for (all, sign, second_weight) in cases {
        for solution in all {
            assert_eq!((solution.status, &*solution.method), (Status::Optimal, "sqp"));
            assert_near(&solution.x, &[corner; 2], 1e-6);
            assert_near(&[solution.objective], &[sign * (1.25 - corner)], 1e-7);
            assert_near(&solution.weights, &[0.5, second_weight], 1e-5);
            // Its Hessian estimate has a row more than there are variables, and must still be stored whole.
            let stored: Solution = serde_json::from_str(&serde_json::to_string(&solution).unwrap()).unwrap();
            assert_eq!(format!("{stored:?}"), format!("{solution:?}"));
        }
    }
}

#[test]
fn least_squares_is_half_the_sum() {
    #[derive(Problem)]
    #[problem(least_squares = residuals)]
    struct Mean;

    impl Mean {
        fn residuals<T: Scalar>(&self, x: &[T]) -> [T; 2] {
            [x[0].exp() - 1.0, x[0].exp() - 3.0]
        }
    }
    for solution in solutions(&Mean, &[3.0]) {
        assert_near(&[solution.x[0], solution.objective], &[2_f64.ln(), 1.0], 1e-7);
    }
}

#[test]
fn solvers_and_results_can_be_sent_to_other_threads() {
    let solver = Sqp::new().stop_when(|_| false);
    let solution = std::thread::spawn(move || solver.solve(&Hs71(4), &HS71_START)).join().unwrap().unwrap();
    assert_near(&solution.x, &HS71_X, 1e-6);
}

#[test]
fn the_default_changes_to_second_derivatives_when_bfgs_is_slow() {
    problem!(Narrow, |x| 1e4 * (x[1] - x[0] * x[0]).powi(2) + (1.0 - x[0]).powi(2), []);
    let [automatic, _, bfgs] = solutions(&Narrow(2), &[-1.2, 1.0]);
    assert_near(&automatic.x, &[1.0, 1.0], 1e-6);
    assert_eq!((automatic.statistic("restarts"), bfgs.statistic("restarts")), (Some(1), Some(0)));
    assert!(automatic.evaluations < bfgs.evaluations, "{automatic}\n{bfgs}");
}

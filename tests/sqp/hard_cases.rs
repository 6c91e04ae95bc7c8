//! Small problems of the kinds on which users of other solvers have reported wrong answers.

use karush::prelude::*;

use crate::{INF, assert_near, is_near, solutions};

/// Every way of solving ends optimal at one of the answers, each a point followed by its objective.
#[track_caller]
fn assert_optimal(problem: &impl Problem, start: &[f64], answers: &[&[f64]]) {
    for solution in solutions(problem, start) {
        let found = [&solution.x[..], &[solution.objective]].concat();
        assert!(
            solution.status == Status::Optimal && answers.iter().any(|answer| is_near(&found, answer, 1e-6)),
            "{solution}"
        );
    }
}

#[track_caller]
fn assert_status(problem: &impl Problem, start: &[f64], status: Status) {
    for solution in solutions(problem, start) {
        assert_eq!(solution.status, status, "{solution}");
        assert!(solution.advice().is_some());
    }
}

#[test]
fn huge_gradient() {
    problem!(P, |x| -1e8 * x[0], [], [-1.0..=1.0]);
    assert_optimal(&P(1), &[0.0], &[&[1.0, -1e8]]);
}

#[test]
fn tiny_objective() {
    problem!(P, |x| 1e-8 * ((x[0] - 1.0).powi(2) + (x[1] - 2.0).powi(2)), [(1.0 - x[0] - x[1]).at_least(0.0)]);
    assert_optimal(&P(2), &[0.0, 0.0], &[&[0.0, 1.0, 2e-8]]);
}

#[test]
fn large_terms_that_cancel_at_the_solution() {
    problem!(P, |x| x.iter().zip(1..).map(|(&v, k)| f64::from(k * k) * ((v - 1.0).exp() - v)).sum(), []);
    assert_optimal(&P(20), &[1.3; 20], &[&[&[1.0; 20][..], &[0.0]].concat()]);
}

#[test]
fn mixed_variable_scales() {
    problem!(
        P,
        |x| (1e8 * x[0] - 1.0).powi(2) + (1e-8 * x[1] - 2.0).powi(2),
        [(1.0 - 1e8 * x[0] - 1e-8 * x[1]).at_least(0.0)]
    );
    for start in [[3e-8, 5e7], [0.0, 0.0], [1.0, 1.0]] {
        for solution in solutions(&P(2), &start) {
            assert_eq!(solution.status, Status::Optimal, "from {start:?}: {solution}");
            assert_near(&[1e8 * solution.x[0], 1e-8 * solution.x[1], solution.objective], &[0.0, 1.0, 2.0], 1e-6);
        }
    }
}

#[test]
fn steep_start() {
    problem!(
        P,
        |x| (x[0] - 2.0).powi(2) + (x[1] - 2.0).powi(2) + (x[2].tan() + 1.228_916_217_819_073).powi(2),
        [(x[0] - x[1].powi(3)).at_least(0.0), (x[1] - x[0].powi(3)).at_least(0.0)],
        [-5.0..=10.0, -5.0..=10.0, 6.3e-6 - std::f64::consts::FRAC_PI_2..=std::f64::consts::FRAC_PI_2 - 6.3e-6]
    );
    let angle = -0.887_742_258_062_911_7;
    let start = [-1.819_799_267_235_546_3, -1.727_425_318_843_690_8, 1.560_826_557_061_816_7];
    assert_optimal(&P(3), &start, &[&[1.0, 1.0, angle, 2.0], &[-1.0, -1.0, angle, 18.0]]);
}

#[test]
fn infeasible_false_success() {
    problem!(
        P,
        |x| -x[0] + 4.0 * x[1],
        [(x[1] - x[0] - 1.0).at_least(0.0), (x[0] - x[1]).at_least(0.0)],
        [-5.0..=5.0, -5.0..=5.0]
    );
    assert_status(&P(2), &[1.0, 5.0], Status::Infeasible);
}

#[test]
fn outside_bounds() {
    problem!(
        P,
        |x| {
            assert!(x.iter().all(|v| v.value().abs() <= 1.0), "evaluated outside the box");
            x[0].exp() * (4.0 * x[0] * x[0] + 2.0 * x[1] * x[1] + 4.0 * x[0] * x[1] + 2.0 * x[1] + 1.0)
        },
        [(x[0] * x[0] + x[1] - 1.0).equals(0.0), (x[0] * x[1] + 10.0).at_least(0.0)],
        [-1.0..=1.0, -1.0..=1.0]
    );
    assert_optimal(
        &P(2),
        &[0.99, -0.99],
        &[&[-0.752_879_091_237_526_2, 0.433_173_073_977_356_7, 1.509_310_953_914_062]],
    );
}

#[test]
fn inconsistent_linearisation() {
    problem!(P, |x| x[0] + 2.0 * x[1], [(x[0] * x[0] + x[1] * x[1]).equals(4.0)], [0.0..=1.6, 0.0..=1.6]);
    assert_optimal(&P(2), &[0.1, 0.1], &[&[1.6, 1.2, 4.0], &[1.2, 1.6, 4.4]]);
}

#[test]
fn inconsistent_linearisation_of_waechter_and_biegler() {
    problem!(
        P,
        |x| x[0],
        [(x[0] * x[0] - x[1]).equals(1.0), (x[0] - x[2]).equals(0.5)],
        [-INF..=INF, 0.0..=INF, 0.0..=INF]
    );
    assert_optimal(&P(3), &[-2.0, 1.0, 1.0], &[&[1.0, 0.0, 0.5, 1.0]]);
}

#[test]
fn dependent_equalities() {
    problem!(
        P,
        |x| x.iter().map(|&v| v * v).sum(),
        [(x[0] + x[1]).equals(3.0), (x[2] + x[3]).equals(7.0), (x[0] + x[2]).equals(4.0), (x[1] + x[3]).equals(6.0)]
    );
    assert_optimal(&P(4), &[0.0; 4], &[&[1.0, 2.0, 3.0, 4.0, 30.0]]);
}

#[test]
fn more_equalities_than_variables() {
    problem!(
        P,
        |x| x[0] * x[0] + x[1] * x[1],
        [(x[0] + x[1]).equals(3.0), (x[0] - x[1]).equals(-1.0), (x[0] * x[1]).equals(2.0)]
    );
    assert_optimal(&P(2), &[0.5, 1.5], &[&[1.0, 2.0, 5.0]]);
}

/// A problem with its derivatives hidden.
struct ValuesOnly<P>(P);

impl<P: Problem> Problem for ValuesOnly<P> {
    fn describe(&self, start: &[f64], description: &mut karush::Description) -> Result<(), karush::Halt> {
        self.0.describe(start, description)?;
        description.derivatives(karush::Derivatives::None);
        Ok(())
    }
    fn values(&self, x: &[f64], values: &mut [f64]) -> Result<(), karush::Halt> {
        self.0.values(x, values)
    }
}

#[test]
fn fixed_variable() {
    problem!(
        P,
        |x| {
            assert_eq!(x[0].value(), 0.0, "moved off the fixed value");
            0.4 * x[0] * x[0] + 0.6 * x[0] * x[1] + 0.85 * x[1] * x[1] - 5.0 * x[1]
        },
        [],
        [0.0..=0.0, -INF..=INF]
    );
    let answer = [0.0, 2.941_176_470_588_235_5, -7.352_941_176_470_588];
    assert_optimal(&P(2), &[0.0, 0.0], &[&answer]);
    for solution in [karush::solve(&ValuesOnly(P(2)), &[0.0, 0.0]), Sqp::new().solve(&ValuesOnly(P(2)), &[0.0, 0.0])] {
        let solution = solution.unwrap();
        assert_eq!(solution.status, Status::Optimal);
        assert_near(&solution.x, &answer[..2], 1e-6);
    }
}

#[test]
fn differences_solve_a_problem_with_nonlinear_constraints() {
    let solution = karush::solve(&ValuesOnly(crate::Hs71(4)), &crate::HS71_START).unwrap();
    assert_eq!(solution.status, Status::Optimal);
    assert_near(&solution.x, &crate::HS71_X, 1e-6);
    assert!(solution.evaluations > 4 * solution.iterations, "differences count as evaluations");
}

#[test]
fn nan_at_trial() {
    problem!(P, |x| 100.0 * (x[0] + x[1]) - x[0].ln() - x[1].ln(), [(x[0] - 2.0 * x[1]).equals(0.0)]);
    assert_optimal(&P(2), &[1.0, 0.5], &[&[2.0 / 150.0, 1.0 / 150.0, 11.328_123_407_632_566]]);
}

#[test]
fn infinite_gradient_at_the_solution() {
    problem!(P, |x| x[0].sqrt(), [], [0.0..=INF]);
    assert_optimal(&P(1), &[1.0], &[&[0.0, 0.0]]);
    problem!(Q, |x| x[0].sqrt() + (x[1] - 2.0).powi(4) + x[1] * x[1], [], [0.0..=INF, -INF..=INF]);
    for solution in solutions::<f64>(&Q(2), &[0.1, 7.0]) {
        assert_eq!((solution.status, solution.x[0]), (Status::Optimal, 0.0));
        assert_near(&[4.0 * (solution.x[1] - 2.0).powi(3) + 2.0 * solution.x[1]], &[0.0], 1e-6);
    }
}

#[test]
fn infinite_gradient_at_the_start() {
    problem!(P, |x| x[0] - 2.0 * x[0].sqrt(), [], [0.0..=INF]);
    assert_optimal(&P(1), &[0.0], &[&[1.0, -1.0]]);
}

#[test]
fn powers_at_zero() {
    problem!(P, |x| x[0].powf(T::constant(1.5)) + x[0].powf(T::constant(2.5)) - 4.0 * x[0], [], [0.0..=INF]);
    // The slope is 1.5 √x + 2.5 x√x − 4.
    assert_optimal(&P(1), &[0.0], &[&[1.0, -2.0]]);
}

#[test]
fn saddle() {
    problem!(P, |x| -x[0] * x[0] - x[1] * x[1], [(x[0] + x[1]).at_most(10.0)], [0.0..=100.0, 0.0..=100.0]);
    for start in [[2.0, 2.0], [5.0, 5.0], [0.0, 0.0]] {
        assert_optimal(&P(2), &start, &[&[10.0, 0.0, -100.0], &[0.0, 10.0, -100.0]]);
        assert_near(&[karush::solve(&ValuesOnly(P(2)), &start).unwrap().objective], &[-100.0], 1e-6);
    }
}

#[test]
fn saddle_near_a_maximum() {
    problem!(P, |x| x[0].sin(), []);
    for start in [20.42, std::f64::consts::FRAC_PI_2] {
        for solution in solutions(&P(1), &[start]) {
            assert_eq!(solution.status, Status::Optimal);
            assert_near(&[solution.objective], &[-1.0], 1e-10);
        }
    }
}

#[test]
fn zero_constraint_gradient() {
    problem!(P, |x| x[0] * x[0] + x[1] * x[1], [(1.0 + x[0] * x[0] / 4.0 - x[1] * x[1] / 16.0).equals(0.0)]);
    assert_optimal(&P(2), &[0.0, 0.0], &[&[0.0, 4.0, 16.0], &[0.0, -4.0, 16.0]]);
}

#[test]
fn unbounded() {
    problem!(P, |x| -x[0] - x[1], [(x[1] - x[0] * x[0]).at_least(0.0)]);
    assert_status(&P(2), &[0.0, 1.0], Status::Unbounded);
}

#[test]
fn unbounded_with_a_fading_slope() {
    problem!(P, |x| -x[0].ln(), [], [1.0..=INF]);
    assert_status(&P(1), &[2.0], Status::Unbounded);
}

#[test]
fn error_at_solution() {
    problem!(P, |x| x[0] * x[0] + x[1] * x[1], []);
    for start in [[2.0, 2.0], [0.0, 0.0], [1e-12, 0.0]] {
        assert_optimal(&P(2), &start, &[&[0.0, 0.0, 0.0]]);
    }
}

#[test]
fn a_nonlinear_conflict_names_its_constraints() {
    problem!(
        P,
        |x| x[0] + x[1],
        [x[1].at_most(9.0), (x[0] * x[0] + x[1] * x[1]).at_most(1.0), (x[0] * x[1]).at_least(2.0)]
    );
    for solution in solutions(&P(2), &[3.0, 1.0]) {
        assert_eq!(solution.status, Status::Infeasible);
        let named = solution.conflict.unwrap().constraints;
        assert!(!named.is_empty() && !named.contains(&0), "{named:?}");
    }
}

#[test]
fn a_kink_is_not_called_optimal_away_from_the_minimum() {
    problem!(P, |x| 100.0 * (x[0] - x[1]).abs() + (x[0] + x[1] - 2.0).powi(2), []);
    for solution in solutions(&P(2), &[-3.0, 4.5]) {
        assert!(solution.status != Status::Optimal || solution.objective < 1e-6, "{solution}");
    }
}

#[test]
fn functions_that_are_nowhere_finite_say_so() {
    problem!(P, |x| (-1.0 - x[0] * x[0]).ln(), []);
    assert_status(&P(1), &[1.0], Status::NotFinite);
}

#[test]
fn a_start_that_is_tiny_by_chance_does_not_hide_a_variable() {
    problem!(P, |x| 1.0 + (x[0] - 1.0).powi(2) + (x[1] - 2.0).powi(2), []);
    for tiny in [6e-17, 1e-13, 1e-8] {
        assert_optimal(&P(2), &[1.0, tiny], &[&[1.0, 2.0, 1.0]]);
        assert_near(&karush::solve(&ValuesOnly(P(2)), &[1.0, tiny]).unwrap().x, &[1.0, 2.0], 1e-6);
    }
}

#[test]
fn multipliers_stay_bounded_at_a_least_violation() {
    problem!(P, |x| x[0] + x[1], [(x[0].powi(4) + x[1] * x[1]).at_most(-1.0)]);
    for start in [[1.0, 1.0], [2.0, -3.0], [-1.0, 2.0]] {
        let solver = Sqp::new().hessian(Hessian::Bfgs).stop_when(|progress| progress.stationarity > 1e40);
        assert_eq!(solver.solve(&P(2), &start).unwrap().status, Status::Infeasible, "from {start:?}");
    }
}

#[test]
fn a_bound_that_is_all_but_reached_still_counts_if_a_linear_row_levers_it() {
    // Each unit by which x exceeds 1 costs 1e4 of y.
    let problem = |least: f64| {
        ProblemBuilder::maximize(|x: &[f64]| x[1].exp())
            .gradient(|x, gradient| gradient[1] = x[1].exp())
            .linear(&[1e4, 1.0], ..=1e4 + 1.0)
            .bounds([least.., -INF..])
    };
    let (before, after) = (problem(1.0 + 5e-8), problem(1.0));
    let earlier = karush::solve(&before, &[1.0, 0.0]).unwrap();
    assert_near(&earlier.x, &[1.0, 0.9995], 1e-6);
    for solution in [Sqp::new().solve_from(&after, &earlier), Tolmin::new().solve_from(&after, &earlier)] {
        let solution = solution.unwrap();
        assert_eq!(solution.status, Status::Optimal, "{solution}");
        assert_near(&solution.x, &[1.0, 1.0], 1e-6);
    }
}

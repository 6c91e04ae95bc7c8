//! Small problems of the kinds on which solvers go wrong, and bad input.

use karush::{Description, Error, Goal, Halt, Problem, Status, Tolmin};

use crate::case::{Case, INFINITY, assert_optimal, distance, plane};
use crate::common::assert_near;
use crate::published::entropy;

const FREE: (f64, f64) = (-INFINITY, INFINITY);

/// Solves with exact gradients and with differences.
#[track_caller]
fn assert_solves(case: Case, start: &[f64], x: &[f64]) {
    assert_optimal(&Tolmin::new().solve(&case, start).unwrap(), x, 1e-6);
    assert_optimal(&Tolmin::new().solve(&case.by_differences(), start).unwrap(), x, 1e-6);
}

#[test]
fn huge_gradient() {
    assert_solves(Case::new(&[(-1.0, 1.0)], plane(&[-1e8])), &[0.0], &[1.0]);
}

#[test]
fn tiny_objective() {
    let mut case = Case::free(2, distance(&[1.0, 2.0])).row(&[1.0, 1.0], -INFINITY, 1.0);
    case.factor = 2e-8;
    assert_solves(case, &[0.0, 0.0], &[0.0, 1.0]);
}

#[test]
fn mixed_variable_scales() {
    let objective = |x: &[f64], g: &mut [f64]| {
        let (u, v) = (1e8 * x[0] - 1.0, 1e-8 * x[1] - 2.0);
        g.copy_from_slice(&[2e8 * u, 2e-8 * v]);
        u * u + v * v
    };
    let case = Case::free(2, objective).row(&[1e8, 1e-8], -INFINITY, 1.0);
    for case in [case.clone(), case.by_differences()] {
        let solution = Tolmin::new().solve(&case, &[3e-8, 5e7]).unwrap();
        assert_eq!(solution.status, Status::Optimal);
        assert_near(&[1e8 * solution.x[0], 1e-8 * solution.x[1]], &[0.0, 1.0], 1e-6);
    }
}

#[test]
fn steep_start() {
    let objective = |x: &[f64], g: &mut [f64]| {
        let t = x[1].tan() + 1.228916217819073;
        g.copy_from_slice(&[2.0 * (x[0] - 2.0), 2.0 * t / x[1].cos().powi(2)]);
        (x[0] - 2.0).powi(2) + t * t
    };
    let edge = std::f64::consts::FRAC_PI_2 - 6e-6;
    assert_solves(Case::new(&[(-5.0, 10.0), (-edge, edge)], objective), &[-1.8, 1.5608], &[2.0, -0.8877422580629117]);
}

#[test]
fn dependent_equalities() {
    let case = Case::free(4, distance(&[0.0; 4])).row(&[1.0, 1.0, 0.0, 0.0], 3.0, 3.0);
    let case = case.row(&[0.0, 0.0, 1.0, 1.0], 7.0, 7.0).row(&[1.0, 0.0, 1.0, 0.0], 4.0, 4.0);
    assert_solves(case.row(&[0.0, 1.0, 0.0, 1.0], 6.0, 6.0), &[0.0; 4], &[1.0, 2.0, 3.0, 4.0]);
}

#[test]
fn more_equalities_than_variables() {
    let case = Case::free(2, distance(&[0.0; 2])).row(&[1.0, 1.0], 3.0, 3.0).row(&[1.0, -1.0], -1.0, -1.0);
    assert_solves(case.row(&[2.0, 1.0], 4.0, 4.0), &[0.5, 1.5], &[1.0, 2.0]);
}

#[test]
fn fixed_variable() {
    let objective = |x: &[f64], g: &mut [f64]| {
        g.copy_from_slice(&[0.8 * x[0] + 0.6 * x[1], 0.6 * x[0] + 1.7 * x[1] - 5.0]);
        0.4 * x[0] * x[0] + 0.6 * x[0] * x[1] + 0.85 * x[1] * x[1] - 5.0 * x[1]
    };
    assert_solves(Case::new(&[(0.0, 0.0), FREE], objective), &[0.0, 0.0], &[0.0, 5.0 / 1.7]);
}

#[test]
fn nan_at_a_trial() {
    let objective = |x: &[f64], g: &mut [f64]| {
        g.copy_from_slice(&[100.0 - 1.0 / x[0], 100.0 - 1.0 / x[1]]);
        100.0 * (x[0] + x[1]) - x[0].ln() - x[1].ln()
    };
    assert_solves(Case::free(2, objective).row(&[1.0, -2.0], 0.0, 0.0), &[1.0, 0.5], &[1.0 / 75.0, 1.0 / 150.0]);
}

#[test]
fn nan_on_the_boundary() {
    let expected = Tolmin::new().solve(&entropy(1e-6), &[0.25; 4]).unwrap().x;
    for start in [[0.0; 4], [1.0, 0.0, 0.0, 0.0], [0.0, 0.0, 1.0, 1.0], [1.0, 1.0, 0.0, 0.0]] {
        assert_solves(entropy(0.0), &start, &expected);
    }
}

#[test]
fn nan_everywhere() {
    let case = Case::new(&[(0.0, 1.0); 2], |_: &[f64], _: &mut [f64]| f64::NAN);
    assert_eq!(Tolmin::new().solve(&case, &[0.0, 0.5]).unwrap().status, Status::NotFinite);
}

#[test]
fn infinite_gradient_at_the_solution_or_the_start() {
    let root = |slope: f64, weight: f64| {
        Case::new(&[(0.0, INFINITY)], move |x: &[f64], g: &mut [f64]| {
            g[0] = slope + weight * 0.5 / x[0].sqrt();
            slope * x[0] + weight * x[0].sqrt()
        })
    };
    assert_solves(root(0.0, 1.0), &[1.0], &[0.0]);
    assert_solves(root(1.0, -2.0), &[0.0], &[1.0]);
}

#[test]
fn saddles_are_left() {
    let mut case = Case::new(&[(0.0, 100.0); 2], distance::<f64>(&[0.0; 2])).row(&[1.0, 1.0], -INFINITY, 10.0);
    case.factor = -2.0;
    let solution = Tolmin::new().solve(&case, &[2.0, 2.0]).unwrap();
    assert_eq!(solution.status, Status::Optimal);
    assert_near(&[solution.objective], &[-100.0], 1e-12);

    let sine = Case::free(1, |x: &[f64], g: &mut [f64]| {
        g[0] = x[0].cos();
        x[0].sin()
    });
    let solution = Tolmin::new().solve(&sine, &[20.42]).unwrap();
    assert_eq!(solution.status, Status::Optimal);
    assert_near(&[solution.objective], &[-1.0], 1e-12);
}

#[test]
fn unbounded() {
    let logarithm = Case::new(&[(1.0, INFINITY); 2], |x: &[f64], g: &mut [f64]| {
        g.copy_from_slice(&[-1.0 / x[0], 0.0]);
        -x[0].ln()
    });
    let wedge = Case::free(2, plane(&[-1.0, -1.0])).row(&[0.3, -0.7], -INFINITY, 0.1);
    let line = Case::free(2, plane(&[-1.0, 0.2])).row(&[0.3, -0.7], 0.1, 0.1);
    let trough = Case::free(2, |x: &[f64], g: &mut [f64]| {
        g.copy_from_slice(&[2.0 * x[0], -1.0]);
        x[0] * x[0] - x[1]
    });
    for case in [logarithm, wedge, line, trough] {
        let solution = Tolmin::new().solve(&case, &[2.0, 1.0]).unwrap();
        assert_eq!(solution.status, Status::Unbounded, "{solution}");
    }
}

#[test]
fn a_zero_objective_at_the_solution() {
    assert_solves(Case::free(2, distance(&[0.0; 2])), &[2.0, 2.0], &[0.0, 0.0]);
    assert_solves(Case::free(2, distance(&[0.0; 2])), &[0.0, 0.0], &[0.0, 0.0]);
}

#[test]
fn a_start_that_is_far_away() {
    let case = Case::free(3, distance(&[1.0, 2.0, 3.0])).row(&[0.1, 0.7, 0.3], 2.4, 2.4);
    assert_optimal(&Tolmin::new().solve(&case, &[3e11, -1e12, 7.0]).unwrap(), &[1.0, 2.0, 3.0], 1e-6);
}

#[test]
fn a_start_that_is_nearly_zero_says_nothing_of_units() {
    for tiny in [1e-5, 1e-10, 6e-17, 1e-300] {
        let solution = Tolmin::new().solve(&Case::free(3, distance(&[1.0, 2.0, 3.0])), &[5.0, tiny, -1.0]).unwrap();
        assert_optimal(&solution, &[1.0, 2.0, 3.0], 1e-6);
        assert!(solution.iterations <= 3, "{solution}");
    }
}

#[test]
fn a_wrong_gradient_is_not_called_optimal() {
    let case = Case::free(2, |x: &[f64], g: &mut [f64]| {
        g.copy_from_slice(&[2.0 * x[0] + 1.0, 2.0 * x[1]]);
        x[0] * x[0] + x[1] * x[1]
    });
    let solution = Tolmin::new().solve(&case, &[0.0, 0.0]).unwrap();
    assert_eq!(solution.status, Status::Stalled);
    assert!(solution.advice().unwrap().contains("check_derivatives"));
}

/// A problem that is only a description.
struct Described(fn(&mut Description));

impl Problem for Described {
    fn describe(&self, _: &[f64], description: &mut Description) -> Result<(), Halt> {
        (self.0)(description);
        Ok(())
    }

    fn values(&self, x: &[f64], values: &mut [f64]) -> Result<(), Halt> {
        values.fill(-(x[0] - 3.0).powi(2));
        Ok(())
    }
}

#[test]
fn maximising_keeps_the_sign_convention() {
    let problem = Described(|description| _ = description.goal(Goal::Maximize, 1).linear(&[2.0], ..=2.0));
    let solution = Tolmin::new().solve(&problem, &[0.0]).unwrap();
    assert_optimal(&solution, &[1.0], 1e-12);
    assert_near(&solution.multipliers, &[2.0], 1e-6);
}

#[test]
fn other_kinds_of_problem_are_refused() {
    let refusal = |problem| Tolmin::new().solve(&problem, &[0.0]).unwrap_err().to_string();
    assert!(refusal(Described(|description| _ = description.constraint(0.0..))).contains("use Sqp"));
    assert!(refusal(Described(|description| _ = description.goal(Goal::Minimax, 2))).contains("Luksan"));
    let bad_option = Tolmin::new().first_nearness(f64::NAN).solve(&Described(|_| ()), &[0.0]);
    assert!(matches!(bad_option, Err(Error::Option { name: "first_nearness", .. })));
    assert!(matches!(Tolmin::new().solve(&Described(|_| ()), &vec![0.0; 100_000]), Err(Error::TooLarge { .. })));
}

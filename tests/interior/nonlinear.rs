//! Small problems that need each of the method's safeguards.

use karush::Derivatives;
use karush::prelude::*;

use crate::common::{Frame, assert_near, assert_none, is_near};
use crate::problems::{Kind, Limited, SOLVABLE, Small};

fn solve(kind: Kind) -> Solution {
    let problem = Small::new(kind);
    InteriorPoint::new().solve(&problem, &problem.start()).unwrap()
}

#[test]
fn known_answers_are_reached_with_any_derivatives() {
    let mut faults = Vec::new();
    for kind in SOLVABLE {
        let (start, answer) = kind.start_and_answer();
        let limited = |derivatives| InteriorPoint::new().solve(&Limited(Small::new(kind), derivatives), start).unwrap();
        for (order, solution) in
            [limited(Derivatives::None), limited(Derivatives::First), solve(kind)].iter().enumerate()
        {
            if solution.status != Status::Optimal || !is_near(&solution.x, answer, 1e-6) {
                faults.push(format!("{kind:?} with order {order}: {} at {:?}", solution.status, solution.x));
            }
        }
    }
    assert_none(&faults);
}

#[test]
fn single_precision_reaches_them_too() {
    let mut faults = Vec::new();
    for kind in SOLVABLE {
        let (start, answer) = kind.start_and_answer();
        let start: Vec<f32> = start.iter().map(|&x| x as f32).collect();
        let solution = InteriorPoint::new().solve(&Small::new(kind), &start).unwrap();
        let x: Vec<f64> = solution.x.iter().map(|&x| x.into()).collect();
        if solution.status != Status::Optimal || !is_near(&x, answer, 2e-3) {
            faults.push(format!("{kind:?}: {} at {x:?}", solution.status));
        }
    }
    assert_none(&faults);
}

#[test]
fn units_and_origins_do_not_matter() {
    let (mut random, mut faults) = (fastrand::Rng::with_seed(1), Vec::new());
    for kind in [Kind::Hs71, Kind::Trap, Kind::Circle, Kind::Concave] {
        for _ in 0..10 {
            let mut problem = Small::new(kind);
            problem.frames.fill_with(|| Frame::random(&mut random, (6.0, 4.0)));
            problem.weight = Frame::random(&mut random, (6.0, 0.0)).unit;
            let solution = InteriorPoint::new().solve(&problem, &problem.start()).unwrap();
            let x: Vec<f64> = problem.frames.iter().zip(&solution.x).map(|(frame, &x)| frame.plain(x)).collect();
            if solution.status != Status::Optimal || !is_near(&x, kind.start_and_answer().1, 1e-5) {
                faults.push(format!("{problem:?}: {} at {x:?}", solution.status));
            }
        }
    }
    assert_none(&faults);
}

#[test]
fn active_bounds_are_met_exactly_and_inactive_rows_have_no_multipliers() {
    let solution = solve(Kind::Hs71);
    assert_eq!((solution.x[0], solution.active_bounds().collect::<Vec<_>>()), (1.0, vec![0]));
    assert_near(&solution.multipliers, &[0.552_293_66, -0.161_468_57], 1e-6);
    let solution = solve(Kind::Circle);
    assert_near(&solution.multipliers[..1], &[1.5], 1e-6);
    assert_eq!(solution.multipliers[1], 0.0);
}

#[test]
fn restoration_leaves_the_trap() {
    let solution = solve(Kind::Trap);
    assert!(solution.status == Status::Optimal && solution.statistic("restorations") > Some(0), "{solution}");
}

#[test]
fn discs_that_do_not_meet_are_infeasible() {
    let solution = solve(Kind::Apart);
    assert_eq!(solution.status, Status::Infeasible);
    assert_eq!(solution.conflict.unwrap().constraints, [0, 1]);
}

/// Declares a fit of a straight line to x² on [0, 1], which is best at x − 1/8.
macro_rules! line {
    ($name:ident, $goal:ident, |$error:ident| $functions:expr) => {
        #[derive(Problem)]
        #[problem($goal = errors)]
        struct $name;

        impl $name {
            fn errors<T: Scalar>(&self, line: &[T]) -> Vec<T> {
                let errors = (0..=10).map(|k| f64::from(k) / 10.0).map(|t| line[0] + line[1] * t - t * t);
                errors.flat_map(|$error| $functions).collect()
            }
        }
    };
}

line!(Sizes, minimax_abs, |error| [error]);
line!(Largest, minimax, |error| [error.exp(), (-error).exp()]);
line!(Least, maximin, |error| [error, -error]);

#[test]
fn every_minimax_goal_is_taken() {
    let (solver, start) = (InteriorPoint::new(), [1.0, -2.0]);
    let solutions = [solver.solve(&Sizes, &start), solver.solve(&Largest, &start), solver.solve(&Least, &start)];
    for (solution, objective) in solutions.into_iter().zip([0.125, 0.125_f64.exp(), -0.125]) {
        let solution = solution.unwrap();
        assert_eq!((solution.status, solution.active_functions().count()), (Status::Optimal, 3), "{solution}");
        assert_near(&[solution.x[0], solution.x[1], solution.objective], &[-0.125, 1.0, objective], 1e-7);
    }
}

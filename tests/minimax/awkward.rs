//! Problems with no solution, undefined values or degeneracy, and bad input.

use approx::assert_relative_eq;
use karush::{ConflictKind, Error, HaldMadsen, History, Luksan, Problem, ProblemBuilder, Scalar, Status};

use crate::catalogue::*;
use crate::{assert_optimal_at, for_both};

#[derive(Problem)]
#[problem(minimax = functions)]
struct Pair(Awkward);

enum Awkward {
    Slope,
    Logarithm,
    Distances,
    Saddle,
    Spiral,
    Nowhere,
}

impl Pair {
    fn functions<T: Scalar>(&self, x: &[T]) -> Vec<T> {
        let (x, y) = (x[0], x[1]);
        match self.0 {
            Awkward::Slope => vec![y - x, -y - x],
            Awkward::Logarithm => vec![100.0 * x - x.ln() + y, 100.0 * x - x.ln() - y],
            Awkward::Distances => [0.0, 4.0, 1.0].iter().map(|&p: &f64| ((x - p) * (x - p) + y * y).sqrt()).collect(),
            Awkward::Saddle => vec![y.cos() + x, y.cos() - x],
            Awkward::Spiral => {
                let radius = (x * x + y * y).sqrt();
                let bowl = 0.005 * radius * radius;
                vec![(x - radius * radius.cos()).powi(2) + bowl, (y - radius * radius.sin()).powi(2) + bowl]
            }
            Awkward::Nowhere => vec![x, (-1.0 - y * y).sqrt()],
        }
    }
}

#[test]
fn awkward_functions_end_truthfully() {
    for_both!(|solver| {
        let solve = |functions, start: [f64; 2]| solver.solve(&Pair(functions), &start).unwrap();
        assert_eq!(solve(Awkward::Slope, [0.0, 1.0]).status, Status::Unbounded);
        assert_eq!(solve(Awkward::Nowhere, [0.0, 1.0]).status, Status::NotFinite);
        // The first steps go where the logarithm is undefined.
        assert_optimal_at(&solve(Awkward::Logarithm, [1.0, 0.5]), &[0.01, 0.0], 1e-7);
        // At the start, one distance has no gradient.
        assert_optimal_at(&solve(Awkward::Distances, [0.0, 0.0]), &[2.0, 0.0], 1e-6);
        assert_relative_eq!(solve(Awkward::Saddle, [1.0, 0.0]).objective, -1.0, epsilon = 1e-9);
        let spiral = solve(Awkward::Spiral, [1.41831, -4.79462]);
        assert_optimal_at(&spiral, &[0.0, 0.0], 1e-4);
        assert!(spiral.evaluations < 500, "{}", spiral.evaluations);
    });
}

#[test]
fn an_empty_region_is_named_without_an_evaluation() {
    let cb2 = || luksan_vlcek().remove(0);
    let equalities = cb2().row(&[1., 1.], 1.0..=1.0).row(&[1., -1.], -9.0..=9.0).row(&[2., 2.], 3.0..=3.0);
    let boxed = cb2().row(&[1., 1.], 3.0..=3.0).bound(0..2, 0.0..=1.0);
    let narrow = cb2().row(&[1., 1.], -INF..=1.0).row(&[1e8, 1e8], 1.0001e8..=INF);
    let expected = [
        (equalities, ConflictKind::Equalities, vec![0, 2], vec![]),
        (boxed, ConflictKind::EqualitiesAndBounds, vec![0], vec![0, 1]),
        (narrow, ConflictKind::All, vec![0, 1], vec![]),
        (cb2().row(&[0., 0.], 1.0..=2.0), ConflictKind::All, vec![0], vec![]),
    ];
    for_both!(|solver| {
        for (case, kind, constraints, bounds) in &expected {
            let solution = case.solve(&solver);
            assert_eq!((solution.status, solution.evaluations), (Status::Infeasible, 0));
            let mut conflict = solution.conflict.unwrap();
            conflict.constraints.sort_unstable();
            assert_eq!((&conflict.kind, &conflict.constraints, &conflict.bounds), (kind, constraints, bounds));
        }
    });
}

#[test]
fn more_equalities_than_variables_and_far_starts_work() {
    let point = hald().row(&[1., 1.], -3.0..=-3.0).row(&[1., -1.], 1.0..=1.0).row(&[0.3, 0.1], -0.5..=-0.5);
    for_both!(|solver| {
        let solution = point.solve(&solver);
        assert_optimal_at(&solution, &[-1.0, -2.0], 1e-14);
        assert_eq!(solution.regular, Some(true));
        let far = Case { start: vec![1e12, -3e11, 7e9, 1e15], ..centring() };
        assert_optimal_at(&far.solve(&solver), &far.x, 1e-6);
    });
}

#[test]
fn every_iterate_is_feasible() {
    for_both!(|solver| {
        for case in luksan_vlcek().iter().chain(&[centring()]) {
            let history = History::new();
            case.solve(&solver.clone().observer(history.clone()));
            assert!(history.entries().iter().all(|entry| entry.violation < 1e-12), "{}", case.name);
        }
    });
}

#[test]
fn values_alone_are_enough() {
    for_both!(|solver| {
        for case in luksan_vlcek().iter().take(5) {
            let count = case.functions.at(&case.start).len();
            let functions = |x: &[f64], values: &mut [f64]| values.copy_from_slice(&case.functions.at(x));
            let build = if case.is_absolute { ProblemBuilder::minimax_abs } else { ProblemBuilder::minimax };
            let solution = solver.solve(&build(count, functions), &case.start).unwrap();
            assert_optimal_at(&solution, &case.x, 1e-4);
        }
    });
}

#[test]
fn nonlinear_constraints_are_sent_to_sqp() {
    let problem = ProblemBuilder::minimax(2, |x: &[f64], values: &mut [f64]| values.copy_from_slice(x))
        .subject_to(|x: &[f64]| x[0] * x[0] + x[1] * x[1], ..=2.0);
    for_both!(|solver| {
        assert!(solver.solve(&problem, &[1.0, 0.0]).unwrap_err().to_string().ends_with("use Sqp"));
    });
    assert_optimal_at(&karush::solve(&problem, &[1.0, 0.0]).unwrap(), &[-1.0, -1.0], 1e-6);
}

#[test]
fn bad_options_are_named() {
    let (case, luksan, hald_madsen) = (hald(), Luksan::new, HaldMadsen::new);
    let (problem, start) = (&Largest(&case), &case.start);
    let refusals = [
        ("max_step", luksan().max_step(f64::NAN).solve(problem, start)),
        ("sufficient_decrease", luksan().sufficient_decrease(0.5).solve(problem, start)),
        ("descent_tolerance", luksan().descent_tolerance(-1.0).solve(problem, start)),
        ("initial_radius", hald_madsen().initial_radius(0.0).solve(problem, start)),
        ("switch_after", hald_madsen().switch_after(0).solve(problem, start)),
    ];
    for (option, result) in refusals {
        assert!(matches!(result, Err(Error::Option { name, .. }) if name == option), "{option}");
    }
}

#[test]
fn options_take_effect() {
    let (cases, history) = (luksan_vlcek(), History::new());
    assert_optimal_at(&cases[0].solve(&Luksan::new().max_step(0.05).observer(history.clone())), &cases[0].x, 1e-6);
    assert!(history.entries().iter().skip(1).all(|entry| entry.step <= 0.05 + 1e-12));

    let restarts = |solver: Luksan| cases[4].solve(&solver).statistic("restarts").unwrap();
    assert!(restarts(Luksan::new().descent_tolerance(0.95)) > restarts(Luksan::new()));

    let first_stage = cases[2].solve(&HaldMadsen::new().switch_after(u32::MAX));
    assert_optimal_at(&first_stage, &cases[2].x, 1e-6);
    assert_eq!(first_stage.statistic("switches"), Some(0));
    for radius in [1e-300, 1e300] {
        assert_optimal_at(&cases[0].solve(&HaldMadsen::new().initial_radius(radius)), &cases[0].x, 1e-6);
    }
}

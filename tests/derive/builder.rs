//! Problems made of closures, and argmin problems given constraints.

use std::cell::Cell;
use std::marker::PhantomData;

use argmin::core::{CostFunction, Executor, Gradient, State};
use karush::{Error, Halt, Hessian, Parameter, Problem, ProblemBuilder, Sqp, Status, Tolmin};
use nalgebra::{DVector, Vector2};

use crate::support::{assert_close, gradients, hessian};

#[track_caller]
fn assert_solves(problem: &impl Problem, start: &[f64], x: &[f64], objective: f64) {
    let solution = karush::solve(problem, start).unwrap();
    assert_eq!(solution.status, Status::Optimal);
    assert_close(&solution.x, x, 1e-5, "the point");
    assert_close(&[solution.objective], &[objective], 1e-6, "the objective");
}

fn squared_length(x: &[f64]) -> f64 {
    x.iter().map(|v| v * v).sum()
}

fn twice(x: &[f64], gradient: &mut [f64]) {
    gradient.iter_mut().zip(x).for_each(|(entry, v)| *entry = 2.0 * v);
}

#[test]
fn values_alone_suffice_for_every_goal() {
    let area = ProblemBuilder::maximize(|x: &[f64]| x[0] * x[1]).subject_to(squared_length, ..=2.0);
    assert_solves(&area.bounds([0.0.., 0.0..]), &[0.3, 0.9], &[1.0, 1.0], 1.0);

    let gaps = |x: &[f64], values: &mut [f64]| values.copy_from_slice(&[x[0] - 1.0, x[0] - 2.0, 6.0 - x[0]]);
    assert_solves(&ProblemBuilder::minimax(3, gaps), &[0.0], &[3.5], 2.5);
    assert_solves(&ProblemBuilder::minimax_abs(3, gaps), &[0.0], &[3.5], 2.5);
    assert_solves(&ProblemBuilder::maximin(3, gaps), &[0.0], &[4.0], 2.0);
    assert_solves(&ProblemBuilder::least_squares(3, gaps), &[0.0], &[3.0], 7.0);
}

#[test]
fn linear_rows_and_lists_of_constraints() {
    let problem = ProblemBuilder::minimize(squared_length)
        .gradient(twice)
        .linear(&[1.0, 1.0, 0.0, 0.0], 3.0..=3.0)
        .sparse_linear(&[(0, 1.0)], ..=1.0)
        .subject_to_all(|x, values| values.copy_from_slice(&[x[2].powi(3), x[3].exp()]), [8.0.., 1.0_f64.exp()..])
        .gradient(|x, rows| (rows[2], rows[7]) = (3.0 * x[2] * x[2], x[3].exp()));
    assert_solves(&problem, &[3.0; 4], &[1.0, 2.0, 2.0, 1.0], 10.0);
}

#[test]
fn hessians_are_weighted_and_used() {
    let calls = Cell::new(0);
    let problem = ProblemBuilder::minimize(|x: &[f64]| x[0] * x[1])
        .gradient(|x, gradient| gradient.copy_from_slice(&[x[1], x[0]]))
        .hessian(|_, entries| entries.copy_from_slice(&[0.0, 1.0, 1.0, 0.0]))
        .subject_to(squared_length, ..=2.0)
        .gradient(twice)
        .hessian(|_, entries| {
            calls.set(calls.get() + 1);
            (entries[0], entries[3]) = (2.0, 2.0);
        });
    let solution = Sqp::new().hessian(Hessian::Exact).solve(&problem, &[2.0, -0.5]).unwrap();
    assert_close(&solution.x, &[1.0, -1.0], 1e-6, "the point");
    assert!(calls.get() > 0);
    assert_eq!(hessian::<f64>(&problem, &[0.0, 0.0], &[3.0, 5.0]), [10.0, 3.0, 3.0, 10.0]);
}

#[test]
fn the_derivatives_of_residuals_give_those_of_their_squares() {
    let problem = ProblemBuilder::least_squares(2, |x: &[f64], r| r.copy_from_slice(&[x[0] * x[1], x[0] - 1.0]))
        .gradient(|x, rows| rows.copy_from_slice(&[x[1], x[0], 1.0, 0.0]))
        .weighted_hessian(|_, weights, entries| (entries[1], entries[2]) = (weights[0], weights[0]));
    assert_eq!(gradients::<f64>(&problem, &[2.0, 3.0], 1), [19.0, 12.0]);
    assert_eq!(hessian::<f64>(&problem, &[2.0, 3.0], &[2.0]), [20.0, 24.0, 24.0, 8.0]);
    assert_eq!(gradients::<f64>(&problem, &[1.0, 1.0], 1), [1.0, 1.0]);
}

#[test]
fn a_function_with_a_gradient_is_spared_the_differences_of_the_others() {
    let (values, slopes) = (Cell::new(0), Cell::new(0));
    let problem = ProblemBuilder::maximize(|x: &[f64]| {
        values.set(values.get() + 1);
        x.iter().sum::<f64>()
    })
    .gradient(|_, gradient| {
        slopes.set(slopes.get() + 1);
        gradient.fill(1.0);
    })
    .subject_to(squared_length, ..=16.0);
    let solution = Sqp::new().solve(&problem, &[0.5; 16]).unwrap();
    assert_close(&solution.x, &[1.0; 16], 1e-6, "the point");
    assert!(slopes.get() > 0 && 4 * values.get() < solution.evaluations, "{values:?} of {}", solution.evaluations);
}

#[derive(Debug, PartialEq, thiserror::Error)]
#[error("the simulator diverged")]
struct Diverged;

#[test]
fn a_closure_may_fail_or_stop_and_the_best_point_is_kept() {
    for (halt, status) in [(Halt::from(Diverged), Status::FunctionFailed), (Halt::stop(), Status::Stopped)] {
        let mut calls = 0;
        let problem = ProblemBuilder::minimize(|x: &[f64]| {
            calls += 1;
            if calls > 8 { Err(halt.clone()) } else { Ok(x[0].powi(4)) }
        });
        let solution = karush::solve(&problem, &[3.0]).unwrap();
        assert_eq!(solution.status, status);
        assert!(solution.objective < 81.0 && solution.objective == solution.x[0].powi(4));
    }
}

#[test]
fn misuse_is_an_error_of_the_solve() {
    let error = |problem: ProblemBuilder| karush::solve(&problem, &[1.0, 2.0]).unwrap_err();
    let blank = || ProblemBuilder::minimize(squared_length);
    assert!(matches!(error(blank().linear(&[1.0], 0.0..)), Error::Length { given: 1, expected: 2, .. }));
    assert!(matches!(error(blank().sparse_linear(&[(2, 1.0)], 0.0..)), Error::NoSuchVariable { index: 2, .. }));
    assert!(matches!(error(blank().bounds([0.0..])), Error::Length { .. }));
    assert!(matches!(error(blank().bounds(std::iter::repeat(0.0..))), Error::TooLong { .. }));
    assert!(matches!(error(blank().subject_to(squared_length, f64::NAN..)), Error::Bounds { .. }));
    assert!(matches!(error(ProblemBuilder::minimax(0, |_, _| ())), Error::Empty { .. }));
    assert!(error(ProblemBuilder::minimax(2, |_, _| ()).hessian(|_, _| ())).to_string().contains("weighted_hessian"));
}

/// The squared distance from (3, 4), as an argmin user would write it. It fails left of `x = -100`.
struct Distance<P>(PhantomData<P>);

impl<P: Parameter<Real = f64>> CostFunction for Distance<P> {
    type Param = P;
    type Output = f64;

    fn cost(&self, x: &P) -> Result<f64, argmin::core::Error> {
        if x.entries().any(|v| v < -100.0) {
            return Err(Diverged.into());
        }
        Ok(x.entries().zip([3.0, 4.0]).map(|(v, centre)| (v - centre).powi(2)).sum())
    }
}

impl<P: Parameter<Real = f64>> Gradient for Distance<P> {
    type Param = P;
    type Gradient = P;

    fn gradient(&self, x: &P) -> Result<P, argmin::core::Error> {
        Ok(P::from_entries(&x.entries().zip([3.0, 4.0]).map(|(v, centre)| 2.0 * (v - centre)).collect::<Vec<_>>()))
    }
}

#[test]
fn argmin_problems_gain_constraints_in_an_executor() {
    fn check<P: Parameter<Real = f64> + serde::Serialize + serde::de::DeserializeOwned>() {
        let best = |state: &karush::State<P>| state.get_best_param().unwrap().entries().collect::<Vec<_>>();
        let start = |state: karush::State<P>| state.param(P::from_entries(&[0.0, 0.0]));

        let disc = ProblemBuilder::from_argmin(Distance::<P>(PhantomData)).subject_to(squared_length, ..=1.0);
        let result = Executor::new(disc, Sqp::new()).configure(start).run().unwrap();
        assert_close(&best(result.state()), &[0.6, 0.8], 1e-6, "in the disc");

        let corner = ProblemBuilder::from_argmin_cost(Distance::<P>(PhantomData)).bounds([..=1.0, ..=9.0]);
        let result = Executor::new(corner.linear(&[1.0, 1.0], ..=3.0), Tolmin::new()).configure(start).run().unwrap();
        assert_close(&best(result.state()), &[1.0, 2.0], 1e-6, "in the corner");
    }
    check::<Vec<f64>>();
    check::<DVector<f64>>();
    check::<Vector2<f64>>();
    #[cfg(feature = "ndarray")]
    check::<ndarray::Array1<f64>>();
}

#[test]
fn an_argmin_problem_reports_its_own_error_and_wrong_lengths() {
    let problem = ProblemBuilder::from_argmin(Distance::<Vec<f64>>(PhantomData));
    let solution = karush::solve(&problem, &[-200.0, 0.0]).unwrap();
    assert_eq!(solution.error.as_ref().and_then(|error| error.downcast_ref()), Some(&Diverged));
    assert!(matches!(karush::solve(&problem, &[0.0; 3]), Err(Error::Length { given: 2, expected: 3, .. })));

    let fixed = ProblemBuilder::from_argmin(Distance::<Vector2<f64>>(PhantomData));
    assert!(matches!(karush::solve(&fixed, &[0.0; 3]), Err(Error::Length { given: 3, expected: 2, .. })));
}

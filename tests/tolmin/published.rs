//! The example of Lawson and Krogh's MATH77 manual, chapter 9.2: least negative entropy.

use argmin::core::Executor;
use karush::{History, Real, Status, Tolmin};

use crate::case::{Case, INFINITY, assert_optimal, of, widen};
use crate::common::assert_near;

const START: [f64; 4] = [0.7, 0.6, 0.5, 0.4];
const X: [f64; 4] = [0.460036320855, 0.210036320855, 0.110036320855, 0.219891037436];
const MULTIPLIERS: [f64; 3] = [-0.5146231397, 0.7381733055, -0.6923216384];

pub fn entropy<F: Real>(least: f64) -> Case<F> {
    let objective = |x: &[F], g: &mut [F]| {
        (0..4).for_each(|j| g[j] = x[j].ln() + of(1.0));
        x.iter().map(|&x| x * x.ln()).sum()
    };
    Case::new(&[(least, 1.0); 4], objective)
        .row(&[1.0, 1.0, 1.0, 1.0], 1.0, 1.0)
        .row(&[1.0, -1.0, 0.0, 0.0], 0.25, 0.25)
        .row(&[0.0, -1.0, 1.0, 0.0], -INFINITY, -0.1)
}

fn matches_the_manual<F: Real>(case: &Case<F>, tolerance: f64) {
    let solution = Tolmin::new().solve(case, &START.map(of::<F>)).unwrap();
    assert_optimal(&solution, &X, tolerance);
    assert_near(&widen(&[solution.objective]), &[-1.260847649496687], tolerance);
    assert_near(&widen(&solution.multipliers), &MULTIPLIERS, 5.0 * tolerance);
    assert_eq!(solution.active_constraints().collect::<Vec<_>>(), [0, 1, 2]);
    assert_eq!(solution.active_bounds().count(), 0);
    assert!(solution.iterations <= 6, "the manual takes 6 iterations:\n{solution}");
}

#[test]
fn with_exact_gradients() {
    let (double, single) = (entropy::<f64>(1e-6), entropy::<f32>(1e-6));
    matches_the_manual(&double, 1e-7);
    matches_the_manual(&single, 5e-4);
    assert!(double.worst.get() < 1e-15 && single.worst.get() < 1e-6);
}

#[test]
fn with_differences() {
    matches_the_manual(&entropy::<f64>(1e-6).by_differences(), 1e-7);
    matches_the_manual(&entropy::<f32>(1e-6).by_differences(), 5e-4);
}

#[test]
fn the_first_feasible_point_is_powells() {
    let history = History::new().with_x();
    let solution = Tolmin::new().observer(history.clone()).solve(&entropy(1e-6), &START).unwrap();
    assert_near(&history.entries()[0].x, &[0.5, 0.25, 0.15, 0.1], 1e-15);
    assert!(solution.evaluations <= 17, "the manual takes 17 evaluations:\n{solution}");
}

#[test]
fn a_tolerance_of_zero_gives_all_attainable_accuracy() {
    let solution = Tolmin::new().tolerance(0.0).solve(&entropy(1e-6), &START).unwrap();
    assert_optimal(&solution, &X, 1e-12);
    assert!(solution.stationarity < 1e-13, "{solution}");
}

#[test]
fn the_executor_runs_the_same_iteration() {
    let direct = Tolmin::new().solve(&entropy(1e-6), &START).unwrap();
    let executor = Executor::new(entropy::<f64>(1e-6), Tolmin::new());
    let result = executor.configure(|state: karush::State| state.param(START.to_vec())).run().unwrap();
    let driven = result.state.solution();
    assert_eq!((driven.status, &driven.x, driven.evaluations), (Status::Optimal, &direct.x, direct.evaluations));
}

//! `Simulator`, stated noise, and differences in parallel.

use std::collections::HashSet;
use std::sync::Mutex;

use karush::{Halt, ProblemBuilder, Simulator, Solution, Status};

use crate::support::assert_close;

/// Hock and Schittkowski's problem 71, with errors of this relative size.
fn simulate(x: &[f64], outputs: &mut [f64], noise: f64) {
    let exact = [x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2], x.iter().product(), x.iter().map(|x| x * x).sum()];
    let mut random = fastrand::Rng::with_seed(x.iter().fold(0, |seed, x| x.to_bits() ^ u64::rotate_left(seed, 17)));
    outputs
        .iter_mut()
        .zip(exact)
        .for_each(|(output, exact)| *output = exact * (1.0 + noise * (2.0 * random.f64() - 1.0)));
}

const OPTIMUM: [f64; 4] = [1.0, 4.742_999_6, 3.821_15, 1.379_408_3];

/// The solution, and the points that were simulated.
fn solve(noise: f64, is_parallel: bool) -> (Solution, HashSet<Vec<u64>>) {
    let points = Mutex::new(HashSet::new());
    let simulator = Simulator::new(3, |x: &[f64], outputs| {
        assert!(points.lock().unwrap().insert(x.iter().map(|x| x.to_bits()).collect()), "called twice at {x:?}");
        simulate(x, outputs, noise);
    });
    let problem = ProblemBuilder::minimize(simulator.output(0))
        .subject_to_all(simulator.outputs(1..3), [25.0..=f64::INFINITY, 40.0..=40.0])
        .bounds(vec![1.0..=5.0; 4])
        .noise(noise);
    let problem = if is_parallel { problem.in_parallel(&simulator) } else { problem };
    let solution = karush::solve(&problem, &[1.0, 5.0, 5.0, 1.0]).unwrap();
    let points = points.lock().unwrap().clone();
    assert_eq!(simulator.calls(), points.len() as u64);
    (solution, points)
}

#[test]
fn no_point_is_simulated_twice_and_threads_change_nothing() {
    let ((serial, points), (parallel, same_points)) = (solve(0.0, false), solve(0.0, true));
    assert_eq!(serial.status, Status::Optimal);
    assert_close(&serial.x, &OPTIMUM, 1e-5, "the minimum");
    assert_eq!((serial.x, serial.evaluations, points), (parallel.x, parallel.evaluations, same_points));
}

#[test]
fn a_failure_ends_the_run_and_a_wrong_output_is_refused() {
    let simulator = Simulator::new(1, |_: &[f64], _| Err::<(), _>(Halt::failed("no licence")));
    let solve = |k| karush::solve(&ProblemBuilder::minimize(simulator.output(k)), &[1.0]);
    assert_eq!(solve(0).unwrap().status, Status::FunctionFailed);
    assert!(solve(1).is_err());
    assert!(karush::solve(&ProblemBuilder::minimize(|x: &[f64]| x[0]).noise(-1.0), &[1.0]).is_err());
}

#[test]
fn the_check_allows_for_the_noise_that_is_stated() {
    for noise in [1e-10, 1e-8, 1e-6] {
        let (solution, _) = solve(noise, false);
        assert_eq!(solution.status, Status::Optimal, "{noise:e}: {solution}");
        assert_close(&solution.x, &OPTIMUM, 10.0 * noise.sqrt(), "the minimum");
    }
}

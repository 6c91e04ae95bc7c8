//! Limits and stops end a run alike under `solve` and under argmin's executor.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use argmin::core::{State as _, TerminationReason};
use karush::{InteriorPoint, Method, Optimizer, ProblemBuilder, Solution, Sqp, Status, Tolmin};

use crate::problems::{VALLEY, assert_same, both_ways, executor};

#[track_caller]
fn ends<M: Method>(status: Status, solver: impl Fn() -> Optimizer<M>) -> Solution {
    let [direct, driven] = both_ways(solver);
    assert_same(&direct, &driven);
    assert_eq!(direct.status, status);
    assert!(direct.objective <= 36.71, "the start's objective is 36.70, and the best point is kept:\n{direct}");
    direct
}

fn every_limit<M: Method>(solver: &Optimizer<M>) {
    let solver = || solver.clone();
    ends(Status::Optimal, solver);
    for limit in [0, 1, 5] {
        assert_eq!(ends(Status::IterationLimit, || solver().max_iterations(limit)).iterations, limit);
    }
    for limit in 1..12 {
        assert_eq!(ends(Status::EvaluationLimit, || solver().max_evaluations(limit)).evaluations, limit);
    }
    assert_eq!(ends(Status::TimeLimit, || solver().max_time(Duration::ZERO)).iterations, 0);
    assert!(ends(Status::TargetReached, || solver().target(1.0)).objective <= 1.0);
    assert_eq!(ends(Status::Stopped, || solver().stop_when(|progress| progress.iteration == 3)).iterations, 3);
    let flagged = ends(Status::Stopped, || {
        let flag = Arc::new(AtomicBool::new(false));
        solver().stop_on(flag.clone()).stop_when(move |progress| flag.swap(progress.iteration == 4, Ordering::Relaxed))
    });
    assert_eq!(flagged.iterations, 4);
}

#[test]
fn tolmin() {
    every_limit(&Tolmin::new());
}

#[test]
fn interior_point() {
    every_limit(&InteriorPoint::new());
}

#[test]
fn sqp() {
    every_limit(&Sqp::new());
}

#[test]
fn the_executors_own_limits_give_our_statuses() {
    let state = executor(VALLEY, Tolmin::new()).configure(|state| state.max_iters(4)).run().unwrap().state;
    assert_eq!((state.solution().status, state.solution().iterations), (Status::IterationLimit, 4));
    assert_eq!(state.get_termination_reason(), Some(&TerminationReason::MaxItersReached));

    let state = executor(VALLEY, Tolmin::new()).timeout(Duration::ZERO).run().unwrap().state;
    assert_eq!(state.solution().status, Status::TimeLimit);

    let state = executor(VALLEY, Tolmin::new()).configure(|state| state.target_cost(1.0)).run().unwrap().state;
    assert_eq!(state.solution().status, Status::TargetReached);
}

/// Differences of this problem take a thousand slow evaluations, all within the method's set-up.
#[test]
fn a_long_iteration_is_cut_short() {
    let flag = Arc::new(AtomicBool::new(false));
    let problem = ProblemBuilder::minimize(|x: &[f64]| {
        flag.store(true, Ordering::Relaxed);
        std::thread::sleep(Duration::from_millis(10));
        x.iter().map(|x| x * x).sum::<f64>()
    });
    let flagged = (Sqp::new().stop_on(flag.clone()), Status::Stopped);
    for (solver, status) in [flagged, (Sqp::new().max_time(Duration::ZERO), Status::TimeLimit)] {
        let solution = solver.solve(&problem, &[1.0; 1000]).unwrap();
        assert!(solution.status == status && solution.evaluations < 100 && solution.x == [1.0; 1000], "{solution}");
    }
}

//! `Sqp` inside argmin's executor, with argmin's own observers and checkpoints.

use std::time::Duration;

use argmin::core::checkpointing::CheckpointingFrequency;
use argmin::core::observers::{Observe, ObserverMode};
use argmin::core::{Error, Executor, KV, State as _, TerminationReason};
use argmin_checkpointing_file::FileCheckpoint;
use argmin_observer_paramwriter::{ParamWriter, ParamWriterFormat};
use argmin_observer_slog::SlogLogger;
use karush::State;
use karush::prelude::*;

use crate::{HS71_START, HS71_X, Hs71, assert_near};

fn executor<P: Problem>(problem: P, solver: Sqp, start: &[f64]) -> Executor<P, Sqp, State> {
    Executor::new(problem, solver).configure(|state| state.param(start.to_vec()).max_iters(100))
}

#[test]
fn the_executor_runs_the_same_iteration_as_solve() {
    let result = executor(Hs71(4), Sqp::new(), &HS71_START).run().unwrap();
    let alone = Sqp::new().solve(&Hs71(4), &HS71_START).unwrap();
    assert_eq!(result.state.get_termination_reason(), Some(&TerminationReason::SolverConverged));
    assert_eq!(result.state.get_best_param(), Some(&alone.x));
    assert_eq!(
        (result.state.get_iter(), result.state.get_func_counts()["cost_count"]),
        (alone.iterations, alone.evaluations)
    );
}

#[test]
fn the_best_point_is_feasible_although_the_start_costs_less() {
    let result = executor(Hs71(4), Sqp::new(), &[1.0; 4]).run().unwrap();
    assert_near(&[result.state.get_best_cost()], &[17.014_017_29], 1e-7);
}

#[test]
fn the_stock_observers_see_every_iteration() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().to_str().unwrap();
    let result = executor(Hs71(4), Sqp::new(), &HS71_START)
        .add_observer(SlogLogger::term(), ObserverMode::Always)
        .add_observer(ParamWriter::new(path, "x", ParamWriterFormat::JSON), ObserverMode::Always)
        .run()
        .unwrap();
    let iterations = result.state.get_iter() as usize;
    let last = std::fs::read(folder.path().join(format!("x_{}.json", iterations - 1))).unwrap();
    assert_near(&serde_json::from_slice::<Vec<f64>>(&last).unwrap(), &HS71_X, 1e-6);
    assert_eq!(std::fs::read_dir(path).unwrap().count(), iterations);
}

#[test]
fn the_executors_limits_become_statuses() {
    let result = executor(Hs71(4), Sqp::new(), &HS71_START).timeout(Duration::ZERO).run().unwrap();
    assert_eq!((result.state.solution().status, result.state.get_iter()), (Status::TimeLimit, 1));
    let result = executor(Hs71(4), Sqp::new(), &HS71_START).configure(|state| state.max_iters(2)).run().unwrap();
    assert_eq!(result.state.get_termination_reason(), Some(&TerminationReason::MaxItersReached));
    assert_eq!((result.state.solution().status, result.state.solution().iterations), (Status::IterationLimit, 2));
}

/// Breaks off a run, as a crash would.
struct CrashAt(u64);

impl Observe<State> for CrashAt {
    fn observe_iter(&mut self, state: &State, _: &KV) -> Result<(), Error> {
        if state.get_iter() == self.0 { Err(Error::msg("crash")) } else { Ok(()) }
    }
}

#[test]
fn a_resumed_run_ends_bit_for_bit_as_an_unbroken_one() {
    // The start has an inconsistent linearisation, so the restoration phase is broken off too.
    problem!(
        Arc,
        |x| x[0] + 2.0 * x[1] + 100.0 * (x[2] - x[0] * x[0]).powi(2),
        [(x[0] * x[0] + x[1] * x[1]).equals(4.0), (x[2] * x[1]).at_most(2.9)],
        [0.0..=1.6, 0.0..=1.6, -9.0..=9.0]
    );
    for hessian in [Hessian::Exact, Hessian::Bfgs] {
        let start = || executor(Arc(3), Sqp::new().hessian(hessian), &[0.1, 0.1, -3.0]);
        let unbroken = start().run().unwrap().state.solution().clone();
        assert!(unbroken.status == Status::Optimal && unbroken.iterations > 3);
        for crash in 1..unbroken.iterations {
            let folder = tempfile::tempdir().unwrap();
            let checkpoint =
                || FileCheckpoint::new(folder.path().to_str().unwrap(), "run", CheckpointingFrequency::Always);
            assert!(
                start().checkpointing(checkpoint()).add_observer(CrashAt(crash), ObserverMode::Always).run().is_err()
            );
            // The observer would break off a run that began again.
            let resumed =
                start().checkpointing(checkpoint()).add_observer(CrashAt(0), ObserverMode::Always).run().unwrap();
            assert_eq!(format!("{:?}", resumed.state.solution()), format!("{unbroken:?}"));
        }
    }
}

//! argmin's executor, checkpoints, limits and warm starts.

use argmin::core::Executor;
use argmin_checkpointing_file::{CheckpointingFrequency, FileCheckpoint};
use karush::{Solution, Status};

use crate::catalogue::*;
use crate::{assert_optimal_at, for_both};

fn fingerprint(solution: &Solution) -> impl PartialEq + std::fmt::Debug + use<> {
    let counts: Vec<u64> = solution.statistics().map(|(_, count)| count).collect();
    (solution.status, solution.x.clone(), solution.weights.clone(), solution.evaluations, counts)
}

#[test]
fn a_run_resumed_at_any_iteration_ends_bit_for_bit_alike() {
    for_both!(|solver| {
        for case in luksan_vlcek().iter().filter(|case| ["TRANSFORMER", "MAD4"].contains(&case.name)) {
            let whole = case.solve(&solver);
            for stop in 1..whole.iterations {
                let folder = tempfile::tempdir().unwrap();
                let executor = || {
                    let file =
                        FileCheckpoint::new(folder.path().to_str().unwrap(), "run", CheckpointingFrequency::Always);
                    Executor::new(Largest(case), solver.clone())
                        .configure(|state| state.param(case.start.clone()))
                        .checkpointing(file)
                };
                // A limit would be saved with the run; an observer that fails is more like a crash.
                assert!(
                    executor().add_observer(Crash(stop), argmin::core::observers::ObserverMode::Always).run().is_err()
                );
                assert!(folder.path().read_dir().unwrap().next().is_some(), "nothing was saved");
                assert_eq!(fingerprint(executor().run().unwrap().state.solution()), fingerprint(&whole));
            }
        }
    });
}

/// Fails after this many iterations.
struct Crash(u64);

impl<S> argmin::core::observers::Observe<S> for Crash {
    fn observe_iter(&mut self, _: &S, _: &argmin::core::KV) -> Result<(), argmin::core::Error> {
        self.0 = self.0.checked_sub(1).ok_or(argmin::core::Error::msg("crash"))?;
        Ok(())
    }
}

#[test]
fn memory_used_for_other_problems_leaves_no_trace() {
    for_both!(|solver| {
        let mut workspace = solver.workspace();
        for case in luksan_vlcek().iter().rev() {
            let solve = |workspace: &mut karush::Workspace<_>| {
                case.with(|problem| fingerprint(workspace.solve(&problem, &case.start).unwrap()))
            };
            assert_eq!(solve(&mut workspace), solve(&mut solver.workspace()), "{}", case.name);
        }
    });
}

#[test]
fn limits_end_the_run_at_its_best_point() {
    let case = &luksan_vlcek()[6];
    for_both!(|solver| {
        let solution = case.solve(&solver.clone().max_evaluations(7));
        assert_eq!((solution.status, solution.evaluations, solution.regular), (Status::EvaluationLimit, 7, None));
        assert!(solution.objective < 901.0);
        let solution = case.solve(&solver.target(140.0));
        assert!(solution.status == Status::TargetReached && solution.objective <= 140.0);
    });
}

#[test]
fn a_warm_start_saves_evaluations() {
    let case = &luksan_vlcek()[5];
    let changed = case.clone().bound([0], 2.18..=INF);
    for_both!(|solver| {
        let (earlier, cold) = (case.solve(&solver), changed.solve(&solver));
        let warm = solver.solve_from(&Largest(&changed), &earlier).unwrap();
        assert_optimal_at(&warm, &cold.x, 1e-5);
        assert!(
            2 * warm.evaluations <= cold.evaluations,
            "{}: {} against {}",
            warm.method,
            warm.evaluations,
            cold.evaluations
        );
    });
}

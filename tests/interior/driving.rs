//! Warm starts, observers, argmin's executor and checkpoints.

use argmin::core::Executor;
use karush::prelude::*;
use karush::{History, State};

use crate::common::assert_within;
use crate::problems::{Chain, Kind, Small};
use crate::quadratic::{assignment, identity};

#[test]
fn a_warm_start_saves_iterations() {
    let before = Chain { floor: -0.25, ..Chain::new(60) };
    let (after, solver) = (Chain { span: 0.7001, ..before }, InteriorPoint::new());
    let earlier = solver.solve(&before, &before.start()).unwrap();
    assert_eq!(solver.solve_from(&before, &earlier).unwrap().iterations, 0);
    let (warm, cold) = (solver.solve_from(&after, &earlier).unwrap(), solver.solve(&after, &after.start()).unwrap());
    assert_eq!(warm.status, Status::Optimal);
    assert_within(&warm.x, &cold.x, 1e-6);
    assert!(2 * warm.iterations <= cold.iterations, "{} against {}", warm.iterations, cold.iterations);
}

#[test]
fn a_warm_start_follows_a_changed_programme() {
    let (mut programme, mut workspace) = (assignment(8), InteriorPoint::new().workspace());
    workspace.solve_qp(&programme).unwrap();
    // The first worker is barred from the first job, and exchanges with the second.
    programme.set_bounds(0, 0.0..=0.0).unwrap();
    let mut answer = identity(8);
    answer.swap(0, 1);
    answer.swap(8, 9);
    let solution = workspace.resolve(&programme).unwrap();
    assert_eq!(solution.status, Status::Optimal);
    assert_within(&solution.x, &answer, 1e-8);
}

#[test]
fn argmins_executor_gives_the_same_bits() {
    let (problem, history) = (Small::new(Kind::Hs71), History::new());
    let own = InteriorPoint::new().observer(history.clone()).solve(&problem, &problem.start()).unwrap();
    let executor =
        Executor::new(problem.clone(), InteriorPoint::new()).configure(|state: State| state.param(problem.start()));
    assert_eq!(format!("{own:?}"), format!("{:?}", executor.run().unwrap().state.solution()));
    let barriers: Vec<f64> =
        history.entries().iter().map(|entry| entry.columns().find(|c| c.0 == "barrier").unwrap().1).collect();
    assert!(barriers[barriers.len() - 1] < 1e-2 * barriers[0], "{barriers:?}");
}

#[cfg(feature = "checkpoint")]
#[test]
fn a_run_resumed_at_every_iteration_is_exact() {
    #[track_caller]
    fn assert_resumes(problem: &dyn Problem, start: &[f64]) {
        let (folder, whole) = (tempfile::tempdir().unwrap(), InteriorPoint::new().solve(&problem, start).unwrap());
        let solve = |limit| {
            InteriorPoint::new().max_iterations(limit).checkpoint(folder.path().join("run")).solve(&problem, start)
        };
        for limit in 0..whole.iterations {
            assert_eq!(solve(limit).unwrap().iterations, limit);
        }
        assert_eq!(format!("{:?}", solve(1000).unwrap()), format!("{whole:?}"));
    }
    let (trap, chain) = (Small::new(Kind::Trap), Chain::new(40));
    assert_resumes(&trap, &trap.start());
    assert_resumes(&crate::problems::Limited(trap.clone(), karush::Derivatives::First), &trap.start());
    assert_resumes(&chain, &chain.start());
    assert_resumes(&assignment(5), &[0.0; 25]);
}

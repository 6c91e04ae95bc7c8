//! The checkpoint file: exact resumption, new limits, and refusal of what is not this run's.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use argmin::core::State as _;
use argmin::core::checkpointing::{Checkpoint, CheckpointingFrequency};
use argmin_checkpointing_file::FileCheckpoint;
use karush::{CheckpointError, History, Method, Optimizer, Real, Solution, Sqp, Status, Tolmin};
use tempfile::TempDir;

use crate::problems::{START, VALLEY, Valley, assert_same, executor};

pub fn scratch() -> (TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("run.checkpoint");
    (folder, path)
}

/// A file with the first three iterations of `Tolmin` on the valley.
pub fn begun() -> (TempDir, PathBuf) {
    let (folder, path) = scratch();
    Tolmin::new().max_iterations(3).checkpoint(&path).solve(&VALLEY, &START).unwrap();
    (folder, path)
}

pub fn driven(problem: Valley, solver: Tolmin, path: &Path) -> Result<Solution, argmin::core::Error> {
    let file = solver.checkpoint(path);
    Ok(executor(problem, solver).checkpointing(file).run()?.state.solution().clone())
}

fn one_iteration_at_a_time<M: Method, F: Real>(solver: Optimizer<M>, start: &[F]) {
    let ((_folder, path), whole) = (scratch(), solver.solve(&VALLEY, start).unwrap());
    for limit in 0..whole.iterations {
        let part = solver.clone().max_iterations(limit).checkpoint(&path).solve(&VALLEY, start).unwrap();
        assert_eq!((part.status, part.iterations), (Status::IterationLimit, limit));
    }
    // The second time, the run has ended.
    for _ in 0..2 {
        assert_same(&solver.checkpoint(&path).solve(&VALLEY, start).unwrap(), &whole);
    }
}

#[test]
fn a_run_resumed_at_every_iteration_is_exact() {
    one_iteration_at_a_time(Tolmin::new(), &START);
    one_iteration_at_a_time(Tolmin::new(), &[3.0_f32, 2.0]);
    one_iteration_at_a_time(Sqp::new(), &START);
}

#[test]
fn each_driver_resumes_what_the_other_saved() {
    let ((_folder, path), whole) = (scratch(), Tolmin::new().solve(&VALLEY, &START).unwrap());
    assert_eq!(driven(VALLEY, Tolmin::new().max_iterations(4), &path).unwrap().iterations, 4);
    let history = History::new();
    let solver = Tolmin::new().max_iterations(9).observer(history.clone());
    assert_eq!(solver.checkpoint(&path).solve(&VALLEY, &START).unwrap().iterations, 9);
    assert_eq!(history.entries()[0].iteration, 4);
    assert_same(&driven(VALLEY, Tolmin::new(), &path).unwrap(), &whole);
    assert_same(&driven(VALLEY, Tolmin::new(), &path).unwrap(), &whole);
}

#[test]
fn a_resumed_executor_keeps_observers_and_stop_callback() {
    let ((_folder, path), history) = (begun(), History::new());
    let solver = Tolmin::new().observer(history.clone()).stop_when(|progress| progress.iteration == 6);
    assert_eq!(driven(VALLEY, solver, &path).unwrap().status, Status::Stopped);
    assert_eq!(history.entries().iter().map(|entry| entry.iteration).collect::<Vec<_>>(), [4, 5, 6]);
    assert_same(&driven(VALLEY, Tolmin::new(), &path).unwrap(), &Tolmin::new().solve(&VALLEY, &START).unwrap());
}

#[test]
fn the_limit_of_argmins_state_can_be_raised() {
    let (_folder, path) = scratch();
    let run = |file| executor(VALLEY, Tolmin::new()).configure(|s| s.max_iters(2)).checkpointing(file).run().unwrap();
    assert_eq!(run(Tolmin::new().checkpoint(&path)).state.solution().iterations, 2);
    assert_eq!(run(Tolmin::new().checkpoint(&path)).state.solution().iterations, 2);
    let state = run(Tolmin::new().checkpoint(&path).max_iters(5)).state;
    assert_eq!((state.solution().iterations, state.get_iter()), (5, 5));
}

#[test]
fn an_ending_inside_an_iteration_keeps_the_last_whole_one() {
    let ((_folder, path), whole) = (scratch(), Tolmin::new().solve(&VALLEY, &START).unwrap());
    for limit in 0..20 {
        let file = Tolmin::new().max_evaluations(limit).checkpoint(&path).every(1);
        assert_eq!(file.solve(&VALLEY, &START).unwrap().status, Status::EvaluationLimit);
    }
    let failed = driven(Valley { edge: 0.5, ..VALLEY }, Tolmin::new(), &path).unwrap();
    assert_eq!(failed.status, Status::FunctionFailed);
    assert_same(&Tolmin::new().checkpoint(&path).solve(&VALLEY, &START).unwrap(), &whole);
}

#[test]
fn the_file_is_written_when_due() {
    let writes = |schedule: fn(karush::CheckpointFile<_>) -> karush::CheckpointFile<_>| {
        let (_folder, path) = scratch();
        let (watched, (sender, receiver)) = (path.clone(), std::sync::mpsc::channel());
        let solver = Tolmin::new().max_iterations(10).stop_when(move |_| sender.send(fs::read(&watched).ok()).is_err());
        schedule(solver.checkpoint(&path)).solve(&VALLEY, &START).unwrap();
        let mut versions: Vec<_> = receiver.try_iter().flatten().collect();
        versions.dedup();
        versions.len()
    };
    assert_eq!(writes(|file| file.every(4)), 3);
    assert_eq!(writes(|file| file.interval(Duration::ZERO)), 10);
    assert_eq!(writes(|file| file.interval(Duration::MAX)), 1);
}

#[test]
fn argmins_own_file_resumes_exactly_too() {
    let (folder, _) = scratch();
    let file = || FileCheckpoint::new(folder.path().to_str().unwrap(), "run", CheckpointingFrequency::Always);
    executor(VALLEY, Tolmin::new().stop_when(|progress| progress.iteration == 7)).checkpointing(file()).run().unwrap();
    let resumed = executor(VALLEY, Tolmin::new()).configure(|s| s.param(vec![0.0; 2])).checkpointing(file()).run();
    assert_same(resumed.unwrap().state.solution(), &Tolmin::new().solve(&VALLEY, &START).unwrap());
}

/// The run must fail with this message, and leave the file alone.
#[track_caller]
pub fn assert_refused<T, E: ToString>(path: &Path, message: &str, run: impl FnOnce() -> Result<T, E>) {
    let before = fs::read(path).unwrap();
    let error = run().err().expect("the checkpoint was accepted").to_string();
    assert!(error.contains(message), "{error}");
    assert_eq!(fs::read(path).unwrap(), before);
}

#[test]
fn another_runs_file_is_refused() {
    let (_folder, path) = begun();
    let resume = |solver: Tolmin, problem| solver.checkpoint(&path).solve(&problem, &START);
    for other in [Valley { limit: 1.6, ..VALLEY }, Valley { steepness: 90.0, ..VALLEY }] {
        assert_refused(&path, "from another problem", || resume(Tolmin::new(), other));
        assert_refused(&path, "from another problem", || driven(other, Tolmin::new(), &path));
        assert_refused(&path, "from another problem", || driven(other, Tolmin::new().max_iterations(1), &path));
    }
    assert_refused(&path, "from another problem", || Tolmin::new().checkpoint(&path).solve(&VALLEY, &[0.0; 3]));
    assert_refused(&path, "by f64, and this is f32", || Tolmin::new().checkpoint(&path).solve(&VALLEY, &[0.0_f32; 2]));
    assert_refused(&path, "by tolmin, and this is sqp", || Sqp::new().checkpoint(&path).solve(&VALLEY, &START));
    assert_refused(&path, "other options", || resume(Tolmin::new().first_nearness(0.1), VALLEY));
    assert_refused(&path, "the option `tolerance`", || resume(Tolmin::new().tolerance(-1.0), VALLEY));

    assert_eq!(resume(Tolmin::new().tolerance(0.01), VALLEY).unwrap().status, Status::Optimal);
    assert_refused(&path, "ended under other tolerances", || resume(Tolmin::new(), VALLEY));
}

#[test]
fn any_damage_is_refused() {
    let (_folder, path) = begun();
    let (good, mut random) = (fs::read(&path).unwrap(), fastrand::Rng::with_seed(8));
    let mut versions = vec![Vec::new(), b"name,value\n".to_vec(), [&good[..], b"\n"].concat()];
    for at in (0..40).chain(good.len() - 8..good.len()).chain((0..100).map(|_| random.usize(..good.len()))) {
        let mut flipped = good.clone();
        flipped[at] ^= 0x40;
        versions.extend([flipped, good[..at].to_vec()]);
    }
    for bytes in versions {
        fs::write(&path, bytes).unwrap();
        assert_refused(&path, "is damaged", || Tolmin::new().checkpoint(&path).solve(&VALLEY, &START));
    }
    assert_refused(&path, "is damaged", || driven(VALLEY, Tolmin::new(), &path));
    let result = executor(VALLEY, Tolmin::new()).run().unwrap();
    assert_refused(&path, "is damaged", || Tolmin::new().checkpoint(&path).save(&result.solver, &result.state));

    fs::write(&path, b"karush checkpoint 999\n").unwrap();
    assert_refused(&path, "needs a later release", || Tolmin::new().checkpoint(&path).solve(&VALLEY, &START));
}

#[test]
fn folders_are_made_and_litter_is_swept() {
    let (folder, _) = scratch();
    let solve = |path: &Path| Tolmin::new().checkpoint(path).solve(&VALLEY, &START);
    assert!(matches!(solve(folder.path()), Err(CheckpointError::Io { .. })));
    let inner = folder.path().join("a/b");
    solve(&inner.join("run")).unwrap();
    for name in [".run.Ab3dE6.partial", ".other.Ab3dE6.partial", ".run.notes"] {
        fs::write(inner.join(name), "half").unwrap();
    }
    solve(&inner.join("run")).unwrap();
    let mut names: Vec<_> = fs::read_dir(inner).unwrap().map(|entry| entry.unwrap().file_name()).collect();
    names.sort();
    assert_eq!(names, [".other.Ab3dE6.partial", ".run.notes", "run"]);
}

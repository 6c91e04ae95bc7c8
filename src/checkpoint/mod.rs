//! A run kept in a file, from which it goes on exactly as if it had not been interrupted.

mod error;
mod file;
mod resumable;

use std::borrow::Cow;
use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

pub use error::CheckpointError;
use file::Label;

use crate::ad::Real;
use crate::run::{Method, Optimizer, Progress};
use crate::solution::{Solution, Status};

/// A file in which a solver keeps its run, made by [`Optimizer::checkpoint`].
///
/// Run with [`solve`](Self::solve), or give it to argmin's `Executor::checkpointing`. If the file
/// exists the run goes on from it, with this solver's limits, observers and stop callback, and gives
/// the very result of a run that was never interrupted. A kill at any moment leaves the last good
/// checkpoint. A damaged file, or one from another problem, solver or precision, is a
/// [`CheckpointError`], and is not overwritten.
///
/// ```
/// use karush::{Status, Tolmin, qp::Qp};
///
/// let problem = Qp::from_triplets(&[(0, 0, 2.0), (1, 1, 8.0)], &[-2.0, -4.0])?;
/// let folder = tempfile::tempdir()?;
/// let path = folder.path().join("run.checkpoint");
/// let first = Tolmin::new().max_iterations(1).checkpoint(&path).solve(&problem, &[5.0, 5.0])?;
/// assert_eq!(first.status, Status::IterationLimit);
/// let second = Tolmin::new().checkpoint(&path).solve(&problem, &[5.0, 5.0])?;
/// assert_eq!(second.status, Status::Optimal);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct CheckpointFile<M: Method> {
    path: PathBuf,
    solver: Optimizer<M>,
    schedule: Schedule,
    max_iters: Option<u64>,
    /// When this run last wrote the file.
    written: Mutex<Option<Instant>>,
}

/// When to save, besides at the end.
#[derive(Clone, Copy, Debug)]
enum Schedule {
    Iterations(u64),
    Interval(Duration),
}

/// What a file holds.
#[derive(Serialize, Deserialize)]
#[serde(bound = "")]
struct Contents<'a, M: Method, F: Real> {
    solution: Cow<'a, Solution<F>>,
    progress: Cow<'a, Progress>,
    /// The limit and the target of argmin's state, if the executor drove the run.
    executor: Option<(u64, F)>,
    solver: Cow<'a, Optimizer<M>>,
}

impl<M: Method> Optimizer<M> {
    /// This solver, as it is now set up, with a file in which to keep its run. Needs the feature `checkpoint`.
    pub fn checkpoint(&self, path: impl Into<PathBuf>) -> CheckpointFile<M> {
        let solver = Self { underway: Default::default(), ..self.clone() };
        let schedule = Schedule::Interval(Duration::from_secs(1));
        CheckpointFile { path: path.into(), solver, schedule, max_iters: None, written: Mutex::default() }
    }
}

impl<M: Method> CheckpointFile<M> {
    /// Saves at once, then whenever this long has passed, and at the end. The default is one second.
    #[must_use]
    pub fn interval(mut self, interval: Duration) -> Self {
        self.schedule = Schedule::Interval(interval);
        self
    }

    /// Saves at every `k`-th iteration and at the end, in place of an [`interval`](Self::interval).
    #[must_use]
    pub fn every(mut self, k: u64) -> Self {
        self.schedule = Schedule::Iterations(k);
        self
    }

    /// Replaces the `max_iters` of a state that argmin's executor loads. The executor discards the
    /// state that `configure` made, so the saved limit holds otherwise.
    #[must_use]
    pub fn max_iters(mut self, limit: u64) -> Self {
        self.max_iters = Some(limit);
        self
    }

    fn written(&self) -> MutexGuard<'_, Option<Instant>> {
        self.written.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn is_due(&self, iteration: u64) -> bool {
        match self.schedule {
            Schedule::Iterations(k) => iteration.is_multiple_of(k),
            Schedule::Interval(interval) => self.written().is_none_or(|written| written.elapsed() >= interval),
        }
    }

    fn other_run(&self, what: &'static str, cause: &str) -> CheckpointError {
        CheckpointError::OtherRun { path: self.path.clone(), what, cause: cause.into() }
    }

    /// The saved run, if there is one, with this solver's settings.
    fn read<F: Real>(&self) -> Result<Option<Contents<'static, M, F>>, CheckpointError> {
        *self.written() = None;
        let Some(mut contents) = file::read::<Contents<M, F>>(&self.path, &Label::new(M::NAME, F::NAME))? else {
            return Ok(None);
        };
        let (saved, ours) = (contents.solver.to_mut(), &self.solver);
        // A method's memory makes sense only with the options that filled it.
        if format!("{:?}", saved.method) != format!("{:?}", ours.method) {
            return Err(self.other_run("solver", "it was saved with other options of this method"));
        }
        let tolerances = |solver: &Optimizer<M>| (solver.settings.tolerance, solver.settings.feasibility_tolerance);
        if contents.solution.status != Status::Running && tolerances(saved) != tolerances(ours) {
            return Err(self.other_run("solver", "it holds a run that ended under other tolerances"));
        }
        ours.settings.validate()?;
        saved.settings = ours.settings.clone();
        Ok(Some(contents))
    }

    fn write<F: Real>(&self, contents: &Contents<'_, M, F>) -> Result<(), CheckpointError> {
        // These endings come in the middle of an iteration, from where no run can go on.
        let status = contents.solver.underway.run::<F>().map(|instance| instance.driver.status());
        if matches!(
            status,
            None | Some(Status::EvaluationLimit | Status::TimeLimit | Status::Stopped | Status::FunctionFailed)
        ) {
            return Ok(());
        }
        let label = Label::new(M::NAME, F::NAME);
        if self.written().is_none() {
            // argmin lets `save` be called without `load`.
            file::read::<serde::de::IgnoredAny>(&self.path, &label)?;
            // Litter that cannot be removed does no harm.
            let _ = file::sweep(&self.path);
        }
        let refused = |error| CheckpointError::Io { path: self.path.clone(), action: "write", error };
        file::write(&self.path, &label, contents).map_err(refused)?;
        *self.written() = Some(Instant::now());
        Ok(())
    }
}

//! A run kept in a file, from which it goes on exactly as if it had not been interrupted.

use std::fmt;
use std::io;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};

use super::bytes::{self, Label};
use super::error::CheckpointError;
use super::schedule::{INTERVAL, Log, Position, Schedule};
use super::stored::StoredSolver;
use crate::ad::Real;
use crate::run::{Method, Optimizer, Progress, Session, Settings, lock};
use crate::solution::{Solution, Status, by_name};

/// A file in which a solver keeps its run, made by [`Optimizer::checkpoint`].
///
/// Run with [`solve`](Self::solve), or give it to argmin's `Executor::checkpointing`. If the file
/// exists the run goes on from it, with this solver's limits, observers and stop callback. The release that saved
/// it gives the very result of a run that was never interrupted; any later one begins the method again from the saved
/// point, multipliers and Hessian estimate. A kill at any moment leaves the last good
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
    pub(super) solver: Optimizer<M>,
    pub(super) schedule: Schedule,
    pub(super) max_iters: Option<u64>,
    on_failure: Option<OnFailure>,
    log: Arc<Mutex<Log>>,
}

#[derive(Clone)]
struct OnFailure(Arc<dyn Fn(&CheckpointError) + Send + Sync>);

impl fmt::Debug for OnFailure {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a callback")
    }
}

/// What a file holds.
#[derive(Serialize, Deserialize)]
#[serde(bound = "")]
struct Contents<M: Method, F: Real> {
    #[serde(with = "by_name")]
    solution: Solution<F>,
    #[serde(with = "by_name")]
    progress: Progress,
    executor: Option<(u64, F)>,
    solver: StoredSolver<M>,
}

/// What is kept of a run beside its session.
pub(super) struct Summary<F> {
    pub solution: Solution<F>,
    pub progress: Progress,
    /// The limit and the target of argmin's state, if the executor drove the run.
    pub executor: Option<(u64, F)>,
}

/// A run as it was read from the file.
pub(super) type Loaded<M, F> = (Session<M, F>, Summary<F>);

impl<M: Method> Optimizer<M> {
    /// This solver, as it is now set up, with a file in which to keep its run. Needs the feature `checkpoint`.
    pub fn checkpoint(&self, path: impl Into<PathBuf>) -> CheckpointFile<M> {
        let (solver, schedule) = (self.without_run(), Schedule::Interval(INTERVAL));
        CheckpointFile { path: path.into(), solver, schedule, max_iters: None, on_failure: None, log: Arc::default() }
    }

    pub(super) fn without_run(&self) -> Self {
        Self { method: self.method.clone(), settings: self.settings.clone(), underway: Default::default() }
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

    /// Lets the run go on when the file cannot be written, as on a full disk. `report` is given each failure, and the
    /// next save is tried when it is due. By default the first failure ends the run with that error.
    #[must_use]
    pub fn on_failed_save(mut self, report: impl Fn(&CheckpointError) + Send + Sync + 'static) -> Self {
        self.on_failure = Some(OnFailure(Arc::new(report)));
        self
    }

    /// The same file with the same log, for the options of `solver`.
    pub(super) fn share(&self, solver: &Optimizer<M>) -> Self {
        let (path, on_failure, log) = (self.path.clone(), self.on_failure.clone(), self.log.clone());
        Self { path, solver: solver.without_run(), on_failure, log, ..*self }
    }

    pub(super) fn other_run(&self, what: &'static str, cause: &str) -> CheckpointError {
        CheckpointError::OtherRun { path: self.path.clone(), what, cause: cause.into() }
    }

    /// The saved run, if there is one to go on from. `start` is the one that is given now, if that is known.
    pub(super) fn read<F: Real>(&self, start: Option<&[F]>) -> Result<Option<Loaded<M, F>>, CheckpointError> {
        *lock(&self.log) = Log::new(None);
        let contents = bytes::read::<Contents<M, F>>(&self.path, &Label::new(M::NAME, F::NAME))?;
        // Litter that cannot be removed does no harm.
        let _ = bytes::sweep(&self.path);
        let Some(Contents { solution, progress, executor, solver: mut saved }) = contents else { return Ok(None) };
        // Such a run never began, and its advice is to change the start or the bounds.
        if solution.status == Status::NotFinite {
            return Ok(None);
        }
        // A method's memory makes sense only with the options that filled it.
        if format!("{:?}", saved.method) != format!("{:?}", self.solver.method) {
            return Err(self.other_run("solver", "it was saved with other options of this method"));
        }
        self.solver.settings.validate()?;
        let tolerances = |settings: &Settings| {
            let tolerances = settings.tolerances::<F>();
            (tolerances.optimality, tolerances.feasibility)
        };
        if solution.status.is_final() && tolerances(&saved.settings) != tolerances(&self.solver.settings) {
            return Err(self.other_run("solver", "it holds a run that ended under other tolerances"));
        }
        let damaged = |cause: &str| CheckpointError::Damaged { path: self.path.clone(), cause: cause.into() };
        let session = saved.take_session().map_err(damaged)?.ok_or_else(|| damaged("it holds no run"))?;
        if start.is_some_and(|start| start.len() != solution.x.len()) {
            return Err(self.other_run("problem", "its number of variables is not the length of the start"));
        }
        let is_new = |(given, saved): (&[F], &[f64])| given.iter().map(|x| x.widen()).ne(saved.iter().copied());
        if advises_another_start(solution.status) && start.zip(session.start()).is_some_and(is_new) {
            return Ok(None);
        }
        let Solution { iterations, evaluations, status, .. } = solution;
        *lock(&self.log) = Log::new(Some(Position { iterations, evaluations, status }));
        Ok(Some((session, Summary { solution, progress, executor })))
    }

    /// Whether to save the run of a solver with these `settings` now.
    pub(super) fn is_due<F: Real>(&self, settings: &Settings, session: &Session<M, F>, is_ending: bool) -> bool {
        !session.is_as_saved()
            && lock(&self.log).is_due(self.schedule, position(session), is_ending, settings.max_evaluations)
    }

    /// Saves a run of `solver`.
    pub(super) fn write<F: Real>(
        &self,
        solver: &Optimizer<M>,
        session: &Session<M, F>,
        Summary { solution, progress, executor }: Summary<F>,
    ) -> Result<(), CheckpointError> {
        let (label, mut log) = (Label::new(M::NAME, F::NAME), lock(&self.log));
        // argmin lets `save` be called without `load`, and a file that would be refused must be left alone.
        if !log.has_written && log.saved.is_none() {
            bytes::read::<IgnoredAny>(&self.path, &label)?;
        }
        let written = StoredSolver::new(solver, Some(session))
            .map_err(io::Error::other)
            .and_then(|solver| bytes::write(&self.path, &label, &Contents { solution, progress, executor, solver }));
        log.note_write(written.is_ok().then(|| position(session)));
        let Err(error) = written else { return Ok(()) };
        let error = CheckpointError::Io { path: self.path.clone(), action: "write", error };
        self.on_failure.as_ref().map(|OnFailure(report)| report(&error)).ok_or(error)
    }
}

fn position<M: Method, F: Real>(session: &Session<M, F>) -> Position {
    let driver = session.driver();
    Position { iterations: driver.iterations(), evaluations: driver.evaluations(), status: driver.status() }
}

fn advises_another_start(status: Status) -> bool {
    matches!(status, Status::Infeasible | Status::Stalled | Status::Nonconvex)
}

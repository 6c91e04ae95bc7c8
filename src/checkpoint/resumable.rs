//! The two ways to run with a checkpoint file. Each can resume what the other saved.

use std::sync::Arc;

use argmin::core::checkpointing::{Checkpoint, CheckpointingFrequency};
use argmin::core::{Error as ArgminError, State as _};

use super::error::CheckpointError;
use super::file::{CheckpointFile, Summary};
use super::schedule::Schedule;
use crate::ad::Real;
use crate::argmin::State;
use crate::problem::{Error, Parameter, Problem};
use crate::run::{Method, Optimizer, Progress, Session, Start, Task, Underway, lock};
use crate::solution::{Solution, Status};

impl<M: Method> CheckpointFile<M> {
    /// As [`Optimizer::solve`], but goes on from the file if it exists, and saves the run there.
    /// The file stays when the run has ended, and then gives its result as soon as that has been verified again.
    ///
    /// # Errors
    /// For bad input, and if the file cannot be read or written, is damaged, or holds another run.
    pub fn solve<F: Real>(&self, problem: &impl Problem<F>, start: &[F]) -> Result<Solution<F>, CheckpointError> {
        self.run(problem, Start { x: start, earlier: None, is_retained: false })
    }

    /// As [`solve`](Self::solve), but a run that the file does not hold begins as in [`Optimizer::solve_from`].
    ///
    /// # Errors
    /// As for those two.
    pub fn solve_from<F: Real>(
        &self,
        problem: &impl Problem<F>,
        earlier: &Solution<F>,
    ) -> Result<Solution<F>, CheckpointError> {
        self.run(problem, Start { x: &earlier.x, earlier: Some(earlier), is_retained: false })
    }

    fn run<F: Real>(&self, problem: &dyn Problem<F>, start: Start<'_, F>) -> Result<Solution<F>, CheckpointError> {
        let (task, settings) = (self.solver.task(problem), &self.solver.settings);
        let mut session = self.take_up(&task, start)?;
        loop {
            let stop = settings.observers.is_due() && settings.observers.observe(session.progress(&task));
            // The driver does not hear of a limit or a stop, so that the saved run can go on.
            let status = session.driver().ending(settings, stop, task.began);
            let is_ending = status != Status::Running;
            let is_due = self.is_due(settings, &session, is_ending);
            let mut solution = Solution::default();
            if is_due || is_ending {
                session.write_solution(&task, &mut solution)?;
            }
            if is_due {
                let progress = session.progress(&task).clone();
                self.write(&self.solver, &session, Summary { solution: solution.clone(), progress, executor: None })?;
            }
            if is_ending {
                settings.observers.finish(session.progress(&task), status);
                return Ok(Solution { status, ..solution });
            }
            session.iterate(&task)?;
        }
    }

    /// The saved run, compared with the problem, or else a run just begun.
    fn take_up<F: Real>(&self, task: &Task<'_, M, F>, start: Start<'_, F>) -> Result<Session<M, F>, CheckpointError> {
        let Some((mut session, saved)) = self.read(Some(start.x))? else { return Ok(Session::begin(task, start)?) };
        match session.resume(task, &saved.solution, &saved.progress) {
            Ok(()) => Ok(session),
            Err(Error::OtherProblem { cause, .. }) => Err(self.other_run("problem", cause)),
            Err(error) => Err(error.into()),
        }
    }

    /// Has the run saved if the executor ends it by a timeout or Ctrl-C, of which it tells only the state.
    fn save_at_end<P: Parameter>(&self, solver: &Optimizer<M>, state: &State<P>) {
        let Some(shared) = solver.underway.shared::<P::Real>() else { return };
        state.last_save.set(|| {
            let (file, shared, executor) = (self.share(solver), Arc::downgrade(shared), Some(state.limits()));
            Arc::new(move |solution: &Solution<P::Real>, progress: &Progress| {
                let Some(shared) = shared.upgrade() else { return };
                let session = lock(&shared);
                if file.is_due(&file.solver.settings, &session, true) {
                    let summary = Summary { solution: solution.clone(), progress: progress.clone(), executor };
                    // Here argmin takes no error. The last good checkpoint stays, and `on_failed_save` still hears.
                    let _ = file.write(&file.solver, &session, summary);
                }
            })
        });
    }
}

fn summary<P: Parameter>(state: &State<P>) -> Summary<P::Real> {
    Summary { solution: state.solution.clone(), progress: state.progress.clone(), executor: Some(state.limits()) }
}

impl<M: Method, P: Parameter> Checkpoint<Optimizer<M>, State<P>> for CheckpointFile<M> {
    fn save(&self, solver: &Optimizer<M>, state: &State<P>) -> Result<(), ArgminError> {
        let Some(session) = solver.underway.session() else { return Ok(()) };
        Ok(self.write(solver, &session, summary(state))?)
    }

    fn save_cond(&self, solver: &Optimizer<M>, state: &State<P>, _: u64) -> Result<(), ArgminError> {
        self.save_at_end(solver, state);
        let is_due = |session: &Session<M, P::Real>| {
            self.is_due(&solver.settings, session, solver.ending(session, state) != Status::Running)
        };
        if solver.underway.session().is_some_and(|session| is_due(&session)) {
            self.save(solver, state)
        } else {
            Ok(())
        }
    }

    fn load(&self) -> Result<Option<(Optimizer<M>, State<P>)>, ArgminError> {
        let Some((session, saved)) = self.read::<P::Real>(None)? else { return Ok(None) };
        if P::LENGTH.is_some_and(|length| length != saved.solution.x.len()) {
            return Err(self.other_run("problem", "its number of variables is not the length of the start").into());
        }
        let mut state = State::new();
        (state.max_iters, state.target_cost) = saved.executor.unwrap_or(state.limits());
        state.max_iters = self.max_iters.unwrap_or(state.max_iters);
        // At 0 the executor would begin again.
        state.iter = saved.progress.iteration.max(1);
        state.solution = saved.solution;
        state.show(&saved.progress, session.sign(), session.is_at_best());
        Ok(Some((Optimizer { underway: Underway::new(session), ..self.solver.without_run() }, state)))
    }

    fn frequency(&self) -> CheckpointingFrequency {
        match self.schedule {
            Schedule::Iterations(k) => CheckpointingFrequency::Every(k),
            Schedule::Interval(_) => CheckpointingFrequency::Always,
        }
    }
}

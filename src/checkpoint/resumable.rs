//! The two ways to run with a checkpoint file. Each can resume what the other saved.

use std::borrow::Cow;
use std::time::Instant;

use argmin::core::checkpointing::{Checkpoint, CheckpointingFrequency};
use argmin::core::{Error as ArgminError, State as _};

use super::{CheckpointError, CheckpointFile, Contents, Schedule};
use crate::ad::Real;
use crate::argmin::State;
use crate::problem::{Error, Parameter, Problem};
use crate::run::{Entry, Method, Optimizer, Start};
use crate::solution::{Solution, Status};

impl<M: Method> CheckpointFile<M> {
    /// As [`Optimizer::solve`], but goes on from the file if it exists, and saves the run there.
    /// The file stays when the run has ended, and then gives its result at once.
    ///
    /// # Errors
    /// For bad input, and if the file cannot be read or written, is damaged, or holds another run.
    pub fn solve<F: Real>(&self, problem: &impl Problem<F>, start: &[F]) -> Result<Solution<F>, CheckpointError> {
        let (entry, task, began) = (Entry::<M, F>::get(), self.solver.task(problem), Instant::now());
        let (settings, mut solution) = (task.settings, Solution::default());
        let mut solver = self.take_up(problem, start)?;
        while let Some(instance) = solver.underway.instance::<F>() {
            let stop = settings.watchers.is_due() && {
                (entry.update_progress)(instance, &task);
                settings.watchers.observe(&instance.driver.progress)
            };
            // The driver does not hear of a limit or a stop, so that the saved run can go on.
            let status = instance.driver.ending(settings, stop, Some(began));
            if status != Status::Running || self.is_due(instance.driver.iterations()) {
                (entry.update_progress)(instance, &task);
                (entry.write_solution)(instance, &task, &mut solution)?;
                let progress = instance.driver.progress.clone();
                self.write(&Contents {
                    solution: Cow::Borrowed(&solution),
                    progress: Cow::Borrowed(&progress),
                    executor: None,
                    solver: Cow::Borrowed(&solver),
                })?;
                if status != Status::Running {
                    settings.watchers.finish(&progress, status);
                    solution.status = status;
                    return Ok(solution);
                }
            }
            solver.underway.instance().as_mut().map(|instance| (entry.iterate)(instance, &task)).transpose()?;
        }
        Err(self.other_run("precision", "it holds no run in this one"))
    }

    /// The solver with the saved run, checked against the problem, or else with a run just begun.
    fn take_up<F: Real>(&self, problem: &dyn Problem<F>, start: &[F]) -> Result<Optimizer<M>, CheckpointError> {
        let (entry, task) = (Entry::<M, F>::get(), self.solver.task(problem));
        let Some(contents) = self.read::<F>()? else {
            let mut solver = self.solver.clone();
            let instance = solver.underway.instance().insert(Box::default());
            (entry.begin)(instance, &task, Start { x: start, earlier: None, is_retained: false })?;
            return Ok(solver);
        };
        if contents.solution.x.len() != start.len() {
            return Err(self.other_run("problem", "its number of variables is not the length of the start"));
        }
        let mut solver = contents.solver.into_owned();
        match solver.underway.instance().as_mut().map(|instance| (entry.resume)(instance, &task)) {
            Some(Err(Error::OtherProblem { cause, .. })) => Err(self.other_run("problem", cause)),
            Some(Err(error)) => Err(error.into()),
            _ => Ok(solver),
        }
    }
}

impl<M: Method, P: Parameter> Checkpoint<Optimizer<M>, State<P>> for CheckpointFile<M> {
    fn save(&self, solver: &Optimizer<M>, state: &State<P>) -> Result<(), ArgminError> {
        Ok(self.write(&Contents {
            solution: Cow::Borrowed(&state.solution),
            progress: Cow::Borrowed(&state.progress),
            executor: Some((state.max_iters, state.target_cost)),
            solver: Cow::Borrowed(solver),
        })?)
    }

    fn save_cond(&self, solver: &Optimizer<M>, state: &State<P>, iteration: u64) -> Result<(), ArgminError> {
        if self.is_due(iteration) || solver.ending(state) != Status::Running {
            self.save(solver, state)
        } else {
            Ok(())
        }
    }

    fn load(&self) -> Result<Option<(Optimizer<M>, State<P>)>, ArgminError> {
        let Some(Contents { solution, progress, executor, solver }) = self.read::<P::Real>()? else { return Ok(None) };
        let mut state = State::new();
        (state.max_iters, state.target_cost) = executor.unwrap_or((state.max_iters, state.target_cost));
        state.max_iters = self.max_iters.unwrap_or(state.max_iters);
        // At 0 the executor would begin again.
        state.iter = progress.iteration.max(1);
        state.solution = solution.into_owned();
        if let Some(instance) = solver.underway.run::<P::Real>() {
            state.show(&progress, instance.driver.sign(), instance.driver.is_at_best());
        }
        Ok(Some((solver.into_owned(), state)))
    }

    fn frequency(&self) -> CheckpointingFrequency {
        match self.schedule {
            Schedule::Iterations(k) => CheckpointingFrequency::Every(k),
            Schedule::Interval(_) => CheckpointingFrequency::Always,
        }
    }
}

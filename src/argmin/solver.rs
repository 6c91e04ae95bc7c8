//! Every solver as an argmin `Solver`.
//!
//! The executor saves a checkpoint after `next_iter` and asks for termination after that. Endings are
//! therefore reported only when asked for, so that a run cut short by a limit or a stop can go on.

use std::time::Instant;

use argmin::core::{KV, KvValue, Solver, TerminationStatus};

use super::State;
use super::state::termination;
use crate::problem::{Error, Parameter, Problem};
use crate::run::{Entry, Instance, Task, Underway};
use crate::run::{Method, Optimizer, Start};
use crate::solution::Status;

type Outcome<P> = Result<(State<P>, Option<KV>), argmin::core::Error>;

impl<M: Method> Optimizer<M> {
    /// How the run ends if it is asked now, or `Running`.
    pub(crate) fn ending<P: Parameter>(&self, state: &State<P>) -> Status {
        let Some(instance) = self.underway.run::<P::Real>() else { return Status::Running };
        let mut settings = self.settings.clone();
        if state.max_iters != u64::MAX {
            settings.max_iterations = Some(state.max_iters.min(settings.max_iterations.unwrap_or(u64::MAX)));
        }
        if instance.driver.status() == Status::Running && instance.driver.has_reached(state.target_cost) {
            return Status::TargetReached;
        }
        instance.driver.ending(&settings, self.underway.stop, self.underway.began)
    }

    /// Makes one move of the driver, and brings the state and the observers up to date.
    fn advance<P: Parameter>(
        &mut self,
        problem: &argmin::core::Problem<impl Problem<P::Real>>,
        mut state: State<P>,
        act: impl FnOnce(&mut Instance<M, P::Real>, &Task<'_, M, P::Real>) -> Result<(), Error>,
    ) -> Outcome<P> {
        let problem = problem.problem.as_ref().ok_or(Error::Empty { what: "the executor's problem" })?;
        let task = Task { method: &self.method, settings: &self.settings, problem, began: self.underway.began };
        let other_precision = Error::OtherProblem { what: "checkpoint", cause: "it holds no run in this precision" };
        let (entry, instance) = (Entry::get(), self.underway.instance().as_mut().ok_or(other_precision)?);
        act(instance, &task)?;
        (entry.update_progress)(instance, &task);
        (entry.write_solution)(instance, &task, &mut state.solution)?;

        let progress = &instance.driver.progress;
        state.show(progress, instance.driver.sign(), instance.driver.is_at_best());
        state.watchers = self.settings.watchers.clone();

        let mut figures = KV::new();
        let common =
            [("violation", progress.violation), ("stationarity", progress.stationarity), ("step", progress.step)];
        for (name, value) in common.into_iter().chain(progress.columns()) {
            figures.kv.insert(name.into(), KvValue::Float(value));
        }
        self.underway.stop = state.watchers.observe(&state.progress);
        Ok((state, Some(figures)))
    }
}

impl<M: Method, P: Parameter, O: Problem<P::Real>> Solver<O, State<P>> for Optimizer<M> {
    fn name(&self) -> &str {
        M::NAME
    }

    fn init(&mut self, problem: &mut argmin::core::Problem<O>, state: State<P>) -> Outcome<P> {
        let missing = Error::Empty { what: "the start (set it with `configure(|state| state.param(..))`)" };
        let x: Vec<_> = state.param.as_ref().ok_or(missing)?.entries().collect();
        self.underway = Underway { began: Some(Instant::now()), ..Underway::default() };
        *self.underway.instance::<P::Real>() = Some(Box::default());
        let start = Start { x: &x, earlier: None, is_retained: false };
        self.advance(problem, state, |instance, task| (Entry::get().begin)(instance, task, start))
    }

    fn next_iter(&mut self, problem: &mut argmin::core::Problem<O>, state: State<P>) -> Outcome<P> {
        let is_loaded = self.underway.began.is_none();
        self.underway.began.get_or_insert_with(Instant::now);
        let has_ended = is_loaded && self.ending(&state) != Status::Running;
        self.advance(problem, state, |instance, task| {
            if is_loaded {
                (Entry::get().resume)(instance, task)?;
            }
            if has_ended || instance.driver.status() != Status::Running {
                Ok(())
            } else {
                (Entry::get().iterate)(instance, task)
            }
        })
    }

    fn terminate_internal(&mut self, state: &State<P>) -> TerminationStatus {
        // A loaded run must first be checked against the problem, which only `next_iter` is given.
        termination(if self.underway.began.is_some() { self.ending(state) } else { Status::Running })
    }
}

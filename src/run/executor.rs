//! Every solver as an argmin `Solver`.
//!
//! The executor saves a checkpoint after `next_iter` and asks for termination after that. Endings are
//! therefore reported only when asked for, so that a run cut short by a limit or a stop can go on.

use std::any::Any;
use std::time::Instant;

use argmin::core::{KV, KvValue, Solver, TerminationStatus};
use serde::{Deserialize, Serialize};

use super::driver::{Driver, Entry, Task};
use super::state::termination;
use super::{Method, Optimizer, Start, State, Status, Steps};
use crate::problem::{Error, Parameter, Problem};
use crate::scalar::Real;

type Outcome<P> = Result<(State<P>, Option<KV>), argmin::core::Error>;

/// The run that an executor is driving, in whichever precision.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Underway<M: Steps> {
    single: Option<Box<Driver<M, f32>>>,
    double: Option<Box<Driver<M, f64>>>,
    /// When this process took up the run. `None` after a checkpoint is loaded.
    #[serde(skip)]
    began: Option<Instant>,
    /// Whether an observer has asked to stop.
    #[serde(skip)]
    stop: bool,
}

impl<M: Steps> Underway<M> {
    pub fn run<F: Real>(&self) -> Option<&Driver<M, F>> {
        let drivers: [&dyn Any; 2] = [&self.single, &self.double];
        drivers.into_iter().find_map(|driver| driver.downcast_ref::<Option<Box<Driver<M, F>>>>())?.as_deref()
    }

    pub fn driver<F: Real>(&mut self) -> &mut Option<Box<Driver<M, F>>> {
        let drivers: [&mut dyn Any; 2] = [&mut self.single, &mut self.double];
        drivers
            .into_iter()
            .find_map(|driver| driver.downcast_mut())
            .expect("`Real` is implemented for f32 and f64 alone")
    }
}

impl<M: Method> Optimizer<M> {
    /// How the run ends if it is asked now, or `Running`.
    pub(super) fn ending<P: Parameter>(&self, state: &State<P>) -> Status {
        let Some(driver) = self.underway.run::<P::Real>() else { return Status::Running };
        let mut settings = self.settings.clone();
        if state.max_iters != u64::MAX {
            settings.max_iterations = Some(state.max_iters.min(settings.max_iterations.unwrap_or(u64::MAX)));
        }
        if driver.course.status() == Status::Running && driver.course.has_reached(state.target_cost) {
            return Status::TargetReached;
        }
        driver.course.ending(&settings, self.underway.stop, self.underway.began)
    }

    /// Makes one move of the driver, and brings the state and the observers up to date.
    fn advance<P: Parameter>(
        &mut self,
        problem: &argmin::core::Problem<impl Problem<P::Real>>,
        mut state: State<P>,
        act: impl FnOnce(&mut Driver<M, P::Real>, &Task<'_, M, P::Real>) -> Result<(), Error>,
    ) -> Outcome<P> {
        let problem = problem.problem.as_ref().ok_or(Error::Empty { what: "the executor's problem" })?;
        let task = Task { method: &self.method, settings: &self.settings, problem };
        let other_precision = Error::OtherProblem { what: "checkpoint", cause: "it holds no run in this precision" };
        let (entry, driver) = (Entry::get(), self.underway.driver().as_mut().ok_or(other_precision)?);
        act(driver, &task)?;
        (entry.update_progress)(driver, &task);
        (entry.write_solution)(driver, &task, &mut state.solution)?;

        let progress = &driver.course.progress;
        state.show(progress, driver.course.sign(), driver.course.is_at_best());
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
        *self.underway.driver::<P::Real>() = Some(Box::default());
        let start = Start { x: &x, earlier: None, is_retained: false };
        self.advance(problem, state, |driver, task| (Entry::get().begin)(driver, task, start))
    }

    fn next_iter(&mut self, problem: &mut argmin::core::Problem<O>, state: State<P>) -> Outcome<P> {
        let is_loaded = self.underway.began.is_none();
        self.underway.began.get_or_insert_with(Instant::now);
        let has_ended = is_loaded && self.ending(&state) != Status::Running;
        self.advance(problem, state, |driver, task| {
            if is_loaded {
                (Entry::get().resume)(driver, task)?;
            }
            if has_ended || driver.course.status() != Status::Running {
                Ok(())
            } else {
                (Entry::get().iterate)(driver, task)
            }
        })
    }

    fn terminate_internal(&mut self, state: &State<P>) -> TerminationStatus {
        // A loaded run must first be checked against the problem, which only `next_iter` is given.
        termination(if self.underway.began.is_some() { self.ending(state) } else { Status::Running })
    }
}

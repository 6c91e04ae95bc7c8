//! Every solver as an argmin `Solver`.
//!
//! The executor saves a checkpoint after `next_iter` and asks for termination after that. Endings are
//! therefore reported only when asked for, so that a run cut short by a limit or a stop can go on.

use argmin::core::{KV, KvValue, Solver, TerminationStatus};

use super::state::{State, termination};
use crate::ad::Real;
use crate::problem::{Error, Parameter, Problem};
use crate::run::{Method, Optimizer, Session, Start, Task, Underway};
use crate::solution::Status;

type Outcome<P> = Result<(State<P>, Option<KV>), argmin::core::Error>;

const OTHER_PRECISION: Error = Error::OtherProblem { what: "checkpoint", cause: "it holds no run in this precision" };

impl<M: Method> Optimizer<M> {
    /// How the run ends if it is asked now, or `Running`.
    pub(crate) fn ending<P: Parameter>(&self, session: &Session<M, P::Real>, state: &State<P>) -> Status {
        // A loaded run must first be compared with the problem, which only `next_iter` is given.
        if session.is_loaded() {
            return Status::Running;
        }
        let (driver, mut settings) = (session.driver(), self.settings.clone());
        if state.max_iters != u64::MAX {
            settings.max_iterations = Some(state.max_iters.min(settings.max_iterations.unwrap_or(u64::MAX)));
        }
        if driver.status() == Status::Running && driver.has_reached(state.target_cost) {
            return Status::TargetReached;
        }
        driver.ending(&settings, self.underway.stop, self.underway.began)
    }

    fn task_of<'a, F: Real>(
        &'a self,
        problem: &'a argmin::core::Problem<impl Problem<F>>,
    ) -> Result<Task<'a, M, F>, Error> {
        let problem = problem.problem.as_ref().ok_or(Error::Empty { what: "the executor's problem" })?;
        Ok(Task { method: &self.method, settings: &self.settings, problem, began: self.underway.began, slopes: None })
    }

    /// Brings the state up to date, and gives the figures for argmin's observers.
    fn update<P: Parameter>(&self, task: &Task<'_, M, P::Real>, state: &mut State<P>) -> Result<KV, Error> {
        let mut session = self.underway.session().ok_or(OTHER_PRECISION)?;
        session.write_solution(task, &mut state.solution)?;
        let (sign, is_best) = (session.sign(), session.is_at_best());
        let progress = session.progress(task);
        state.show(progress, sign, is_best);
        state.observers = self.settings.observers.clone();

        let mut figures = KV::new();
        let common =
            [("violation", progress.violation), ("stationarity", progress.stationarity), ("step", progress.step)];
        for (name, value) in common.into_iter().chain(progress.columns()) {
            figures.kv.insert(name.into(), KvValue::Float(value));
        }
        Ok(figures)
    }

    fn observe<P: Parameter>(
        &mut self,
        problem: &argmin::core::Problem<impl Problem<P::Real>>,
        mut state: State<P>,
    ) -> Outcome<P> {
        let figures = self.update(&self.task_of(problem)?, &mut state)?;
        self.underway.stop = state.observers.observe(&state.progress);
        Ok((state, Some(figures)))
    }

    /// Makes one iteration, after taking up the run if it has just been loaded.
    fn advance<P: Parameter>(&self, task: &Task<'_, M, P::Real>, state: &State<P>) -> Result<(), Error> {
        let mut session = self.underway.session().ok_or(OTHER_PRECISION)?;
        let status = if session.is_loaded() {
            session.resume(task, &state.solution, &state.progress)?;
            self.ending(&session, state)
        } else {
            session.driver().status()
        };
        if status == Status::Running { session.iterate(task) } else { Ok(()) }
    }
}

impl<M: Method, P: Parameter, O: Problem<P::Real>> Solver<O, State<P>> for Optimizer<M> {
    fn name(&self) -> &str {
        M::NAME
    }

    fn init(&mut self, problem: &mut argmin::core::Problem<O>, mut state: State<P>) -> Outcome<P> {
        let missing = Error::Empty { what: "the start (set it with `configure(|state| state.param(..))`)" };
        let x: Vec<_> = state.param.as_ref().ok_or(missing)?.entries().collect();
        let began = self.settings.start_clock();
        let task = Task { began, ..self.task_of(problem)? };
        self.underway = Underway::new(Session::begin(&task, Start { x: &x, earlier: None, is_retained: false })?);
        (self.underway.began, state.last_save) = (began, Default::default());
        self.observe(problem, state)
    }

    fn next_iter(&mut self, problem: &mut argmin::core::Problem<O>, state: State<P>) -> Outcome<P> {
        self.underway.began = self.underway.began.or_else(|| self.settings.start_clock());
        self.advance(&self.task_of(problem)?, &state)?;
        self.observe(problem, state)
    }

    fn terminate_internal(&mut self, state: &State<P>) -> TerminationStatus {
        termination(self.underway.session().map_or(Status::Running, |session| self.ending(&session, state)))
    }
}

//! The course of a run from start to finish, whatever the method. `solve` and argmin's executor both follow it.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::Ordering;
use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::context::evaluate_quadratic;
use super::method::Reason;
use super::optimality::{Measured, Standard};
use super::record::Record;
use super::saddle::Search;
use super::settings::Settings;
use super::{Exit, Flow, Progress, Run, Solution, Start, Status};
use crate::linalg::{assign, dot_abs, refill, scale};
use crate::problem::{Cause, Derivatives, Description, Error, Halt, Problem, validate_finite};
use crate::scalar::Real;

pub(super) type Outcome<T = ()> = Result<T, Error>;

/// A method with its memory: [`Steps`](super::Steps) as a trait object, so that the course is compiled
/// once for all methods.
pub(super) trait Stepper<F: Real> {
    fn begin(&mut self, run: &mut Run<'_, F>, start: Start<'_, F>) -> Flow;
    fn iterate(&mut self, run: &mut Run<'_, F>) -> Flow;
    fn columns(&self, progress: &mut Progress);
    /// Also names the method.
    fn report(&self, solution: &mut Solution<F>);
    /// Drops what an earlier run has left.
    fn forget(&mut self);
}

/// The method, the options and the problem of a run.
pub(super) struct Job<'a, F: Real> {
    pub method: &'a mut dyn Stepper<F>,
    pub settings: &'a Settings,
    pub problem: &'a dyn Problem<F>,
}

impl<'a, F: Real> Job<'a, F> {
    fn run<'r>(&self, description: &'r Description<F>, record: &'r mut Record<F>) -> Run<'r, F>
    where
        'a: 'r,
    {
        let max_evaluations = self.settings.max_evaluations.unwrap_or(u64::MAX);
        Run { description, tolerances: self.settings.tolerances(), problem: self.problem, record, max_evaluations }
    }
}

/// All of a run but the method's own memory.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Course<F: Real> {
    description: Description<F>,
    record: Record<F>,
    #[serde(skip)]
    search: Search<F>,
    /// The point that `begin` is given.
    #[serde(skip)]
    start: Vec<F>,
    /// The visited point, measured for those who ask.
    #[serde(skip)]
    glance: Measured<F>,
    #[serde(skip)]
    pub progress: Progress,
}

impl<F: Real> Course<F> {
    pub(super) fn solve(&mut self, job: &mut Job<'_, F>, start: Start<'_, F>) -> Outcome {
        let Settings { watchers, max_time, .. } = job.settings;
        let began = max_time.map(|_| Instant::now());
        self.begin(job, start)?;
        loop {
            let stop = watchers.is_due() && {
                self.update_progress(job);
                watchers.observe(&self.progress)
            };
            self.record.status = self.ending(job.settings, stop, began);
            if self.status() != Status::Running {
                if !watchers.is_empty() {
                    self.update_progress(job);
                }
                watchers.finish(&self.progress, self.status());
                return Ok(());
            }
            self.iterate(job)?;
        }
    }

    /// The largest of the numbers of variables and of entries.
    pub(super) fn size(&self) -> usize {
        self.description.variables().max(self.description.objectives + self.description.constraints())
    }

    pub fn status(&self) -> Status {
        self.record.status
    }

    #[cfg(feature = "checkpoint")]
    pub fn iterations(&self) -> u64 {
        self.record.iterations
    }

    /// Whether the latest iterate is the best so far.
    pub fn is_at_best(&self) -> bool {
        self.record.latest_is_best || !self.record.visited.is_empty()
    }

    /// What turns the user's objective into the one that is minimised.
    pub fn sign(&self) -> F {
        self.description.goal.sign::<F>()
    }

    /// Whether a feasible iterate has a minimised objective of `cost` or less.
    pub fn has_reached(&self, cost: F) -> bool {
        self.record.best().is_feasible() && self.record.best().objective <= cost
    }

    /// The status of a run that has ended, or what forbids another iteration, or `Running`.
    /// `stop` says whether an observer has asked to stop.
    pub fn ending(&self, settings: &Settings, stop: bool, began: Option<Instant>) -> Status {
        if self.status() != Status::Running {
            self.status()
        } else if stop || settings.stop.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed)) {
            Status::Stopped
        } else if settings.target.is_some_and(|target| self.has_reached(self.sign() * F::of(target))) {
            Status::TargetReached
        } else if self.record.iterations >= settings.max_iterations.unwrap_or(self.record.default_iterations) {
            Status::IterationLimit
        } else if settings.max_evaluations.is_some_and(|most| self.record.evaluations >= most) {
            Status::EvaluationLimit
        } else if settings.max_time.zip(began).is_some_and(|(most, began)| began.elapsed() >= most) {
            Status::TimeLimit
        } else {
            Status::Running
        }
    }

    /// Checks the input, once, and lets the method begin.
    pub(super) fn begin(&mut self, job: &mut Job<'_, F>, start: Start<'_, F>) -> Outcome {
        job.settings.validate()?;
        if start.x.is_empty() {
            return Err(Error::Empty { what: "the start" });
        }
        validate_finite("the start's entry", start.x)?;
        // A problem without bounds does not say how many variables it has until it reads one too many.
        catch_unwind(AssertUnwindSafe(|| self.set_up(job, start))).unwrap_or_else(|panic| {
            match panic.downcast_ref::<String>().filter(|message| is_past_the_end(message, start.x.len())) {
                Some(detail) => Err(Error::StartTooShort { given: start.x.len(), detail: detail.clone() }),
                None => resume_unwind(panic),
            }
        })
    }

    fn set_up(&mut self, job: &mut Job<'_, F>, start: Start<'_, F>) -> Outcome {
        let halt = describe(job.problem, start.x, &mut self.description)?;
        let description = &self.description;
        if let (Some(earlier), None) = (start.earlier, &halt) {
            let sizes = [earlier.bound_multipliers.len(), earlier.weights.len(), earlier.multipliers.len()];
            if sizes != [description.variables(), description.objectives, description.constraints()] {
                let cause = "its numbers of variables, functions and constraints are not this problem's";
                return Err(Error::OtherProblem { what: "earlier solution", cause });
            }
        }
        Error::check_room(description, description.functions().saturating_mul(4 * start.x.len()))?;
        assign(&mut self.start, start.x);
        description.clamp(&mut self.start);
        self.record.reset(description, &self.start);
        self.search.reserve(description);
        self.start.reserve(description.objectives + description.constraints());
        let flow = match halt {
            Some(halt) => {
                job.method.forget();
                Err(halt.into())
            }
            None => self.begin_method(job, start.earlier, start.is_retained),
        };
        self.settle(job, flow)
    }

    fn begin_method(&mut self, job: &mut Job<'_, F>, earlier: Option<&Solution<F>>, is_retained: bool) -> Flow {
        let mut run = job.run(&self.description, &mut self.record);
        job.method.begin(&mut run, Start { x: &self.start, earlier, is_retained })
    }

    /// Checks that a run loaded from a checkpoint is a run of this problem.
    pub(super) fn resume(&mut self, job: &Job<'_, F>) -> Outcome {
        let other = |cause| Err(Error::OtherProblem { what: "checkpoint", cause });
        let Record { latest, visited, scales, .. } = &self.record;
        let mut description = Description::default();
        let x = if latest.x.is_empty() { visited } else { &latest.x };
        let described = catch_unwind(AssertUnwindSafe(|| describe(job.problem, x, &mut description)));
        if !matches!(described, Ok(Ok(None))) || !description.resembles(&self.description) {
            return other("its variables, bounds or constraints are not this problem's");
        }
        if !latest.x.is_empty() && !description.is_quadratic {
            let mut values = vec![F::ZERO; description.functions()];
            let is_evaluated = job.problem.values(&latest.x, &mut values).is_ok();
            scale(self.sign(), &mut values[..description.objectives]);
            // Another processor or compiler may round otherwise.
            let differs = |i: usize| {
                (values[i] - latest.values[i]).abs() > F::EPSILON.sqrt() * (values[i].abs() + scales.most_reach[i])
            };
            if is_evaluated && (0..values.len()).any(differs) {
                return other("its functions have other values at the saved point");
            }
            // Different functions often agree at 0 or 1, where bounds and starts lie; their slopes seldom do.
            let mut gradients = vec![F::ZERO; values.len() * x.len()];
            if description.derivatives != Derivatives::None && job.problem.gradients(x, &mut gradients).is_ok() {
                let differs = |(gradient, &saved): (&[F], &F)| {
                    let reach = dot_abs(gradient, &scales.sizes);
                    reach.is_finite() && (reach - saved).abs() > F::EPSILON.sqrt().sqrt() * (reach + saved)
                };
                let is_moving = |i: &usize| scales.reach[*i] > F::EPSILON.sqrt() * scales.most_reach[*i];
                if (0..values.len())
                    .filter(is_moving)
                    .any(|i| differs((&gradients[i * x.len()..][..x.len()], &scales.reach[i])))
                {
                    return other("its functions have other derivatives at the saved point");
                }
            }
        }
        Ok(())
    }

    pub(super) fn iterate(&mut self, job: &mut Job<'_, F>) -> Outcome {
        self.record.iterations += 1;
        self.record.step = F::ZERO;
        let mut run = job.run(&self.description, &mut self.record);
        let flow = job.method.iterate(&mut run);
        self.settle(job, flow)
    }

    /// Acts on a method's exit, if there is one.
    fn settle(&mut self, job: &mut Job<'_, F>, mut flow: Flow) -> Outcome {
        while let Err(Exit(reason)) = flow {
            flow = Ok(());
            match reason {
                Reason::Stationary => flow = self.leave_or_accept(job),
                Reason::Restart => {
                    assign(&mut self.start, &self.record.latest.x);
                    flow = self.begin_method(job, None, false);
                }
                Reason::Ended(Status::Stalled | Status::NearlyOptimal | Status::Infeasible | Status::NotFinite)
                    if self.is_no_better_than_saddle() =>
                {
                    // The way out led nowhere, so the curvature was an accident of the multipliers.
                    self.record.latest = *self.record.saddle.take().unwrap_or_default();
                    self.record.visited.clear();
                    self.record.is_minimum = true;
                    flow = Err(Exit(Reason::Stationary));
                }
                // Rounding can make constraints seem to conflict far out, but a feasible iterate disproves it.
                Reason::Ended(Status::Infeasible) if self.record.best().is_feasible() => {
                    self.record.status = Status::Stalled;
                }
                Reason::Ended(status) => self.record.status = status,
                Reason::Halted(Halt(Cause::Stop)) => self.record.status = Status::Stopped,
                Reason::Halted(Halt(Cause::Failed(error))) => {
                    (self.record.status, self.record.error) = (Status::FunctionFailed, Some(error));
                }
                Reason::Halted(Halt(Cause::Invalid(error))) => return Err(*error),
            }
        }
        Ok(())
    }

    /// Leaves a stationary point if it is a saddle. Otherwise it is optimal: nowhere else is that set.
    fn leave_or_accept(&mut self, job: &mut Job<'_, F>) -> Flow {
        let is_settled = self.record.is_minimum || self.is_no_better_than_saddle();
        if !is_settled && self.search.find(&mut job.run(&self.description, &mut self.record), &mut self.start)? {
            self.record.saddle = Some(Box::new(self.record.latest.clone()));
            return self.begin_method(job, None, false);
        }
        self.record.status = Status::Optimal;
        Ok(())
    }

    fn is_no_better_than_saddle(&self) -> bool {
        let best = self.record.best();
        self.record.saddle.as_ref().is_some_and(|saddle| {
            let margin = F::EPSILON.sqrt() * (saddle.objective.abs() + saddle.reach);
            !(best.is_feasible() && best.objective < saddle.objective - margin)
        })
    }

    /// Measures the visited point, if there is one, without touching the run.
    fn glance(&mut self, job: &Job<'_, F>) -> bool {
        let Record { visited, spare, weights, scales, .. } = &mut self.record;
        if visited.is_empty() {
            return false;
        }
        let description = &self.description;
        spare.reset(description, visited);
        evaluate_quadratic(description, spare);
        refill(weights, spare.values.len(), F::ZERO);
        self.glance.reset(description);
        self.glance.measure(
            Standard { description, scales, tolerances: job.settings.tolerances(), noise: None },
            spare,
            weights,
        );
        true
    }

    pub(super) fn update_progress(&mut self, job: &Job<'_, F>) {
        let iterate = if self.glance(job) { &self.glance } else { &self.record.latest };
        self.record.write_progress(&self.description, iterate, &mut self.progress);
        job.method.columns(&mut self.progress);
    }

    pub(super) fn write_solution(&mut self, job: &Job<'_, F>, solution: &mut Solution<F>) -> Outcome {
        let has_glance = self.glance(job);
        let iterate = match self.record.status {
            Status::Optimal => &self.record.latest,
            Status::NearlyOptimal => self.record.nearly_optimal().unwrap_or(&self.record.latest),
            _ if has_glance && self.glance.is_as_good_as(self.record.best()) => &self.glance,
            _ => self.record.best(),
        };
        self.record.write_solution(&self.description, iterate, solution);
        solution.is_hand_written |= self.description.derivatives == Derivatives::None && job.problem.knows_gradient(0);
        job.method.report(solution);
        match solution.status {
            Status::Running | Status::Stopped | Status::FunctionFailed => Ok(()),
            _ => job.problem.confirm(&solution.x, &self.description),
        }
    }
}

/// Has the problem describe itself, and checks the result. The user's functions may halt the run even here.
fn describe<F: Real>(problem: &dyn Problem<F>, x: &[F], description: &mut Description<F>) -> Outcome<Option<Halt>> {
    description.reset(x.len());
    match problem.describe(x, description) {
        Ok(()) => {}
        Err(Halt(Cause::Invalid(error))) => return Err(*error),
        Err(halt) => {
            description.reset(x.len());
            return Ok(Some(halt));
        }
    }
    Error::check_length("the start", x.len(), description.variables())?;
    description.validate()?;
    if description.is_quadratic && description.goal.is_negated() {
        let quadratic = &mut description.quadratic;
        scale(-F::ONE, quadratic.hessian.values_mut());
        scale(-F::ONE, &mut quadratic.gradient);
        quadratic.constant = -quadratic.constant;
    }
    Ok(None)
}

/// Whether a panic's message is that of reading past the end of a slice of `n` entries.
fn is_past_the_end(message: &str, n: usize) -> bool {
    message.starts_with(&format!("index out of bounds: the len is {n} "))
        || message.ends_with(&format!("out of range for slice of length {n}"))
}

//! Checks a run's input and lets its method begin.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;

use super::driver::{Driver, Job, Outcome};
use super::method::Start;
use crate::ad::Real;
use crate::linalg::{assign, scale};
use crate::problem::{Cause, Description, Error, Form, Halt, Problem, first_not_finite, validate_finite};
use crate::solution::{Solution, Status};

impl<F: Real> Driver<F> {
    /// Checks the input, once, and lets the method begin.
    pub(super) fn begin(&mut self, job: &mut Job<'_, F>, start: Start<'_, F>) -> Outcome {
        job.settings.validate()?;
        validate_start(job.problem, start.x)?;
        refusing_short_start(start.x.len(), || self.set_up(job, start))
    }

    /// Readies the driver for a run of the described problem from `x`.
    pub(super) fn reset(&mut self, x: &[F]) -> Outcome {
        let description = &self.description;
        Error::check_room(description, 0)?;
        assign(&mut self.start, x);
        description.clamp(&mut self.start);
        self.record.reset(description, &self.start);
        Ok(())
    }

    fn set_up(&mut self, job: &mut Job<'_, F>, start: Start<'_, F>) -> Outcome {
        let halt = describe(job.problem, start.x, job.method.form(), &mut self.description)?;
        if halt.is_none() && start.earlier.is_some_and(|earlier| !fits(earlier, &self.description)) {
            let cause = "its numbers of variables, functions and constraints are not this problem's";
            return Err(Error::OtherProblem { what: "earlier solution", cause });
        }
        self.reset(start.x)?;
        let flow = match halt {
            Some(halt) => {
                job.method.forget();
                Err(halt.into())
            }
            None => self.begin_method(job, start.earlier, start.is_retained),
        };
        self.settle(job, flow).map_err(|error| self.description.with_excess(error))?;
        if self.record.status == Status::NotFinite {
            job.problem.lend_residuals(&mut |residuals| {
                self.record.error = first_not_finite(residuals, &self.start).map(|error| Arc::new(error) as _);
            });
        }
        Ok(())
    }
}

fn validate_start<F: Real>(problem: &dyn Problem<F>, x: &[F]) -> Outcome {
    if x.is_empty() {
        return Err(Error::Empty { what: "the start" });
    }
    validate_finite("the start's entry", x).map_err(|error| {
        // Only the problem knows its variables' names, and it needs a point to describe itself at.
        let finite: Vec<F> = x.iter().map(|&entry| if entry.is_finite() { entry } else { F::ONE }).collect();
        match description_at(problem, &finite) {
            Ok((description, _)) => description.name_in(error),
            Err(_) => error,
        }
    })
}

/// The description of a problem outside a run, as it gives it at `x`. It is blank if the problem halts.
pub fn description_at<F: Real>(problem: &dyn Problem<F>, x: &[F]) -> Outcome<(Description<F>, Option<Halt>)> {
    validate_start(problem, x)?;
    let mut description = Description::default();
    let halt = refusing_short_start(x.len(), || describe(problem, x, Form::AsGiven, &mut description))?;
    Ok((description, halt))
}

/// Has the problem describe itself, and checks the result. The user's functions may halt the run even here.
pub(super) fn describe<F: Real>(
    problem: &dyn Problem<F>,
    x: &[F],
    form: Form,
    description: &mut Description<F>,
) -> Outcome<Option<Halt>> {
    description.reset(x.len());
    match problem.describe(x, description) {
        Ok(()) => description.complete(),
        Err(Halt(Cause::Invalid(error))) => return Err(*error),
        Err(halt) => {
            description.reset(x.len());
            return Ok(Some(halt));
        }
    }
    Error::check_length("the start", x.len(), description.variables())?;
    problem.lend_residuals(&mut |residuals| description.squares = Some(residuals.squares()));
    description.validate()?;
    description.recognise(problem, x, form);
    if description.is_quadratic && description.goal.is_negated() {
        let quadratic = &mut description.quadratic;
        scale(-F::ONE, quadratic.hessian.values_mut());
        scale(-F::ONE, &mut quadratic.gradient);
        quadratic.constant = -quadratic.constant;
    }
    Ok(None)
}

/// Whether `solution` has this problem's numbers of variables, functions and constraints.
pub(super) fn fits<F: Real>(solution: &Solution<F>, description: &Description<F>) -> bool {
    let Solution { x, bound_multipliers, weights, multipliers, .. } = solution;
    let n = description.variables();
    [x.len(), bound_multipliers.len(), weights.len(), multipliers.len()]
        == [n, n, description.objectives, description.constraints()]
}

/// Calls a problem's functions for the first time. A problem without bounds does not say how many variables it has
/// until it reads more than the `n` that it is given.
pub(crate) fn refusing_short_start<T>(n: usize, call: impl FnOnce() -> Outcome<T>) -> Outcome<T> {
    catch_unwind(AssertUnwindSafe(call)).unwrap_or_else(|panic| {
        match panic.downcast_ref::<String>().filter(|message| is_past_the_end(message, n)) {
            Some(detail) => Err(Error::StartTooShort { given: n, detail: detail.clone() }),
            None => resume_unwind(panic),
        }
    })
}

/// Whether a panic's message is that of reading past the end of a slice of `n` entries.
fn is_past_the_end(message: &str, n: usize) -> bool {
    message.starts_with(&format!("index out of bounds: the len is {n} "))
        || message.ends_with(&format!("out of range for slice of length {n}"))
}

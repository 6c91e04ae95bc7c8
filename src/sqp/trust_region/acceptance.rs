//! Whether a trial point is acceptable, after Fletcher, Leyffer and Toint (2002).
//!
//! A step that promises much in the objective, beside the violation, must deliver part of it. Any other is
//! taken for the sake of feasibility, and the point that it leaves enters the filter.

use serde::{Deserialize, Serialize};

use crate::ad::Real;
use crate::parts::filter::{Filter, Pair};
use crate::sqp::iterate::Iterate;
use crate::sqp::linearisation::hidden_noise;
use crate::sqp::radius::SUFFICIENT;
use crate::sqp::strategy::Outcome;

/// The filter's margin. It is there for the proof of convergence, and is small so as to refuse little.
const MARGIN: f64 = 1e-3;

/// No iterate may have a violation above the larger of this and the given multiple of the first, as in Fletcher
/// and Leyffer's code. Without a limit, an objective that is unbounded off the constraints would lead away.
const MOST_VIOLATION: (f64, f64) = (100.0, 1.25);

/// A step to be judged.
#[derive(Clone, Copy)]
pub struct Promise<F> {
    /// The decrease of the objective that the model predicts.
    pub decrease: F,
    /// The part of the subproblem's solution that is taken, and so of the violation that should go.
    pub part: F,
}

impl<F: Real> Promise<F> {
    /// The switching condition.
    fn is_for_objective(self, at: &Iterate<F>) -> bool {
        self.decrease > at.model.violation * at.model.violation
    }

    /// The actual decrease over the predicted one, in what the step was taken for.
    pub fn ratio(self, at: &Iterate<F>, trial: Pair<F>) -> F {
        if self.is_for_objective(at) {
            (at.model.objective - trial.objective) / self.decrease
        } else {
            (at.model.violation - trial.violation) / (self.part * at.model.violation)
        }
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Acceptance<F> {
    pub filter: Filter<F>,
}

impl<F: Real> Acceptance<F> {
    pub fn reset(&mut self, violation: F) {
        self.filter.reset((F::of(MOST_VIOLATION.1) * violation).max(F::of(MOST_VIOLATION.0)), F::of(MARGIN));
    }

    pub fn judge(&self, at: &Iterate<F>, promise: Promise<F>, trial: Pair<F>) -> Outcome {
        let Iterate { model, current, .. } = at;
        let gain = model.objective - trial.objective;
        let is_enough = !promise.is_for_objective(at) || gain >= F::of(SUFFICIENT) * promise.decrease;
        if is_enough
            && self.filter.improves_on(trial, model.pair())
            && self.filter.accepts(trial)
            && (gain > F::ZERO || trial.violation < model.violation)
        {
            return Outcome::Improved;
        }
        let noise = hidden_noise::<F>() * model.nonlinear.clone().map(|row| model.violation_noise(current, row)).sum();
        let is_lost = promise.decrease.max(-gain) <= hidden_noise::<F>() * model.objective_noise(current) + noise
            && trial.violation <= noise;
        if is_lost && gain.is_finite() { Outcome::LostInRounding } else { Outcome::Failed }
    }

    /// Notes that the iterate is about to be left by a step that improves on it.
    pub fn leave(&mut self, at: &Iterate<F>, promise: Promise<F>) {
        if !promise.is_for_objective(at) && at.model.violation > F::ZERO {
            self.filter.add(at.model.pair());
        }
    }
}

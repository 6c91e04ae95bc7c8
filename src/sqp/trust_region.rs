//! Step acceptance after Fletcher, Leyffer and Toint (2002): a trust region with a [filter](super::filter).
//!
//! A step that promises much in the objective, beside the violation, must deliver part of it. Any
//! other is taken for the sake of feasibility, and the point that it leaves enters the filter.

use serde::{Deserialize, Serialize};

use super::filter::{Filter, beats};
use super::iterate::{Attempt, Iterate};
use super::linearisation::hidden_noise;
use super::newton::Newton;
use crate::ad::Real;
use crate::run::{Flow, Run};

/// The first radius, in scaled units.
const FIRST_RADIUS: f64 = 2.0;

/// A step that must be cut to less than this part to fit the region does too little for feasibility.
const LEAST_PART: f64 = 0.02;

/// A step shorter than this part of the radius was not stopped by the edge.
const INSIDE: f64 = 0.999;

/// The region doubles after a step to its edge that kept this part of its promise.
const GOOD: f64 = 0.5;

/// After a rejection, the radius is between these parts of the step's length.
const CUT: (f64, f64) = (0.2, 0.5);

/// No iterate may have a violation above the larger of this and the given multiple of the first.
const MOST_VIOLATION: (f64, f64) = (100.0, 1.25);

/// The part of the predicted decrease that a step must achieve.
pub const SUFFICIENT: f64 = 1e-4;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct TrustRegion<F> {
    pub radius: F,
    pub filter: Filter<F>,
    /// Whether the last step ended short of the region's edge.
    pub was_inside: bool,
    pub corrections: u64,
}

impl<F: Real> TrustRegion<F> {
    pub fn reset(&mut self, violation: F) {
        (self.radius, self.was_inside) = (F::of(FIRST_RADIUS), false);
        self.reset_filter(violation);
    }

    pub fn reset_filter(&mut self, violation: F) {
        self.filter.reset((F::of(MOST_VIOLATION.1) * violation).max(F::of(MOST_VIOLATION.0)));
    }

    /// Tries the step, and shorter ones, until the filter accepts one.
    pub fn search(&mut self, at: &mut Iterate<F>, hessian: &mut Newton<F>, run: &mut Run<'_, F>) -> Flow<Attempt> {
        let mut may_correct = at.model.rows() > at.model.nonlinear.start;
        // The part of the step that is tried. It is below 1 only if the constraints cannot be met within the region.
        let mut part = (self.radius / at.step_length()).min(F::ONE);
        loop {
            let predicted = -part * (at.step.slope + part * at.step.curvature / F::of(2.0));
            let length = part * at.step_length();
            let Some((mut objective, mut violation)) = at.try_point(run, Some(part))? else {
                return Ok(Attempt::Failed);
            };
            let mut verdict = self.judge(at, predicted, (violation, objective));
            let mut quality = self.quality(at, predicted, part, (violation, objective));
            if verdict == Attempt::Failed
                && may_correct
                && part == F::ONE
                && violation.is_finite()
                && self.bend(at, hessian, predicted, (violation, objective))
            {
                may_correct = false;
                self.corrections += 1;
                (objective, violation) = at.try_point(run, None)?.unwrap_or((F::nan(), F::nan()));
                verdict = self.judge(at, predicted, (violation, objective));
                quality = self.quality(at, predicted, part, (violation, objective));
            }
            if verdict != Attempt::Failed && at.complete_trial(run)? {
                if !is_for_objective(at, predicted) && at.model.violation > F::ZERO && verdict == Attempt::Improved {
                    self.filter.add((at.model.violation, at.model.objective));
                }
                self.widen(length, quality);
                return Ok(verdict);
            }
            let is_newton_step = part < F::ONE || length < F::of(INSIDE) * self.radius;
            if !self.narrow(length, quality, at.model.magnitude) {
                return Ok(Attempt::Failed);
            }
            at.reset_bounds();
            if part == F::ONE && hessian.solve(&at.model, &mut at.bounds, (self.radius, false), &mut at.correction) {
                std::mem::swap(&mut at.step, &mut at.correction);
            } else {
                part = self.radius / at.step_length();
                if !is_newton_step || part < F::of(LEAST_PART) {
                    return Ok(Attempt::Inconsistent);
                }
            }
        }
    }

    /// Solves the subproblem in the region. If the constraints cannot be met there, Newton's step for
    /// them may lie beyond it and still point the way; one that is only the edge of a larger region does not.
    pub fn propose(&self, at: &mut Iterate<F>, hessian: &mut Newton<F>) -> bool {
        let wide = self.radius / F::of(LEAST_PART);
        hessian.solve(&at.model, &mut at.bounds, (self.radius, false), &mut at.step)
            || hessian.solve(&at.model, &mut at.bounds, (wide, false), &mut at.step)
                && at.step_length() < F::of(INSIDE) * wide
    }

    /// How much of its promise a step kept, in what it was taken for.
    fn quality(&self, at: &Iterate<F>, predicted: F, part: F, trial: (F, F)) -> F {
        if is_for_objective(at, predicted) {
            (at.model.objective - trial.1) / predicted
        } else {
            (at.model.violation - trial.0) / (part * at.model.violation)
        }
    }

    /// After a step of this length and quality has been accepted.
    pub fn widen(&mut self, length: F, quality: F) {
        self.was_inside = length < F::of(INSIDE) * self.radius;
        if !self.was_inside && quality >= F::of(GOOD) {
            self.radius *= F::of(2.0);
        }
    }

    /// After one has been rejected. False if no shorter one could move variables of this magnitude.
    pub fn narrow(&mut self, length: F, quality: F, magnitude: F) -> bool {
        // The models err by the cube of the length.
        let cut = if quality < F::ZERO { (F::of(0.25) / (F::ONE - quality)).cbrt() } else { F::ONE };
        self.radius = self.radius.min(length) * cut.max(F::of(CUT.0)).min(F::of(CUT.1));
        self.radius > F::of(4.0) * F::EPSILON * magnitude.max(F::EPSILON.sqrt())
    }

    fn judge(&self, at: &Iterate<F>, predicted: F, trial: (F, F)) -> Attempt {
        let Iterate { model, current, .. } = at;
        let gain = model.objective - trial.1;
        let is_enough = !is_for_objective(at, predicted) || gain >= F::of(SUFFICIENT) * predicted;
        if is_enough
            && beats(trial, (model.violation, model.objective))
            && self.filter.accepts(trial)
            && (gain > F::ZERO || trial.0 < model.violation)
        {
            return Attempt::Improved;
        }
        let slack = hidden_noise::<F>();
        let noise = slack * model.nonlinear.clone().map(|row| model.violation_noise(current, row)).sum();
        let is_lost = predicted.max(-gain) <= slack * model.objective_noise(current) + noise && trial.0 <= noise;
        if is_lost && gain.is_finite() { Attempt::Drifted } else { Attempt::Failed }
    }

    /// Finds a second-order correction, and says whether it is worth an evaluation.
    fn bend(&self, at: &mut Iterate<F>, hessian: &mut Newton<F>, predicted: F, trial: (F, F)) -> bool {
        let promise = at.model.lagrangian(&at.trial, trial.1, &at.step.multipliers);
        if self.judge(at, predicted, (F::of(0.1) * trial.0, promise)) == Attempt::Failed {
            return false;
        }
        at.model.bend(&at.step.direction, &at.trial, &mut at.bounds);
        hessian.solve(&at.model, &mut at.bounds, (self.radius, false), &mut at.correction)
            && at.correction.is_near(&at.step)
    }
}

/// The switching condition.
fn is_for_objective<F: Real>(at: &Iterate<F>, predicted: F) -> bool {
    predicted > at.model.violation * at.model.violation
}

//! Step acceptance after Fletcher, Leyffer and Toint (2002): a trust region with a [filter](super::filter).
//!
//! A step that promises much in the objective, beside the violation, must deliver part of it. Any
//! other is taken for the sake of feasibility, and the point that it leaves enters the filter.

use serde::{Deserialize, Serialize};

use super::filter::{Filter, beats};
use super::iterate::{Attempt, Iterate};
use super::newton::Newton;
use super::quasi_newton::tune;
use crate::linalg::{dot, norm_max};
use crate::run::{Flow, Run};
use crate::scalar::Real;

/// The first radius, in scaled units.
const FIRST_RADIUS: f64 = 10.0;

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
        (self.radius, self.was_inside) = (F::of(tune("RADIUS", FIRST_RADIUS)), false);
        self.reset_filter(violation);
    }

    pub fn reset_filter(&mut self, violation: F) {
        self.filter.reset((F::of(tune("UBDF", 1.25)) * violation).max(F::of(tune("UBD", 100.0))));
    }

    /// Tries the step, and shorter ones, until the filter accepts one.
    pub fn search(&mut self, at: &mut Iterate<F>, hessian: &mut Newton<F>, run: &mut Run<'_, F>) -> Flow<Attempt> {
        let mut may_correct = at.model.rows() > at.model.nonlinear.start && tune("TSOC", 1.0) > 0.0;
        loop {
            let predicted = -dot(&at.model.gradient, &at.step.direction) - at.step.curvature / F::of(2.0);
            let length = norm_max(&at.step.direction[..at.current.x.len()]);
            let Some((mut objective, mut violation)) = at.try_point(run, Some(F::ONE))? else {
                return Ok(Attempt::Failed);
            };
            let mut verdict = self.judge(at, predicted, (violation, objective));
            if verdict == Attempt::Failed
                && may_correct
                && violation.is_finite()
                && self.bend(at, hessian, predicted, (violation, objective))
            {
                may_correct = tune("TSOC", 1.0) > 1.0;
                self.corrections += 1;
                (objective, violation) = at.try_point(run, None)?.unwrap_or((F::nan(), F::nan()));
                verdict = self.judge(at, predicted, (violation, objective));
            }
            if verdict != Attempt::Failed && at.complete_trial(run)? {
                if !is_for_objective(at, predicted) && at.model.violation > F::ZERO && verdict == Attempt::Improved {
                    self.filter.add((at.model.violation, at.model.objective));
                }
                self.widen(length);
                return Ok(verdict);
            }
            if !self.narrow(length, at.model.magnitude) {
                return Ok(Attempt::Failed);
            }
            at.reset_bounds();
            if !hessian.solve(&at.model, &mut at.bounds, (self.radius, false), &mut at.step) {
                return Ok(Attempt::Inconsistent);
            }
        }
    }

    /// After a good step of this length.
    pub fn widen(&mut self, length: F) {
        self.was_inside = length < F::of(0.999) * self.radius;
        if !self.was_inside {
            self.radius *= F::of(tune("WIDEN", 2.0));
        }
    }

    /// After a bad step of this length. False if no shorter one could move variables of this magnitude.
    pub fn narrow(&mut self, length: F, magnitude: F) -> bool {
        self.radius = self.radius.min(length) * F::of(tune("NARROW", 0.5));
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
        let slack = F::by_precision(1.0, tune("NOISE", 100.0));
        let noise = slack * model.nonlinear.clone().map(|row| model.violation_noise(current, row)).sum();
        let is_lost = predicted.max(-gain) <= slack * model.objective_noise(current) + noise && trial.0 <= noise;
        if is_lost && gain.is_finite() { Attempt::Drifted } else { Attempt::Failed }
    }

    /// Finds a second-order correction, and says whether it is worth an evaluation.
    fn bend(&self, at: &mut Iterate<F>, hessian: &mut Newton<F>, predicted: F, trial: (F, F)) -> bool {
        let promise = at.model.lagrangian(&at.trial, trial.1, &at.step.multipliers);
        if self.judge(at, predicted, (F::of(tune("PROMISE", 0.1)) * trial.0, promise)) == Attempt::Failed {
            return false;
        }
        at.model.bend(&at.step.direction, &at.trial, &mut at.bounds);
        hessian.solve(&at.model, &mut at.bounds, (self.radius, false), &mut at.correction)
            && at.correction.is_near(&at.step)
    }
}

/// The switching condition.
fn is_for_objective<F: Real>(at: &Iterate<F>, predicted: F) -> bool {
    predicted > F::of(tune("SWITCH", 0.999)) * at.model.violation * at.model.violation
}

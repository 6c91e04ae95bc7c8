//! One step of the restoration phase, and the measures of its progress.

use serde::{Deserialize, Serialize};

use super::estimate::Estimate;
use crate::ad::Real;
use crate::run::{Flow, Run};
use crate::sqp::box_qp::BoxQp;
use crate::sqp::iterate::Iterate;
use crate::sqp::linearisation::Linearisation;
use crate::sqp::radius::{Radius, SUFFICIENT};

/// Up to this many variables, set-up allocates for the phase. For more, that is much memory that is seldom needed.
const RESERVED_UP_TO: usize = 64;

/// Multiples of the identity, for a radius of 1. The first is added to an exact Hessian, so that of the steps that
/// meet the constraints a short one is chosen. The second is the first estimate, and is small so that the
/// region, and not a guess, limits the first steps.
const RIDGE: f64 = 1e-4;
const FIRST_ESTIMATE: f64 = 1e-2;

/// The phase goes on at least until only this part of the violation is left, lest it be needed again at once.
const RESTORED: f64 = 0.9;

/// A step that achieves less than this part of the predicted decrease is corrected (Fletcher 1982).
const POOR: f64 = 0.25;

/// The iterations in which the violation should halve. Newton's method, where it works, needs one.
const PATIENCE: u32 = 4;

/// If this many iterations remove less than the given part of the violation, that is as good as a minimum.
const CREEP: (u32, f64) = (25, 1e-3);

/// A step that promises less than this part of the violation shows a local minimum of it (ε^0.6).
fn negligible<F: Real>() -> F {
    F::by_precision(7e-5, 4e-10)
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Restoration<F: Real> {
    pub is_active: bool,
    pub radius: Radius<F>,
    subproblem: BoxQp<F>,
    uses_hessian: bool,
    estimate: Estimate<F>,
    /// Whether the last step met the linearised constraints.
    was_consistent: bool,
    /// The violation at the beginning, and some iterations ago.
    first_violation: F,
    earlier_violation: F,
    iterations: u32,
    /// The violation when it last halved, and the iterations since.
    halved_violation: F,
    since_halving: u32,
    pub count: u64,
}

impl<F: Real> Restoration<F> {
    /// Sizes the memory of a small problem, so that the phase need not allocate.
    pub fn reserve(&mut self, model: &Linearisation<F>) {
        if model.variables() <= RESERVED_UP_TO && !model.nonlinear.is_empty() && !self.subproblem.has_room_for(model) {
            self.subproblem.reset(model);
            self.estimate.reset(model.variables(), F::ZERO);
        }
    }

    pub fn begin(&mut self, at: &mut Iterate<F>, radius: Radius<F>, uses_hessian: bool) {
        let violation = at.model.violation;
        (self.is_active, self.radius, self.uses_hessian) = (true, radius, uses_hessian);
        (self.was_consistent, self.iterations, self.since_halving) = (false, 0, 0);
        (self.first_violation, self.earlier_violation, self.halved_violation) = (violation, violation, violation);
        self.subproblem.reset(&at.model);
        if !uses_hessian {
            self.estimate.reset(at.model.variables(), F::of(FIRST_ESTIMATE) / radius.0.max(F::ONE));
        }
        at.model.violation_multipliers(&mut at.step.multipliers);
    }

    /// Whether the linearisation is consistent again, at a point that is clearly less infeasible.
    pub fn has_succeeded(&self, at: &Iterate<F>) -> bool {
        self.was_consistent && at.model.violation <= F::of(RESTORED) * self.first_violation
    }

    /// Whether the phase has had time to halve the violation, and has not.
    pub fn is_slow(&self) -> bool {
        self.since_halving >= PATIENCE
    }

    /// Moves to a point of less violation, and shows it to the check. False if there is none nearby.
    pub fn iterate(&mut self, at: &mut Iterate<F>, run: &mut Run<'_, F>) -> Flow<bool> {
        if self.is_creeping(at.model.violation) {
            return Ok(false);
        }
        if self.uses_hessian {
            at.take_multipliers(F::ZERO);
            let ridge = F::of(RIDGE) * at.model.violation.min(F::ONE) / self.radius.0.max(F::ONE);
            self.subproblem.load_hessian(at, ridge, run)?;
        } else {
            self.subproblem.load_estimate(&self.estimate.matrix);
        }
        if !self.search(at, run)? {
            return Ok(false);
        }
        if !self.uses_hessian {
            at.take_multipliers(F::ZERO);
            at.measure_secant(run);
            self.estimate.update(&at.step.direction, &mut at.secant);
        }
        at.advance(run);
        at.clear_multipliers(run.description);
        at.show(run).map(|()| true)
    }

    /// Counts an iteration.
    fn is_creeping(&mut self, violation: F) -> bool {
        self.iterations += 1;
        self.since_halving += 1;
        if violation < self.halved_violation / F::of(2.0) {
            (self.halved_violation, self.since_halving) = (violation, 0);
        }
        self.iterations.is_multiple_of(CREEP.0)
            && violation > F::of(1.0 - CREEP.1) * std::mem::replace(&mut self.earlier_violation, violation)
    }

    /// Finds a second-order correction, and says whether it is worth an evaluation. The sum of the violations has a
    /// kink along each constraint that is met, and without corrections only very short steps can follow a curved one.
    fn find_correction(&mut self, at: &mut Iterate<F>, run: &Run<'_, F>) -> bool {
        at.model.correct_bounds(&at.step.direction, &at.trial, &mut at.bounds);
        self.subproblem.minimise_violation(&at.model, &mut at.bounds, self.radius, &mut at.correction, run.interrupt)
            && at.correction.is_near(&at.step)
            && at.model.violation_after(&at.correction.direction, &at.bounds) < at.model.violation
    }

    /// Shrinks the region until a step in it lessens the violation.
    fn search(&mut self, at: &mut Iterate<F>, run: &mut Run<'_, F>) -> Flow<bool> {
        let violation = at.model.violation;
        loop {
            at.reset_bounds();
            if !self.subproblem.minimise_violation(&at.model, &mut at.bounds, self.radius, &mut at.step, run.interrupt)
            {
                run.poll()?;
                return Ok(false);
            }
            let left = at.model.violation_after(&at.step.direction, &at.bounds);
            let predicted = (violation - left - at.step.curvature / F::of(2.0)).min(violation);
            if !(predicted > negligible::<F>() * violation * self.radius.0.min(F::ONE)) {
                return Ok(false);
            }
            let Some(trial) = at.try_step(run, F::ONE)? else { return Ok(false) };
            let (length, mut ratio) = (at.step_length(), (violation - trial.violation) / predicted);
            if ratio < F::of(POOR) && self.find_correction(at, run) {
                ratio = (violation - at.try_correction(run)?.violation) / predicted;
                std::mem::swap(&mut at.step, &mut at.correction);
            }
            if ratio >= F::of(SUFFICIENT) && at.complete_trial(run)? {
                self.was_consistent = left <= F::EPSILON.sqrt() * violation;
                self.radius.expand(length, ratio);
                return Ok(true);
            }
            if !self.radius.shrink(length, ratio, at.model.magnitude) {
                return Ok(false);
            }
        }
    }
}

//! One iteration: solve the subproblem in the region, and shrink the region until the filter accepts the step.

use serde::{Deserialize, Serialize};

use super::acceptance::{Acceptance, Promise};
use super::look_ahead::look_ahead;
use crate::ad::Real;
use crate::linalg::{norm_max, scale};
use crate::parts::filter::Pair;
use crate::parts::scaling::Scaling;
use crate::problem::{Interrupt, Point};
use crate::run::{Flow, Run};
use crate::solution::Solution;
use crate::sqp::box_qp::BoxQp;
use crate::sqp::iterate::Iterate;
use crate::sqp::radius::{Radius, SUFFICIENT};
use crate::sqp::strategy::{Opening, Outcome, Strategy};

/// The restoration phase begins with at least this radius: what shrank the region was the objective's model.
const LEAST_RESTORING_RADIUS: f64 = 1e-2;

/// A step that must be cut to less than this part to fit the region does too little for feasibility.
const LEAST_PART: f64 = 0.02;

/// A second-order correction is expected to leave this part of the trial point's violation.
const CORRECTED: f64 = 0.1;

/// Looking ahead costs evaluations, so it begins only after this many steps have been rejected: the sign of a valley.
const REJECTIONS: u32 = 8;

/// After it has been in vain, it waits for this many more.
const REJECTIONS_AFTER_FAILURE: u32 = 2;

/// After it has succeeded, the next step may be this many times as long.
const GROWTH: f64 = 1.5;

/// The largest scaled multiplier that enters the Hessian. Those of nearly dependent rows would grow without
/// bound through the Hessian that they make.
fn largest_multiplier<F: Real>() -> F {
    F::by_precision(1e4, 1e7)
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(bound = "")]
pub struct TrustRegionSqp<F: Real> {
    subproblem: BoxQp<F>,
    acceptance: Acceptance<F>,
    pub radius: Radius<F>,
    /// Whether a step has been taken since the last reset.
    has_moved: bool,
    /// The steps rejected since the run began, or since looking ahead was last in vain.
    rejections: u32,
    #[serde(skip)]
    anchor: Point<F>,
    pub corrections: u64,
}

impl<F: Real> Strategy<F> for TrustRegionSqp<F> {
    fn iterate(&mut self, at: &mut Iterate<F>, run: &mut Run<'_, F>) -> Flow<Outcome> {
        // At first there are no multipliers to weigh the constraints' curvature, so one solve finds some.
        let lacks_multipliers = !self.has_moved && !at.model.nonlinear.is_empty();
        if lacks_multipliers && !self.find_step(at, run)? || !self.find_step(at, run)? {
            return Ok(Outcome::Inconsistent);
        }
        if at.is_step_short() {
            at.show(run)?;
        }
        let outcome = self.search(at, run)?;
        at.take_multipliers(F::ONE);
        if outcome.has_moved() {
            self.has_moved = true;
            at.advance(run);
            at.show(run)?;
        }
        Ok(outcome)
    }

    fn reset(&mut self, at: &Iterate<F>, opening: Opening) {
        self.subproblem.reset(&at.model);
        self.acceptance.reset(at.model.violation);
        self.radius = Radius(F::of(opening.radius));
        self.has_moved = false;
        if !at.model.has_curved_rows() {
            self.anchor.assign(&at.current);
        }
    }

    fn warm_start(&mut self, at: &Iterate<F>, earlier: &Solution<F>, run: &Run<'_, F>) {
        self.subproblem.guess(at.working_set(earlier, run));
    }

    /// The radius and the filter mean nothing in other units.
    fn convert(&mut self, _: &Iterate<F>, _: &Scaling<F>) -> bool {
        false
    }

    fn suspend(&mut self, at: &Iterate<F>) -> Radius<F> {
        self.acceptance.filter.add(at.model.pair());
        Radius(self.radius.0.max(F::of(LEAST_RESTORING_RADIUS)))
    }

    fn accepts(&self, point: Pair<F>) -> bool {
        self.acceptance.filter.accepts(point)
    }

    fn resume(&mut self, at: &Iterate<F>, radius: Radius<F>) -> bool {
        if !self.accepts(at.model.pair()) {
            self.acceptance.reset(at.model.violation);
        }
        self.radius = radius;
        true
    }
}

impl<F: Real> TrustRegionSqp<F> {
    /// Takes the Hessian and solves the subproblem. False if the linearised constraints are inconsistent.
    fn find_step(&mut self, at: &mut Iterate<F>, run: &mut Run<'_, F>) -> Flow<bool> {
        let largest = norm_max(&at.step.multipliers);
        if largest > largest_multiplier() {
            scale(largest_multiplier::<F>() / largest, &mut at.multipliers[run.description.objectives..]);
        }
        self.subproblem.load_hessian(at, F::ZERO, run)?;
        let is_solved = at.solve_subproblem(run, |at| self.solve_in_or_beyond_region(at, run.interrupt));
        run.poll()?;
        if is_solved {
            at.take_multipliers(F::ONE);
        }
        Ok(is_solved)
    }

    /// If the constraints cannot be met in the region, Newton's step for them may lie beyond it and still point
    /// the way. One that is only the edge of a larger region does not.
    fn solve_in_or_beyond_region(&mut self, at: &mut Iterate<F>, interrupt: &Interrupt) -> bool {
        let wide = Radius(self.radius.0 / F::of(LEAST_PART));
        self.subproblem.minimise(&at.model, &mut at.bounds, self.radius, &mut at.step, interrupt)
            || self.subproblem.minimise(&at.model, &mut at.bounds, wide, &mut at.step, interrupt)
                && wide.contains(at.step_length())
    }

    /// Tries the step, and shorter ones, until the filter accepts one.
    fn search(&mut self, at: &mut Iterate<F>, run: &mut Run<'_, F>) -> Flow<Outcome> {
        let mut may_correct = at.model.has_curved_rows();
        // The part of the step that is tried is below 1 only if the constraints cannot be met within the region.
        let mut part = (self.radius.0 / at.step_length()).min(F::ONE);
        loop {
            let promise = Promise { decrease: -part * (at.step.slope + part * at.step.curvature / F::of(2.0)), part };
            let length = part * at.step_length();
            let Some(mut trial) = at.try_step(run, part)? else { return Ok(Outcome::Failed) };
            let mut outcome = self.acceptance.judge(at, promise, trial);
            if outcome == Outcome::Failed
                && may_correct
                && part == F::ONE
                && self.find_correction(at, promise, trial, run.interrupt)
            {
                may_correct = false;
                self.corrections += 1;
                trial = at.try_correction(run)?;
                outcome = self.acceptance.judge(at, promise, trial);
            }
            if outcome.has_moved() && at.complete_trial(run)? {
                if outcome == Outcome::Improved {
                    self.acceptance.leave(at, promise);
                }
                self.radius.expand(length, promise.ratio(at, trial));
                return Ok(outcome);
            }
            if self.may_look_ahead(at, promise, trial) {
                let target = at.model.objective - F::of(SUFFICIENT) * promise.decrease;
                if look_ahead(at, (&mut self.subproblem, &mut self.anchor), (length, target), run)? {
                    self.corrections += 1;
                    self.radius.0 = self.radius.0.max(F::of(GROWTH) * length);
                    return Ok(Outcome::Improved);
                }
                self.rejections = REJECTIONS - REJECTIONS_AFTER_FAILURE;
            }
            let is_newton_step = part < F::ONE || self.radius.contains(length);
            if !self.radius.shrink(length, promise.ratio(at, trial), at.model.magnitude) {
                return Ok(Outcome::Failed);
            }
            at.reset_bounds();
            if part == F::ONE
                && self.subproblem.minimise(&at.model, &mut at.bounds, self.radius, &mut at.correction, run.interrupt)
            {
                std::mem::swap(&mut at.step, &mut at.correction);
            } else {
                part = self.radius.0 / at.step_length();
                if !is_newton_step || part < F::of(LEAST_PART) {
                    return Ok(Outcome::Inconsistent);
                }
            }
        }
    }

    /// Counts a rejected step, and says whether to look ahead from it.
    fn may_look_ahead(&mut self, at: &Iterate<F>, promise: Promise<F>, trial: Pair<F>) -> bool {
        self.rejections = self.rejections.saturating_add(1);
        let has_risen = trial.objective > at.model.objective && trial.objective.is_finite();
        self.rejections > REJECTIONS && has_risen && promise.decrease > F::ZERO && !at.model.has_curved_rows()
    }

    pub fn clear_counts(&mut self) {
        (self.rejections, self.corrections) = (0, 0);
    }

    /// Finds a second-order correction of a rejected step, and says whether it is worth an evaluation.
    fn find_correction(
        &mut self,
        at: &mut Iterate<F>,
        promise: Promise<F>,
        trial: Pair<F>,
        interrupt: &Interrupt,
    ) -> bool {
        let objective = at.model.lagrangian(&at.trial, trial.objective, &at.step.multipliers);
        let expected = Pair { violation: F::of(CORRECTED) * trial.violation, objective };
        if !trial.violation.is_finite() || self.acceptance.judge(at, promise, expected) == Outcome::Failed {
            return false;
        }
        at.model.correct_bounds(&at.step.direction, &at.trial, &mut at.bounds);
        self.subproblem.minimise(&at.model, &mut at.bounds, self.radius, &mut at.correction, interrupt)
            && at.correction.is_near(&at.step)
    }
}

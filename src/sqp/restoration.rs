//! The restoration phase: when the linearised constraints cannot be met, the objective is set aside
//! and the sum of the violations is minimised in a trust region (Fletcher's Sℓ₁QP, 1981).
//!
//! It ends as soon as the linearisation is consistent again. If instead the sum reaches a local
//! minimum, the problem is infeasible near here, which an inconsistent linearisation alone never shows.

use serde::{Deserialize, Serialize};

use super::iterate::{Attempt, Iterate};
use super::newton::Newton;
use super::trust_region::{SUFFICIENT, TrustRegion};
use crate::ad::Real;
use crate::run::{Flow, Run};

/// A step that promises less than this part of the violation shows a local minimum of it (ε^0.6).
fn negligible<F: Real>() -> F {
    F::by_precision(7e-5, 4e-10)
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Restoration<F> {
    pub is_active: bool,
    /// Whether the last step met the linearised constraints.
    pub was_consistent: bool,
    /// The violation at the beginning, and some iterations ago.
    pub first_violation: F,
    earlier_violation: F,
    iterations: u32,
    /// The violation when it last halved, and the iterations since.
    halved_violation: F,
    since_halving: u32,
    pub count: u64,
}

/// Multiples of the identity, for a radius of 1: the one added to an exact Hessian, and the first estimate of one.
const RIDGE: f64 = 1e-4;
const FIRST_ESTIMATE: f64 = 1e-2;

/// The iterations in which the violation should halve.
const PATIENCE: u32 = 4;

/// The phase is crawling if this many iterations remove less than the given part of the violation.
const CRAWL: (u32, f64) = (25, 1e-3);

impl<F: Real> Restoration<F> {
    pub fn begin(&mut self, at: &mut Iterate<F>, hessian: &mut Newton<F>, region: &TrustRegion<F>) {
        (self.is_active, self.was_consistent, self.iterations) = (true, false, 0);
        (self.first_violation, self.earlier_violation) = (at.model.violation, at.model.violation);
        (self.halved_violation, self.since_halving) = (at.model.violation, 0);
        self.count += 1;
        if !hessian.is_ready {
            hessian.reset(&at.model);
        }
        // The gradient of the violation has these multipliers.
        at.step.multipliers.fill(F::ZERO);
        for row in at.model.nonlinear.clone() {
            let (lower, upper) = (at.model.bounds.row_lower[row], at.model.bounds.row_upper[row]);
            at.step.multipliers[row] = if lower > F::ZERO {
                F::ONE
            } else if upper < F::ZERO {
                -F::ONE
            } else {
                F::ZERO
            };
        }
        hessian.reset_estimate(F::of(FIRST_ESTIMATE) / region.radius.max(F::ONE));
    }

    /// Whether the phase has had time to halve the violation, and has not.
    pub fn is_slow(&self) -> bool {
        self.since_halving >= PATIENCE
    }

    /// One step that lessens the violation. `Failed` means that none can.
    pub fn step(
        &mut self,
        at: &mut Iterate<F>,
        hessian: &mut Newton<F>,
        region: &mut TrustRegion<F>,
        is_exact: bool,
        run: &mut Run<'_, F>,
    ) -> Flow<Attempt> {
        let violation = at.model.violation;
        self.iterations += 1;
        self.since_halving += 1;
        if violation < self.halved_violation / F::of(2.0) {
            (self.halved_violation, self.since_halving) = (violation, 0);
        }
        if self.iterations.is_multiple_of(CRAWL.0)
            && violation > F::of(1.0 - CRAWL.1) * std::mem::replace(&mut self.earlier_violation, violation)
        {
            return Ok(Attempt::Failed);
        }
        if is_exact {
            at.model.unscale(&at.step.multipliers, F::ZERO, &mut at.multipliers);
            // Of the steps that meet the constraints, the ridge picks a short one.
            hessian.load(at, F::of(RIDGE) * violation.min(F::ONE) / region.radius.max(F::ONE), run)?;
        } else {
            hessian.load_estimate();
        }
        loop {
            at.reset_bounds();
            if !hessian.solve(&at.model, &mut at.bounds, (region.radius, true), &mut at.step) {
                return Ok(Attempt::Failed);
            }
            let left = at.model.violation_after(&at.step.direction);
            let predicted = (violation - left - at.step.curvature / F::of(2.0)).min(violation);
            let length = at.step_length();
            if !(predicted > negligible::<F>() * violation * region.radius.min(F::ONE)) {
                return Ok(Attempt::Failed);
            }
            let Some((_, found)) = at.try_point(run, Some(F::ONE))? else { return Ok(Attempt::Failed) };
            if violation - found >= F::of(SUFFICIENT) * predicted && at.complete_trial(run)? {
                self.was_consistent = left <= F::EPSILON.sqrt() * violation;
                region.widen(length, (violation - found) / predicted);
                if !is_exact {
                    at.model.unscale(&at.step.multipliers, F::ZERO, &mut at.multipliers);
                    at.measure_secant(run);
                    hessian.update_estimate(&at.step.direction, &mut at.secant);
                }
                return Ok(Attempt::Improved);
            }
            if !region.narrow(length, (violation - found) / predicted, at.model.magnitude) {
                return Ok(Attempt::Failed);
            }
        }
    }
}

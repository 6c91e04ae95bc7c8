//! The parts of the method, and the steps of the loop, each handed to the part that is in use.

use serde::{Deserialize, Serialize};

use super::Hessian;
use super::iterate::{Attempt, Iterate};
use super::line_search::LineSearch;
use super::newton::Newton;
use super::quasi_newton::QuasiNewton;
use super::recovery::Recovery;
use super::renewal::Renewal;
use super::restoration::Restoration;
use super::trust_region::TrustRegion;
use crate::ad::Real;
use crate::linalg::{norm_max, scale};
use crate::run::{Flow, Run};
use crate::solution::Solution;

/// Up to this many variables, set-up allocates even for the restoration phase.
const SMALL: usize = 64;

/// The restoration phase goes on at least until only this part of the violation is left.
const RESTORED: f64 = 0.9;

/// Beside scaled multipliers this large (ε^-1.25) the objective has no digit left.
fn runaway<F: Real>() -> F {
    F::by_precision(4.5e8, 3.7e19)
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Memory<F: Real> {
    pub(super) at: Iterate<F>,
    /// The model in use, and whether the exact one may be.
    pub(super) hessian: Hessian,
    pub(super) may_be_exact: bool,
    pub(super) quasi_newton: QuasiNewton<F>,
    pub(super) renewal: Renewal<F>,
    pub(super) line_search: LineSearch<F>,
    pub(super) newton: Newton<F>,
    pub(super) region: TrustRegion<F>,
    pub(super) restoration: Restoration<F>,
    pub(super) recovery: Recovery<F>,
}

impl<F: Real> Memory<F> {
    /// Scales the problem at the current point, and begins the models and acceptance tests afresh.
    pub(super) fn prepare(&mut self, run: &Run<'_, F>) {
        self.at.rescale(self.hessian, std::mem::take(&mut self.recovery.has_stalled), run);
        let model = &self.at.model;
        if self.hessian == Hessian::Bfgs {
            self.quasi_newton.reset(model.variables(), model.rows());
            if self.may_renew() {
                self.renewal.reset(model.variables());
            }
        }
        self.line_search.reset(model.rows());
        self.newton.is_ready = false;
        // The restoration phase is sized too, unless that would be much memory that is seldom needed.
        let may_restore = model.variables() <= SMALL && !model.nonlinear.is_empty();
        if self.hessian == Hessian::Exact || may_restore && !self.newton.has_room_for(model) {
            self.newton.reset(model);
        }
        self.region.reset(model.violation);
        self.restoration.is_active = false;
        if self.at.multipliers[..run.description.objectives].iter().all(|&weight| weight == F::ZERO) {
            self.at.weigh_top_function(run.description);
        }
    }

    /// Takes over the multipliers, active set and Hessian estimate of an earlier solution.
    pub(super) fn recall(&mut self, earlier: &Solution<F>, run: &Run<'_, F>) {
        let Iterate { model, multipliers, step, .. } = &mut self.at;
        run.multipliers_of(earlier, multipliers);
        model.scale(multipliers, &mut step.multipliers);
        let bounds = run.pulls_of(earlier).take(earlier.x.len()).chain([F::ZERO]).take(model.variables());
        let guess = bounds.chain(step.multipliers.iter().copied());
        if self.hessian == Hessian::Bfgs {
            self.quasi_newton.import(model, &earlier.metric);
            self.quasi_newton.engine().guess(guess);
        } else {
            self.newton.guess(guess);
        }
    }

    /// Finds the step and its multipliers. False if the linearised constraints are inconsistent, or all but.
    pub(super) fn solve_subproblem(&mut self, run: &mut Run<'_, F>) -> Flow<bool> {
        let is_exact = self.hessian == Hessian::Exact;
        // At first there are no multipliers to weigh the constraints' curvature, so one solve finds some.
        let lacks_multipliers = is_exact && self.recovery.age == 0 && !self.at.model.nonlinear.is_empty();
        for _ in 0..1 + usize::from(lacks_multipliers) {
            self.load_hessian(run)?;
            if !self.find_step(run) {
                return Ok(false);
            }
        }
        run.vouch_for_curvature(if is_exact {
            !lacks_multipliers && self.at.step.length < self.region.radius
        } else {
            self.may_renew() && self.renewal.follow(F::ZERO)
        });
        Ok(true)
    }

    fn load_hessian(&mut self, run: &mut Run<'_, F>) -> Flow {
        let at = &mut self.at;
        if self.hessian == Hessian::Bfgs {
            self.quasi_newton.load(&at.model);
            return Ok(());
        }
        // Multipliers of nearly dependent rows would grow without bound through the Hessian that they make.
        let (largest, most) = (norm_max(&at.step.multipliers), F::by_precision(1e4, 1e7));
        if largest > most {
            scale(most / largest, &mut at.multipliers[run.description.objectives..]);
        }
        self.newton.load(at, F::ZERO, run)
    }

    fn find_step(&mut self, run: &Run<'_, F>) -> bool {
        let at = &mut self.at;
        let mut solve = |at: &mut Iterate<F>| match self.hessian {
            Hessian::Exact => self.region.propose(at, &mut self.newton),
            _ => self.quasi_newton.solve(&at.model, &mut at.bounds, true, &mut at.step),
        };
        at.reset_bounds();
        if !solve(at) {
            // At a point that is feasible within the tolerance, it is enough not to get worse.
            at.reset_bounds();
            at.bounds.relax(0..at.model.rows(), F::ZERO);
            if run.infeasibility() > F::ONE || !solve(at) {
                return false;
            }
            at.step.relaxation = F::ZERO;
        }
        // Near a local minimum of the violation, the multipliers and the BFGS matrix feed each other's growth.
        if self.hessian == Hessian::Bfgs && run.infeasibility() > F::ONE && norm_max(&at.step.multipliers) > runaway() {
            return false;
        }
        at.model.unscale(&at.step.multipliers, F::ONE, &mut at.multipliers);
        true
    }

    /// Whether the step is so short (about ε^¼) that its multipliers may verify the point as it is. The exact
    /// model, whose iterations are dear, also shows them for a point that is not quite feasible.
    pub(super) fn may_be_verified(&self, run: &Run<'_, F>) -> bool {
        self.at.step.length <= F::by_precision(3e-2, 1e-4) * self.at.model.magnitude.max(F::ONE)
            && (self.hessian == Hessian::Exact || run.infeasibility() <= F::ONE)
    }

    /// Looks for an acceptable trial point.
    pub(super) fn search(&mut self, run: &mut Run<'_, F>) -> Flow<Attempt> {
        if self.hessian == Hessian::Bfgs {
            return self.line_search.search(&mut self.at, &mut self.quasi_newton, run);
        }
        let attempt = self.region.search(&mut self.at, &mut self.newton, run)?;
        self.at.model.unscale(&self.at.step.multipliers, F::ONE, &mut self.at.multipliers);
        if !self.region.was_inside {
            run.vouch_for_curvature(false);
        }
        Ok(attempt)
    }

    /// Moves to the trial point.
    pub(super) fn advance(&mut self, run: &mut Run<'_, F>) {
        if self.hessian == Hessian::Bfgs {
            self.at.measure_secant(run);
            if self.may_renew() {
                run.vouch_for_curvature(self.renewal.follow(self.line_search.length * self.at.step.length));
            }
        }
        self.at.advance(run);
    }

    /// A minimax problem has one variable more, which has no curvature.
    fn may_renew(&self) -> bool {
        self.may_be_exact && self.at.model.variables() == self.at.current.x.len()
    }

    /// Lets the quasi-Newton matrix learn from the last move, or from the second derivatives.
    pub(super) fn update_hessian(&mut self, run: &mut Run<'_, F>) -> Flow {
        if self.hessian == Hessian::Bfgs {
            let misfit = self.quasi_newton.observe(&self.at.model, &self.at.secant);
            let is_due = self.may_renew() && self.renewal.is_due(&self.at, misfit);
            if !(is_due && self.renewal.attempt(&self.at, &mut self.quasi_newton, run)?) {
                self.quasi_newton.update();
            }
        }
        Ok(())
    }

    /// One iteration of the restoration phase.
    pub(super) fn restore(&mut self, run: &mut Run<'_, F>) -> Flow {
        let Self { at, newton, region, restoration, .. } = self;
        run.vouch_for_curvature(false);
        if restoration.step(at, newton, region, self.may_be_exact, run)? == Attempt::Failed {
            return self.retry(run);
        }
        at.advance(run);
        at.multipliers.fill(F::ZERO);
        at.weigh_top_function(run.description);
        run.check(&at.current, &at.multipliers)?;

        let pair = (at.model.violation, at.model.objective);
        let has_gained = pair.0 <= F::of(RESTORED) * restoration.first_violation;
        if run.infeasibility() <= F::ONE || restoration.was_consistent && has_gained && region.filter.accepts(pair) {
            restoration.is_active = false;
            if !region.filter.accepts(pair) {
                region.reset_filter(pair.0);
            }
            if self.hessian == Hessian::Bfgs {
                self.prepare(run);
            }
        } else if restoration.is_slow() && self.recovery.may_interrupt() {
            self.leave_restoration(run);
        }
        Ok(())
    }
}

//! What to do when the iteration cannot go on. Each remedy is bounded, and the last is to say so.
//!
//! | Trouble | Remedies, in order |
//! |---|---|
//! | no step, at an infeasible point | restore feasibility |
//! | no step otherwise | scale again and restart the model; change the model; start again to each side; conclude |
//! | a local minimum of the violation | go back to a feasible point; start again nearby; report infeasibility |

use serde::{Deserialize, Serialize};

use super::iterate::Attempt;
use super::start::{nudge, settle};
use super::{Hessian, Memory};
use crate::ad::Real;
use crate::linalg::assign;
use crate::optimality::nearly;
use crate::run::{Exit, Flow, Run};
use crate::solution::Status;

/// Steps lost in rounding, with no gain in the optimality conditions, that count as a stall.
const MOST_IDLE: u32 = 6;

/// Restarts in a run.
const MOST_RESTARTS: u64 = 12;

/// How far from a local minimum of the violation (positive) or from the start (negative) to begin again.
const RETRIES: [f64; 6] = [0.0, 0.03, -0.1, 1.0, -1.0, -3.0];

/// The iterations that a model has at first before the other takes over.
const TURN: u64 = 150;

/// Descent on the violation can creep along a valley, or settle in a hollow, that Newton's method
/// would leap. So a run that has restarted and never been feasible takes this many steps unjudged.
const BOLD_STEPS: u32 = 40;

/// The sum of violations is worth minimising only if no constraint has grown this many times steeper since it was scaled.
const STALE: f64 = 30.0;

/// Slow restoration phases are broken off only during this many restarts.
const MOST_INTERRUPTIONS: u64 = 3;

/// How far to each side of a point that cannot be verified to begin again; 0 is the start.
const ASIDE: [f64; 3] = [0.1, -0.1, 0.0];

/// The trust region's radius on beginning again, so as not to leap back to the same trouble.
const CAUTIOUS_RADIUS: f64 = 0.3;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Recovery<F> {
    /// The user's start.
    origin: Vec<F>,
    /// Whether the other Hessian model may be used.
    may_change_model: bool,
    idle: u32,
    least_error: F,
    /// Restarts since the objective last fell, and the objective then.
    fruitless: u32,
    objective: F,
    retries: u32,
    sidesteps: u32,
    /// Whether the restart to come follows a stall at the latest iterate.
    pub has_stalled: bool,
    pub restarts: u64,
    /// Iterations since the last restart.
    pub age: u64,
}

impl<F: Real> Recovery<F> {
    pub fn reset(&mut self, start: &[F], may_change_model: bool) {
        assign(&mut self.origin, start);
        (self.sidesteps, self.has_stalled) = (0, false);
        (self.idle, self.fruitless, self.retries, self.restarts, self.age) = (0, 0, 0, 0, 0);
        (self.least_error, self.objective, self.may_change_model) = (F::INFINITY, F::INFINITY, may_change_model);
    }

    /// Whether BFGS is having the first turn, with the exact model still to come.
    fn is_opening(&self, hessian: Hessian) -> bool {
        self.may_change_model && self.restarts == 0 && hessian == Hessian::Bfgs
    }

    /// Whether this model has had its turn. Each turn is longer than the one before.
    pub fn is_crawling(&self, hessian: Hessian, run: &Run<'_, F>) -> bool {
        // BFGS needs about as many steps as there are variables to learn the curvature.
        let turn =
            if self.is_opening(hessian) { 30 + 2 * self.origin.len() as u64 } else { TURN * (1 + self.restarts) };
        self.age > turn && (self.may_change_model || run.best_feasible().is_none())
    }

    /// Whether a slow restoration phase may be broken off, which must not go on for ever.
    pub fn may_interrupt(&self) -> bool {
        self.restarts < MOST_INTERRUPTIONS
    }

    /// Notes a move, and says whether the moves have stopped getting anywhere.
    pub fn is_idling(&mut self, attempt: Attempt, run: &Run<'_, F>) -> bool {
        let error = run.infeasibility().max(run.unsteadiness());
        self.age += 1;
        if error < F::of(0.5) * self.least_error {
            (self.least_error, self.idle) = (error, 0);
        } else if attempt == Attempt::Drifted || run.is_degenerate() && run.infeasibility() <= nearly() {
            self.idle += 1;
        }
        self.idle >= MOST_IDLE
    }
}

impl<F: Real> Memory<F> {
    /// After the main iteration has found no step.
    pub(super) fn recover(&mut self, attempt: Attempt, run: &mut Run<'_, F>) -> Flow {
        let is_infeasible = run.infeasibility() > F::ONE && self.at.model.violation > F::ZERO;
        if is_infeasible && attempt != Attempt::Drifted {
            if self.at.model.steepest > F::of(STALE) {
                self.prepare(run);
            }
            let Self { at, newton, region, restoration, .. } = self;
            region.filter.add((at.model.violation, at.model.objective));
            region.radius = if self.hessian == Hessian::Exact { region.radius.max(F::of(1e-2)) } else { F::ONE };
            restoration.begin(at, newton, region);
            return Ok(());
        }
        run.vouch_for_curvature(false);
        // A line search stalls on the floor of a narrow valley, where rounding could pass for the cause.
        if self.recovery.is_opening(self.hessian) {
            self.change_course(run);
            return Ok(());
        }
        run.try_to_conclude(&self.at.current, &self.at.multipliers)?;
        let recovery = &mut self.recovery;
        let objective = self.at.current.objective(run.description);
        let has_gained = objective < recovery.objective - F::EPSILON.sqrt() * objective.abs();
        recovery.fruitless = if has_gained { 0 } else { recovery.fruitless + 1 };
        recovery.objective = recovery.objective.min(objective);
        if run.is_degenerate()
            || recovery.restarts >= MOST_RESTARTS
            || recovery.fruitless > u32::from(recovery.may_change_model)
        {
            return self.step_aside(run);
        }
        recovery.has_stalled = true;
        if recovery.fruitless > 0 || recovery.restarts % 2 == 1 {
            self.change_model();
        }
        self.restart(run);
        Ok(())
    }

    /// After the restoration phase has reached a local minimum of the violation.
    pub(super) fn retry(&mut self, run: &mut Run<'_, F>) -> Flow {
        self.restoration.is_active = false;
        if run.infeasibility() <= nearly() {
            return self.recover(Attempt::Drifted, run);
        }
        let Some(&distance) = RETRIES.get(self.recovery.retries as usize) else {
            return Err(if run.best_feasible().is_some() { Exit::STALLED } else { Exit::INFEASIBLE });
        };
        self.recovery.retries += 1;
        let x = &mut self.at.current.x;
        if distance <= 0.0 {
            x.copy_from_slice(run.best_feasible().unwrap_or(&self.recovery.origin));
        }
        nudge(x, F::of(distance), self.recovery.retries, run);
        if distance <= 0.0 {
            self.change_model();
        }
        if self.start_again(run)? { Ok(()) } else { self.retry(run) }
    }

    /// The last resort: the best point may be one where constraints touch, which the iteration can
    /// reach but not pass. Begins again to each side of it.
    fn step_aside(&mut self, run: &mut Run<'_, F>) -> Flow {
        let (Some(&distance), Some(best)) = (ASIDE.get(self.recovery.sidesteps as usize), run.best_feasible()) else {
            return Err(run.give_up());
        };
        self.recovery.sidesteps += 1;
        self.at.current.x.copy_from_slice(if distance == 0.0 { &self.recovery.origin } else { best });
        if distance == 0.0 && self.recovery.may_change_model {
            self.hessian = Hessian::Bfgs;
        }
        nudge(&mut self.at.current.x, F::of(distance), 0, run);
        if self.start_again(run)? { Ok(()) } else { self.step_aside(run) }
    }

    /// Begins again near the current `x`. False if the functions are not finite there.
    fn start_again(&mut self, run: &mut Run<'_, F>) -> Flow<bool> {
        match settle(&mut self.at, self.quasi_newton.engine(), run) {
            Err(exit) if exit.status() == Some(Status::NotFinite) => return Ok(false),
            result => result?,
        }
        self.at.multipliers.fill(F::ZERO);
        self.restart(run);
        self.region.radius = F::of(CAUTIOUS_RADIUS);
        run.vouch_for_curvature(false);
        run.check(&self.at.current, &self.at.multipliers).map(|()| true)
    }

    /// After a model has had its turn.
    pub(super) fn change_course(&mut self, run: &Run<'_, F>) {
        self.change_model();
        self.restart(run);
    }

    /// After a slow restoration phase: the line search, which needs no trust region, often does better.
    pub(super) fn leave_restoration(&mut self, run: &Run<'_, F>) {
        if self.recovery.may_change_model {
            self.hessian = Hessian::Bfgs;
        }
        self.restart(run);
        self.line_search.bold_steps = 0;
    }

    fn change_model(&mut self) {
        if self.recovery.may_change_model {
            self.hessian = if self.hessian == Hessian::Exact { Hessian::Bfgs } else { Hessian::Exact };
        }
    }

    fn restart(&mut self, run: &Run<'_, F>) {
        self.recovery.restarts += 1;
        (self.recovery.idle, self.recovery.least_error, self.recovery.age) = (0, F::INFINITY, 0);
        self.prepare(run);
        if run.best_feasible().is_none() && !self.recovery.restarts.is_multiple_of(4) {
            self.line_search.bold_steps = BOLD_STEPS;
        }
    }
}

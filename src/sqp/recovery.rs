//! What to do when the iteration cannot go on. Each remedy is bounded, and the last is to say so.
//!
//! | Trouble | Remedies, in order |
//! |---|---|
//! | slow progress | change the strategy |
//! | no step, at a feasible point | scale again and restart; change the strategy; start again to each side; give up |
//! | a local minimum of the violation | start again near it, and near the user's start; report infeasibility |
//!
//! This file only chooses. The supervisor carries out.

use serde::{Deserialize, Serialize};

use super::iterate::Iterate;
use super::strategy::{Kind, Outcome};
use crate::ad::Real;
use crate::linalg::assign;
use crate::optimality::nearly;
use crate::parts::start::perturb;
use crate::problem::Point;
use crate::run::{Flow, Run};

/// Steps lost in rounding, with no gain in the optimality conditions, that count as a stall. Fewer would stop
/// BFGS in the last few steps of its convergence, which the objective's digits no longer show.
const MOST_IDLE: u32 = 6;

/// Restarts after stalls, which would otherwise go on for as long as each gained a little.
const MOST_RESTARTS: u64 = 12;

/// The iterations that a strategy has at first before the other takes over. Newton's method seldom needs half
/// as many where it is going to succeed.
const TURN: u64 = 150;

/// Slow restoration phases are broken off only during this many restarts, so that one can reach its minimum.
const MOST_INTERRUPTIONS: u64 = 3;

/// The iterations that the line search has when the trust region is likely to do better than more of them. BFGS needs
/// about as many steps as there are variables to learn the curvature.
pub fn brief_turn(variables: usize) -> u32 {
    30 + 2 * variables as u32
}

/// The place from which to start again.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Anchor {
    Current,
    /// The best feasible iterate, or the user's start if there has been none.
    Best,
    Start,
}

/// A new start, at about `distance` units from its anchor.
#[derive(Clone, Copy, Debug)]
pub struct Relocation {
    pub anchor: Anchor,
    pub distance: f64,
    /// Sets this move apart from others of the same distance.
    pub seed: u32,
    /// The strategy to go on with, if there is a choice.
    pub strategy: Kind,
}

/// After a local minimum of the violation. The other strategy takes another path from the same start, so that
/// comes first. A short move from the minimum leaves it if it is only a saddle, and a long one if its basin is
/// small. The rest look for another basin around the start, ever farther off.
const RETRIES: [(Anchor, f64); 6] = [
    (Anchor::Best, 0.0),
    (Anchor::Current, 0.03),
    (Anchor::Best, -0.1),
    (Anchor::Current, 1.0),
    (Anchor::Best, -1.0),
    (Anchor::Best, -3.0),
];

/// After a point that cannot be verified. Constraints may only touch there, so that the iteration can reach it but
/// not pass it; a start to either side of it is beyond the trouble. Failing that, the line search may avoid it.
const SIDESTEPS: [(Anchor, f64); 3] = [(Anchor::Best, 0.1), (Anchor::Best, -0.1), (Anchor::Start, 0.0)];

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Recovery<F> {
    /// The user's start, and the units there.
    start: Vec<F>,
    start_units: Vec<F>,
    /// The first local minimum of the violation, with its multipliers. Empty if there has been none.
    least: Point<F>,
    least_multipliers: Vec<F>,
    may_switch: bool,
    idle: u32,
    least_error: F,
    /// Stalls since the objective last fell, and the objective then.
    fruitless: u32,
    objective: F,
    retries: u32,
    sidesteps: u32,
    pub restarts: u64,
    /// Iterations since the last restart.
    age: u64,
}

impl<F: Real> Recovery<F> {
    pub fn reset(&mut self, start: &[F], units: &[F], may_switch: bool) {
        assign(&mut self.start, start);
        assign(&mut self.start_units, units);
        self.least.x.clear();
        (self.idle, self.fruitless, self.retries, self.sidesteps, self.restarts, self.age) = (0, 0, 0, 0, 0, 0);
        (self.least_error, self.objective, self.may_switch) = (F::INFINITY, F::INFINITY, may_switch);
    }

    /// Whether it has been reset for this many variables.
    pub fn suits(&self, variables: usize) -> bool {
        self.start.len() == variables
    }

    /// After the check has found a better point. A least violation that it has refuted is of no more interest.
    pub fn note_better_point(&mut self) {
        (self.idle, self.least_error, self.fruitless) = (0, F::INFINITY, 0);
        self.least.x.clear();
    }

    pub fn note_restart(&mut self) {
        self.restarts += 1;
        (self.idle, self.least_error, self.age) = (0, F::INFINITY, 0);
    }

    /// Whether the line search is having the first turn, with the trust region still to come.
    pub fn is_opening(&self, active: Kind) -> bool {
        self.may_switch && self.restarts == 0 && active == Kind::LineSearch
    }

    /// Whether this strategy has had its turn. Each turn is longer than the one before, so that a problem that is
    /// simply long is not restarted for ever.
    pub fn is_turn_over(&self, active: Kind, run: &Run<'_, F>) -> bool {
        // Without nonlinear constraints, what makes a run long is a curved valley, which the trust region follows
        // better.
        let is_brief =
            self.may_switch && active == Kind::LineSearch && (self.restarts == 0 || run.description.nonlinear == 0);
        let turn = if is_brief { brief_turn(self.start.len()).into() } else { TURN } * (1 + self.restarts);
        self.age > turn && (self.may_switch || run.best_feasible().is_none())
    }

    /// Whether a slow restoration phase may be broken off.
    pub fn may_interrupt(&self) -> bool {
        self.restarts < MOST_INTERRUPTIONS
    }

    /// Whether to try whole steps, because no restart has led to a feasible point. Every fourth does without,
    /// in case it is those steps that lead astray.
    pub fn calls_for_boldness(&self, run: &Run<'_, F>) -> bool {
        run.best_feasible().is_none() && !self.restarts.is_multiple_of(4)
    }

    /// Notes a move, and says whether the moves have stopped getting anywhere.
    pub fn is_idling(&mut self, outcome: Outcome, at: &Iterate<F>, run: &Run<'_, F>) -> bool {
        let error = run.infeasibility().max(run.dual_infeasibility());
        self.age += 1;
        if error < F::of(0.5) * self.least_error {
            (self.least_error, self.idle) = (error, 0);
        } else if outcome == Outcome::LostInRounding || at.is_degenerate() && run.infeasibility() <= nearly() {
            self.idle += 1;
        }
        self.idle >= MOST_IDLE
    }

    /// After a stall: the strategy with which to restart at the same point, if that is worthwhile.
    pub fn after_stall(&mut self, at: &Iterate<F>, active: Kind, run: &Run<'_, F>) -> Option<Kind> {
        let objective = at.current.objective(run.description);
        let has_gained = objective < self.objective - F::EPSILON.sqrt() * objective.abs();
        self.fruitless = if has_gained { 0 } else { self.fruitless + 1 };
        self.objective = self.objective.min(objective);
        // Each strategy may fail once at the same point.
        if at.is_degenerate() || self.restarts >= MOST_RESTARTS || self.fruitless > u32::from(self.may_switch) {
            return None;
        }
        // New units alone often cure a stall, so a strategy that is still gaining has two tries in a row.
        Some(if self.fruitless > 0 || self.restarts % 2 == 1 { active.other() } else { active })
    }

    /// The next place to try after a local minimum of the violation.
    pub fn next_retry(&mut self, active: Kind) -> Option<Relocation> {
        let &(anchor, distance) = RETRIES.get(self.retries as usize)?;
        self.retries += 1;
        let strategy = if anchor == Anchor::Current { active } else { active.other() };
        Some(Relocation { anchor, distance, seed: self.retries, strategy })
    }

    /// The next place to try after a feasible point that cannot be verified.
    pub fn next_sidestep(&mut self, active: Kind, run: &Run<'_, F>) -> Option<Relocation> {
        let (&(anchor, distance), _) = SIDESTEPS.get(self.sidesteps as usize).zip(run.best_feasible())?;
        self.sidesteps += 1;
        let strategy = if anchor == Anchor::Start { Kind::LineSearch } else { active };
        Some(Relocation { anchor, distance, seed: 0, strategy })
    }

    /// Keeps a local minimum of the violation, if it is the first. That is the nearest to the user's start, so its
    /// conflict is the one that the user is most likely to recognise.
    pub fn note_least_violation(&mut self, at: &Iterate<F>) {
        if self.least.x.is_empty() {
            self.least.assign(&at.current);
            assign(&mut self.least_multipliers, &at.multipliers);
        }
    }

    /// Has the check verify that minimum, if there has been one.
    pub fn try_infeasible(&self, run: &mut Run<'_, F>) -> Flow {
        if self.least.x.is_empty() { Ok(()) } else { run.try_infeasible(&self.least, &self.least_multipliers) }
    }

    /// Moves the current point. True if it is now near the user's start.
    pub fn relocate(&self, to: Relocation, at: &mut Iterate<F>, run: &Run<'_, F>) -> bool {
        let (x, best) = (&mut at.current.x, run.best_feasible());
        let is_near_start = to.anchor == Anchor::Start || to.anchor == Anchor::Best && best.is_none();
        if to.anchor != Anchor::Current {
            x.copy_from_slice(best.filter(|_| !is_near_start).unwrap_or(&self.start));
        }
        let units = if is_near_start { &self.start_units } else { &at.model.units };
        perturb(run.description, units, (F::of(to.distance), to.seed), x);
        is_near_start
    }
}

//! Stage 1: try the step of the linear model, and adjust the radius by how well the model foretold it.

use serde::{Deserialize, Serialize};

use super::hessian::Hessian;
use crate::ad::Real;
use crate::minimax::iterate::Iterate;
use crate::minimax::model::Member;
use crate::run::{Flow, Run};

/// The parts of the predicted decrease above which a step is accepted, the radius is kept, and it grows.
const ACCEPTABLE: f64 = 0.01;
const FAIR: f64 = 0.25;
const GOOD: f64 = 0.75;

/// The new radius as a multiple of a poor step, and of a good one.
const SHRINK: f64 = 0.25;
pub(super) const GROW: f64 = 2.0;

/// Before stage 2, the Hessian estimate gets a step for each variable, up to this many.
const MOST_LESSONS: usize = 5;

/// Stage 2 begins this many steps late if the active set does not settle, as on a finely sampled curve.
const PATIENCE: u32 = 10;

/// What became of a step.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Fate {
    Accepted,
    Rejected,
    /// It is too short to tell anything.
    Futile,
}

/// The radius, and the record of active sets.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct TrustRegion<F> {
    pub radius: F,
    pub initial_radius: F,
    /// Whether the last step shrank the radius.
    has_shrunk: bool,
    /// The active set of the last accepted step, and the number of steps in a row that have had it.
    active: Vec<Member>,
    settled: u32,
    /// The accepted steps since the stage began.
    steps: u32,
    /// Whether stage 2 has run.
    has_returned: bool,
}

impl<F: Real> TrustRegion<F> {
    pub fn reset(&mut self, n: usize, radius: F) {
        let mut active = std::mem::take(&mut self.active);
        active.clear();
        active.reserve(n + 1);
        *self = Self { radius, initial_radius: radius, active, ..Self::default() };
    }

    /// Takes over from stage 2, whose last useful step had this length.
    pub fn resume(&mut self, length: F) {
        self.radius = self.radius.max(length / F::of(GROW));
        (self.settled, self.steps, self.has_returned) = (1, 0, true);
    }

    /// Whether stage 2 has yet to be tried from the current point.
    pub fn is_untried(&self) -> bool {
        !self.has_returned || self.steps > 0
    }

    /// The rule for switching to stage 2, after an accepted step.
    pub fn is_ready_to_switch(&self, n: usize, switch_after: u32) -> bool {
        let has_learnt = self.has_returned || self.steps as usize >= n.min(MOST_LESSONS);
        self.settled >= switch_after && has_learnt || self.steps > switch_after.saturating_add(PATIENCE)
    }

    /// Tries the planned step. The Hessian estimate learns from it even if it is rejected.
    pub fn step(
        &mut self,
        run: &mut Run<'_, F>,
        iterate: &mut Iterate<F>,
        hessian: &mut Hessian<F>,
        noise: F,
    ) -> Flow<Fate> {
        let description = run.description;
        let (predicted, length) = (iterate.gain(description), iterate.scaling.length(&iterate.set.step));
        let is_worth_trying = predicted > if self.has_shrunk { noise } else { -noise };
        if !(is_worth_trying && iterate.place_trial(description, F::ONE)) {
            return Ok(Fate::Futile);
        }
        let mut actual = -iterate.evaluate_trial(run)?;
        if actual.is_finite() && run.differentiate(&mut iterate.trial)? {
            iterate.measure_move(description);
            hessian.update(iterate);
        } else {
            actual = -F::INFINITY;
        }

        // Where both decreases are lost in rounding, the model is trusted.
        let achieves = |part: f64| actual + noise > F::of(part) * (predicted + noise);
        if !achieves(FAIR) {
            self.radius = F::of(SHRINK) * length;
        } else if achieves(GOOD) && !self.has_shrunk {
            self.radius = F::of(GROW) * length;
        }
        self.has_shrunk = !achieves(FAIR);
        if !achieves(ACCEPTABLE) {
            return Ok(Fate::Rejected);
        }

        self.settled = if iterate.set.is_just(&self.active) { self.settled.saturating_add(1) } else { 1 };
        self.steps = self.steps.saturating_add(1);
        iterate.set.list(&mut self.active);
        iterate.accept(description);
        iterate.update_scaling(description);
        Ok(Fate::Accepted)
    }
}

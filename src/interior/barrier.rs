//! The choice of the barrier parameter `μ` (Nocedal, Wächter and Waltz 2009).
//!
//! While the iterates make progress, `μ` is *free*: each iteration chooses it by Mehrotra's probing. Otherwise it is
//! held until its barrier problem is roughly solved, and then lowered, as Fiacco and McCormick do. An iterate makes
//! progress if it passes a filter of the objective and the violation.

use serde::{Deserialize, Serialize};

use super::state::State;
use crate::ad::Real;
use crate::parts::filter::{Filter, Pair};

/// The margin by which an iterate must pass the filter, as a part of its error.
const MARGIN: f64 = 1e-5;

/// A barrier problem is solved when its error is this many times `μ`, which then falls to this part or this power.
const SOLVED: f64 = 10.0;
const FALL: f64 = 0.2;
const FALL_POWER: f64 = 1.5;

/// `μ` is held at this part of the mean `gap × z`.
const HELD_PART: f64 = 0.8;

/// Probing multiplies the mean `gap × z` by a factor in this range, and never goes beyond a multiple of the first mean.
const LEAST_FACTOR: f64 = 1e-6;
const MOST_FACTOR: f64 = 100.0;
const MOST_GROWTH: f64 = 1e3;

/// Nor does it lower `μ` below this part of the other errors. An iterate that hugs the boundary too early crawls along it.
const LEAST_SHARE: f64 = 1e-2;

/// Mehrotra's corrector is used if the probing step can go this far. A shorter one predicts nothing.
const CORRECTS_FROM: f64 = 0.1;

/// A step may always go this part of the way to the boundary.
const LEAST_FRACTION: f64 = 0.99;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Barrier<F> {
    pub value: F,
    pub is_free: bool,
    most: F,
    filter: Filter<F>,
}

impl<F: Real> Barrier<F> {
    pub fn reset(&mut self, state: &State<F>, value: F, is_free: bool) {
        (self.value, self.is_free) = (value, is_free);
        self.most = F::of(MOST_GROWTH) * state.errors.complementarity.max(value);
        self.filter.reset(F::INFINITY, F::of(MARGIN));
    }

    /// The part of the way to the boundary that a step may go.
    pub fn fraction(&self) -> F {
        (F::ONE - self.value).max(F::of(LEAST_FRACTION)).min(F::ONE - F::EPSILON.sqrt())
    }

    /// Looks at a new iterate, and frees, holds or lowers `μ`. `is_stuck` says that the last step moved nothing.
    pub fn review(&mut self, state: &State<F>, least: F, mut is_stuck: bool) {
        let errors = &state.errors;
        let pair = Pair { violation: state.primal.violation(), objective: state.primal.objective };
        let is_solved = |value: F| errors.at(value) <= F::of(SOLVED) * value;
        if self.filter.accepts(pair) && if self.is_free { !is_stuck } else { is_solved(self.value) } {
            let margin = F::of(MARGIN) * errors.at(F::ZERO).min(F::ONE);
            self.filter.add(Pair { violation: pair.violation - margin, objective: pair.objective - margin });
            self.is_free = true;
        } else if self.is_free {
            (self.is_free, self.value) = (false, (F::of(HELD_PART) * errors.complementarity).min(self.most).max(least));
        } else {
            while self.value > least && (std::mem::take(&mut is_stuck) || is_solved(self.value)) {
                self.value = (F::of(FALL) * self.value).min(self.value.powf(F::of(FALL_POWER))).max(least);
            }
        }
    }

    /// Chooses `μ` if it is free, and sets the targets. The system must have been factorised. Says whether the targets
    /// have a corrector in them.
    pub fn aim(&mut self, state: &mut State<F>, least: F) -> bool {
        if state.form.bounds.is_empty() {
            self.value = least;
        } else if self.is_free && state.newton.shifts.primal == F::ZERO {
            return self.probe(state, least);
        } else if self.is_free && state.errors.at(self.value) <= self.value {
            // A shifted step is short, so it meets no bound, and probing would take that for a sign of convergence.
            self.value = (F::of(FALL) * self.value).max(least);
        }
        state.aim_at(self.value);
        false
    }

    /// Lowers `μ` by the cube of what the step for `μ = 0` would gain (Mehrotra 1992).
    fn probe(&mut self, state: &mut State<F>, least: F) -> bool {
        state.aim_at(F::ZERO);
        state.estimate_step();
        let State { primal, dual, step, errors, targets, .. } = state;
        let (mean, lengths) = (errors.complementarity, step.lengths(primal, dual, F::ONE));
        let ratio = step.complementarity_after(primal, dual, lengths) / mean;
        let factor = ratio.powi(3).min(F::of(MOST_FACTOR)).max(F::of(LEAST_FACTOR));
        let share = (F::of(LEAST_SHARE) * (errors.primal_square + errors.dual_square).sqrt()).min(mean);
        self.value = (factor * mean).max(share).min(self.most).max(least);
        let corrects = lengths.0.min(lengths.1) >= F::of(CORRECTS_FROM);
        for (target, (&gap, &z)) in targets.iter_mut().zip(step.gaps.iter().zip(&step.z)) {
            *target = if corrects { self.value - gap * z } else { self.value };
        }
        corrects
    }
}

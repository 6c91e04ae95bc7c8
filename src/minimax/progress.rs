//! Whether a run still makes progress, and when it should try another [norm](super::scaling).

use serde::{Deserialize, Serialize};

use crate::ad::Real;

/// A method is stuck after this many steps in a row that improve neither the objective, beyond
/// rounding, nor the dual residual.
const MOST_IDLE: u32 = 6;

/// The dual residual has improved if it is below this part of the least so far.
const IMPROVED: f64 = 0.9;

/// A run is slow after this many steps in one norm, and so many more for each variable: a quasi-Newton method
/// seldom needs more. The allowance doubles each time, so that a problem that is slow in every norm loses little.
const PATIENCE: (usize, usize) = (30, 10);

/// The record of a run's progress.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Progress<F> {
    best: Option<Best<F>>,
    /// The steps in the present norm, and the number that count as slow.
    steps: usize,
    patience: usize,
    /// The objective when the norm last changed, and the changes in a row that have found it no lower.
    changed_at: Option<F>,
    futile_changes: u32,
}

/// The best that the run has done, and the number of steps since.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Best<F> {
    objective: F,
    residual: F,
    idle: u32,
}

impl<F: Real> Progress<F> {
    pub fn new(variables: usize) -> Self {
        Self { patience: PATIENCE.0 + PATIENCE.1 * variables, ..Self::default() }
    }

    /// Counts a step to a point with this objective and dual residual, and says whether the method is stuck.
    pub fn is_stuck(&mut self, objective: F, residual: F, noise: F) -> bool {
        let best = match self.best {
            Some(best) if objective >= best.objective - noise && residual < F::of(IMPROVED) * best.residual => {
                Best { residual, idle: 0, ..best }
            }
            Some(best) if objective >= best.objective - noise => Best { idle: best.idle + 1, ..best },
            _ => Best { objective, residual, idle: 0 },
        };
        self.best = Some(best);
        self.steps += 1;
        best.idle > 0 && best.idle % MOST_IDLE == 0
    }

    /// Whether the run has been stuck before in this norm, and has made no progress since.
    pub fn is_stuck_again(&self) -> bool {
        self.best.is_some_and(|best| best.idle > MOST_IDLE)
    }

    /// Whether the run has just become slow.
    pub fn has_become_slow(&mut self) -> bool {
        let is_slow = self.steps >= self.patience;
        if is_slow {
            self.patience = self.patience.saturating_mul(2);
        }
        is_slow
    }

    /// Whether the norm has never changed.
    pub fn is_in_first_norm(&self) -> bool {
        self.changed_at.is_none()
    }

    /// The number of norms that have been left at this objective.
    pub fn futile_changes(&self, objective: F, noise: F) -> u32 {
        if self.changed_at.is_some_and(|before| objective >= before - noise) { self.futile_changes } else { 0 }
    }

    /// Notes a change of norm.
    pub fn note_change(&mut self, objective: F, noise: F) {
        self.futile_changes = self.futile_changes(objective, noise) + 1;
        (self.changed_at, self.best, self.steps) = (Some(objective), None, 0);
    }
}

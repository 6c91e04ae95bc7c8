//! The filter of Fletcher and Leyffer (2002): pairs of violation `θ` and objective `f`, none better than
//! another in both. A point is acceptable if, against each pair `(θₖ, fₖ)`,
//!
//! ```text
//! θ < (1 − γ) θₖ   or   f ≤ fₖ − γ θ,
//! ```
//!
//! which is the sloping envelope of Chin and Fletcher (2003). Each method chooses its margin `γ`.

use serde::{Deserialize, Serialize};

use crate::ad::Real;

/// The most pairs that are kept, so that the filter never allocates. When it is full, the pair of largest
/// violation becomes the limit on all violations, which excludes at least what that pair did.
const CAPACITY: usize = 50;

/// The two things that a step may improve.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Pair<F> {
    pub violation: F,
    pub objective: F,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Filter<F> {
    pairs: Vec<Pair<F>>,
    /// No point with a larger violation is acceptable.
    limit: F,
    margin: F,
}

impl<F: Real> Filter<F> {
    /// Becomes empty, but for a limit on the violation.
    pub fn reset(&mut self, limit: F, margin: F) {
        debug_assert!(F::ZERO < margin && margin < F::ONE);
        self.pairs.clear();
        self.pairs.reserve(CAPACITY + 1);
        (self.limit, self.margin) = (limit, margin);
    }

    /// Whether `point` is better than `pair` in one respect, by the margin. NaN improves on nothing.
    pub fn improves_on(&self, point: Pair<F>, pair: Pair<F>) -> bool {
        point.violation < (F::ONE - self.margin) * pair.violation
            || point.objective <= pair.objective - self.margin * point.violation
    }

    pub fn accepts(&self, point: Pair<F>) -> bool {
        point.violation <= self.limit && self.pairs.iter().all(|&pair| self.improves_on(point, pair))
    }

    /// Adds a pair, and drops those that it dominates.
    pub fn add(&mut self, pair: Pair<F>) {
        self.pairs.retain(|old| old.violation < pair.violation || old.objective < pair.objective);
        self.pairs.push(pair);
        if self.pairs.len() > CAPACITY {
            let violation = |k: usize| self.pairs[k].violation;
            let worst =
                (0..self.pairs.len()).fold(0, |worst, k| if violation(k) > violation(worst) { k } else { worst });
            self.limit = self.pairs.swap_remove(worst).violation;
        }
    }
}

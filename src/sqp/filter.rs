//! The filter of Fletcher and Leyffer (2002): pairs of violation and objective, none better than
//! another in both. A point is acceptable if it beats each pair in one or the other, by a margin.

use serde::{Deserialize, Serialize};

use crate::ad::Real;

/// A violation must fall to this part of a pair's, or else the objective by the rest of it times the violation.
const ENVELOPE: f64 = 0.999;

/// When full, the pair of largest violation becomes the limit on all violations.
const CAPACITY: usize = 50;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Filter<F> {
    /// (violation, objective)
    pairs: Vec<(F, F)>,
    limit: F,
}

/// Whether `point` beats `pair`.
pub fn beats<F: Real>(point: (F, F), pair: (F, F)) -> bool {
    point.0 < F::of(ENVELOPE) * pair.0 || point.1 <= pair.1 - F::of(1.0 - ENVELOPE) * point.0
}

impl<F: Real> Filter<F> {
    /// Becomes empty, but for a limit on the violation.
    pub fn reset(&mut self, limit: F) {
        self.pairs.clear();
        self.pairs.reserve(CAPACITY + 1);
        self.limit = limit;
    }

    pub fn accepts(&self, point: (F, F)) -> bool {
        point.0 <= self.limit && self.pairs.iter().all(|&pair| beats(point, pair))
    }

    pub fn add(&mut self, pair: (F, F)) {
        self.pairs.retain(|old| old.0 < pair.0 || old.1 < pair.1);
        self.pairs.push(pair);
        if self.pairs.len() > CAPACITY {
            let worst =
                (0..self.pairs.len()).fold(0, |worst, k| if self.pairs[k].0 > self.pairs[worst].0 { k } else { worst });
            self.limit = self.pairs.swap_remove(worst).0;
        }
    }
}

//! The search for negative curvature among the [level](super::level) coordinates.

use serde::{Deserialize, Serialize};

use crate::linalg::{Element, axpy, dot, refill};
use crate::qp::fletcher::tolerance;

/// The most steps of coordinate descent from one edge.
const DESCENT_STEPS: usize = 64;

/// A held coordinate that can move without raising the function, to first order.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Level<F> {
    pub(super) constraint: usize,
    pub(super) sign: F,
    pub(super) is_two_way: bool,
    /// The square root of the error in its curvature.
    pub(super) noise: F,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Plateau<F: Element> {
    pub(super) levels: Vec<Level<F>>,
    /// `K`, by rows.
    pub(super) curvatures: Vec<F>,
    pub(super) weights: Vec<F>,
    /// `K` times the weights.
    pub(super) pull: Vec<F>,
}

impl<F: Element> Plateau<F> {
    pub fn reset(&mut self, n: usize) {
        self.levels.clear();
        self.levels.reserve(n);
        for (vector, room) in [(&mut self.curvatures, n * n), (&mut self.weights, n), (&mut self.pull, n)] {
            vector.clear();
            vector.reserve(room);
        }
    }

    /// Seeks `weights` of negative curvature in which the weight of edge `first` is `sign`.
    pub(super) fn descend_from(&mut self, first: usize, sign: F) -> bool {
        let count = self.levels.len();
        let row = |p: usize| &self.curvatures[p * count..][..count];
        refill(&mut self.weights, count, F::ZERO);
        refill(&mut self.pull, count, F::ZERO);
        let mut next = (first, sign);
        for _ in 0..DESCENT_STEPS {
            self.weights[next.0] += next.1;
            axpy(next.1, row(next.0), &mut self.pull);
            let curvature = dot(&self.weights, &self.pull);
            let noise: F = self.levels.iter().zip(&self.weights).map(|(level, w)| level.noise * w.abs()).sum();
            if curvature < -F::of(4.0) * noise * noise {
                return true;
            }
            let mut best = tolerance::rounding::<F>() * curvature.abs();
            next.1 = F::ZERO;
            for (p, level) in self.levels.iter().enumerate().filter(|&(p, _)| p != first) {
                let (pull, own) = (self.pull[p], row(p)[p]);
                if pull.abs() <= F::of(4.0) * level.noise * noise || pull == F::ZERO {
                    continue;
                }
                // Along an edge with no curvature of its own, go far enough to turn the total negative.
                let far = -(curvature.abs() / pull.abs() + F::ONE) * pull.signum();
                let step = if own > F::ZERO { -pull / own } else { far };
                let step = if level.is_two_way { step } else { step.max(-self.weights[p]) };
                let gain = -step * (pull + pull + own * step);
                if gain > best {
                    (best, next) = (gain, (p, step));
                }
            }
            if next.1 == F::ZERO {
                break;
            }
        }
        false
    }
}

//! The limited-memory BFGS estimate of Nocedal (1980), in the space of the superbasic variables.

use serde::{Deserialize, Serialize};

use crate::ad::Real;
use crate::linalg::{assign, axpy, dot, scale};

/// The steps remembered.
const MEMORY: usize = 12;

/// A step, and the change of the reduced gradient over it.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Pair<F> {
    step: Vec<F>,
    change: Vec<F>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Limited<F> {
    /// The newest is first, and `used` of them count.
    pairs: [Pair<F>; MEMORY],
    used: usize,
}

impl<F: Real> Limited<F> {
    pub fn clear(&mut self) {
        self.used = 0;
    }

    pub fn update(&mut self, step: &[F], change: &[F]) {
        self.pairs.rotate_right(1);
        assign(&mut self.pairs[0].step, step);
        assign(&mut self.pairs[0].change, change);
        self.used = MEMORY.min(self.used + 1);
    }

    /// Multiplies by the estimate's inverse. Pairs that lost their curvature with a variable are left out.
    pub fn solve(&self, typical: F, vector: &mut [F]) {
        let mut known = [(F::ZERO, F::ZERO); MEMORY];
        let pairs = &self.pairs[..self.used];
        for (Pair { step, change }, known) in pairs.iter().zip(&mut known) {
            let curvature = dot(step, change);
            if curvature > F::EPSILON.sqrt() * dot(change, change) / typical {
                *known = (curvature, dot(step, vector) / curvature);
                axpy(-known.1, change, vector);
            }
        }
        scale(typical.recip(), vector);
        for (Pair { step, change }, (curvature, weight)) in pairs.iter().zip(known).rev() {
            if curvature > F::ZERO {
                axpy(weight - dot(change, vector) / curvature, step, vector);
            }
        }
    }

    pub fn push(&mut self) {
        self.vectors().for_each(|vector| vector.push(F::ZERO));
    }

    pub fn remove(&mut self, k: usize) {
        self.vectors().for_each(|vector| _ = vector.remove(k));
    }

    /// Follows `Z ← Z (I + eₖvᵀ)`.
    pub fn exchange(&mut self, k: usize, v: &[F]) {
        for Pair { step, change } in &mut self.pairs[..self.used] {
            let moved = dot(v, step) / (F::ONE + v[k]);
            step[k] -= moved;
            axpy(change[k], v, change);
        }
    }

    fn vectors(&mut self) -> impl Iterator<Item = &mut Vec<F>> {
        self.pairs[..self.used].iter_mut().flat_map(|pair| [&mut pair.step, &mut pair.change])
    }
}

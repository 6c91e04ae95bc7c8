//! The radius of a trust region, which is a box in the scaled variables.

use serde::{Deserialize, Serialize};

use crate::ad::Real;

/// The part of the predicted decrease that a step must achieve. Any decrease is worth keeping, since its
/// evaluation has been paid for.
pub const SUFFICIENT: f64 = 1e-4;

/// A step shorter than this part of the radius was not stopped by the edge.
const INSIDE: f64 = 0.999;

/// The region doubles after a step to its edge that achieved this part of the predicted decrease.
const GOOD: f64 = 0.5;

/// After a rejection, the radius is between these parts of the step's length: short enough to give another
/// step, and not so short that one wild value ends the search.
const CUT: (f64, f64) = (0.2, 0.5);

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Radius<F>(pub F);

impl<F: Real> Radius<F> {
    /// Whether a step of this length ends short of the edge.
    pub fn contains(self, length: F) -> bool {
        length < F::of(INSIDE) * self.0
    }

    /// After a step has been accepted. `ratio` is its actual decrease over the predicted one.
    pub fn expand(&mut self, length: F, ratio: F) {
        if !self.contains(length) && ratio >= F::of(GOOD) {
            self.0 *= F::of(2.0);
        }
    }

    /// After one has been rejected. False if no shorter one could move variables of this magnitude.
    pub fn shrink(&mut self, length: F, ratio: F, magnitude: F) -> bool {
        // A quadratic model errs by the cube of the length, so this cut would leave an error of a quarter.
        let cut = if ratio < F::ZERO { (F::of(0.25) / (F::ONE - ratio)).cbrt() } else { F::ONE };
        self.0 = self.0.min(length) * cut.max(F::of(CUT.0)).min(F::of(CUT.1));
        self.0 > F::of(4.0) * F::EPSILON * magnitude.max(F::EPSILON.sqrt())
    }
}

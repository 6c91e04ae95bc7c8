//! The curvature of the violation where there are no second derivatives: a dense matrix with damped BFGS updates.

use serde::{Deserialize, Serialize};

use crate::ad::Real;
use crate::linalg::{Matrix, axpy, dot, refill, scale};
use crate::parts::damping::damping;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Estimate<F: Real> {
    pub matrix: Matrix<F>,
    product: Vec<F>,
}

impl<F: Real> Estimate<F> {
    /// Becomes this multiple of the identity.
    pub fn reset(&mut self, n: usize, multiple: F) {
        self.matrix.reset(n, n);
        (0..n).for_each(|j| self.matrix[(j, j)] = multiple);
        refill(&mut self.product, n, F::ZERO);
    }

    /// Learns from the step `s` and the change `y` of the gradient, which is overwritten.
    pub fn update(&mut self, s: &[F], y: &mut [F]) {
        self.matrix.multiply(0, s, &mut self.product);
        let (expected, found) = (dot(s, &self.product), dot(s, y));
        if !(expected.is_normal() && found.is_finite()) {
            return;
        }
        let theta = damping(expected, found);
        scale(theta, y);
        axpy(F::ONE - theta, &self.product, y);
        self.matrix.add_outer(0, -expected.recip(), &self.product, &self.product);
        self.matrix.add_outer(0, dot(s, y).recip(), y, y);
    }
}

//! The weighted sum of squares that stands for the loss near a point.
//!
//! Row `i` of the model is `√wᵢ ∇rᵢᵀd + ψᵢ / √wᵢ`, which gives the loss's own gradient for any positive weight. The
//! weight `ψ/r` of iteratively reweighted least squares bounds the loss from above, so it is safe far from the
//! solution, but converges linearly. Newton's weight `ρ″` is fast, but may be zero or negative. We take
//! `max(ρ″, caution × ψ/r)`, and lower the caution while steps do better than predicted (O'Leary 1990).

use serde::{Deserialize, Serialize};

use crate::ad::Real;
use crate::linalg::larger;
use crate::problem::Loss;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Weights<F> {
    /// `√w` and `ψ / √w` for each row. Both are empty if the loss is the square.
    roots: Vec<F>,
    sides: Vec<F>,
}

impl<F: Real> Weights<F> {
    pub fn update(&mut self, loss: Loss, caution: F, residuals: &[F]) {
        self.roots.clear();
        self.sides.clear();
        for &r in residuals.iter().take_while(|_| loss != Loss::Squared) {
            let (weight, curvature) = loss.weight_and_curvature(r);
            let root = larger(caution * weight, curvature).sqrt();
            self.roots.push(root);
            self.sides.push(if root > F::ZERO { weight * r / root } else { F::ZERO });
        }
    }

    /// `√w` of a row.
    #[inline]
    pub fn root(&self, row: usize) -> F {
        self.roots.get(row).copied().unwrap_or(F::ONE)
    }

    /// `√w` of every row, unless all are 1.
    pub fn roots(&self) -> Option<&[F]> {
        Some(&self.roots[..]).filter(|roots| !roots.is_empty())
    }

    /// The model's residuals.
    pub fn sides<'a>(&'a self, residuals: &'a [F]) -> &'a [F] {
        if self.sides.is_empty() { residuals } else { &self.sides }
    }
}

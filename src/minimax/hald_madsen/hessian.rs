//! The estimate `B = RᵀR` of the Lagrangian's Hessian, which both stages update and stage 2 uses.
//!
//! It is the BFGS update with Powell's (1978) damping, as in Hald and Madsen's paper, so `B` stays
//! positive definite. The first update sets its scale, so that the iterates do not depend on that of
//! the functions.

use serde::{Deserialize, Serialize};

use crate::ad::Real;
use crate::linalg::{Matrix, Triangle, all_finite, assign, axpy, dot, norm, refill, scale};
use crate::minimax::iterate::Iterate;
use crate::minimax::scaling::Scaling;
use crate::parts::damping::damping;

/// The first scale is at least this part of `|y|/|s|`, lest a step along a flat direction set it.
const LEAST_COSINE: f64 = 0.01;

/// `R`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Hessian<F> {
    factor: Triangle<F>,
    /// Whether any curvature has been met.
    pub has_learnt: bool,
    /// `B s`.
    predicted: Vec<F>,
}

impl<F: Real> Hessian<F> {
    /// Becomes `curvature` times the identity, in the norm.
    pub fn reset(&mut self, scaling: &Scaling<F>, curvature: F) {
        assign(&mut self.predicted, &scaling.units);
        scaling.write_factor(curvature.sqrt(), &mut self.factor);
        self.has_learnt = false;
    }

    /// Becomes the inverse of `metricᵀ metric`, unless that is singular. `work` is overwritten.
    pub fn recall(&mut self, metric: &Matrix<F>, work: &mut Matrix<F>) -> bool {
        // With the variables in reverse order, the inverse of Cholesky's factor is the factor of the inverse.
        let n = metric.rows();
        refill(&mut self.predicted, n, F::ZERO);
        self.factor.reset(n);
        self.factor.set_identity(n, F::ZERO);
        for k in 0..n {
            self.predicted.iter_mut().zip(metric.row(k).iter().rev()).for_each(|(entry, &z)| *entry = z);
            (0..n).for_each(|i| axpy(self.predicted[i], &self.predicted[i..], self.factor.row_mut(i)));
        }
        self.has_learnt = self.factor.factorise();
        if self.has_learnt {
            self.factor.invert_transposed(work);
            for i in 0..n {
                let reversed = work.row(n - 1 - i)[..n - i].iter().rev();
                self.factor.row_mut(i).iter_mut().zip(reversed).for_each(|(entry, &r)| *entry = r);
            }
        }
        self.has_learnt
    }

    /// Writes `R⁻ᵀ`, whose rows are conjugate directions.
    pub fn write_inverse_factor(&self, inverse: &mut Matrix<F>) {
        self.factor.invert_transposed(inverse);
    }

    /// Learns from the iterate's `s` and `y`, which are overwritten.
    pub fn update(&mut self, iterate: &mut Iterate<F>) {
        let length = iterate.scaling.length(&iterate.s);
        scale(length.recip(), &mut iterate.s);
        scale(length.recip(), &mut iterate.y);
        if !(all_finite(&iterate.s) && all_finite(&iterate.y)) {
            return;
        }
        let curvature = dot(&iterate.s, &iterate.y);
        if !self.has_learnt && curvature.is_normal() && curvature > F::ZERO {
            self.reset(&iterate.scaling, curvature.max(F::of(LEAST_COSINE) * iterate.scaling.steepness(&iterate.y)));
            self.has_learnt = true;
        }
        let Iterate { s, y, .. } = iterate;
        self.predicted.copy_from_slice(s);
        self.factor.multiply(&mut self.predicted);
        let kept = damping(norm(&self.predicted).powi(2), curvature);
        if kept < F::ONE {
            self.factor.multiply_transposed(&mut self.predicted);
            scale(kept, y);
            axpy(F::ONE - kept, &self.predicted, y);
        }
        self.factor.bfgs(s, y);
    }
}

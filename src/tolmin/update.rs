//! The BFGS update of the conjugate directions, with self-scaling (Powell 1987).
//!
//! For the step `p` and the change of gradient `y`, the columns of `Z₂` are first turned so that the
//! first of them is parallel to `p`. Then
//!
//! ```text
//! z_first = p / √(pᵀy),      zₖ ← zₖ − p (yᵀzₖ) / (pᵀy)   for the others.
//! ```
//!
//! BFGS soon shortens a column that is too long, but is slow to lengthen one that is too short. So any
//! with `|zₖ|² < σ` is stretched to that length, where `σ` follows the least values of `pᵀp / pᵀy`.

use serde::{Deserialize, Serialize};

use super::active::ActiveList;
use super::direction::Direction;
use super::polytope::rounding;
use super::walk::Walk;
use crate::ad::Real;
use crate::linalg::{Matrix, axpy, dot, norm, norm_max, scale};
use crate::parts::damping::damping;

/// The update is damped unless the slope has risen by this part of what `B` predicted.
const LEAST_CURVATURE: f64 = 0.1;

/// The most by which `σ` may lie below its geometric mean with the latest `pᵀp / pᵀy`.
const GREATEST_LAG: f64 = 0.1;

/// The scale of the metric.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Scaling<F> {
    /// `√σ`, or zero before the first update.
    pub length: F,
}

impl<F: Real> Scaling<F> {
    /// The scale of a metric that is taken over: that of its shortest column.
    pub fn of(z: &Matrix<F>) -> Self {
        Self { length: (0..z.rows()).map(|k| norm(z.row(k))).fold(F::INFINITY, F::min) }
    }

    /// Whether any curvature has been seen.
    pub fn is_known(&self) -> bool {
        self.length > F::ZERO
    }

    /// Until curvature has been seen, scales the metric so that the direction is as large as the point.
    pub fn guess(&self, walk: &mut Walk<F>) {
        let is_noise = || norm_max(&walk.direction.residual) <= rounding::<F>() * norm_max(&walk.active.multipliers);
        if self.is_known() || is_noise() {
            return;
        }
        let factor = walk.length_for(F::ONE).sqrt();
        if factor.is_normal() {
            walk.active.scale(factor);
            walk.direction.scale(factor);
        }
    }

    /// Updates `Z` after a step of `length` along the direction, over which the gradient changed by `y`.
    /// The direction is used up. False if the step showed no upward curvature.
    pub fn update(&mut self, active: &mut ActiveList<F>, direction: &mut Direction<F>, length: F, y: &mut [F]) -> bool {
        // Powell asks for the rise that B predicts for a whole step, however soon a face cut it short.
        let (mut rise, part) = (dot(&direction.d, y), length.min(F::ONE));
        let predicted = -direction.slope() * part;
        if !(rise > F::EPSILON.sqrt() * predicted && rise.is_normal()) {
            return false;
        }
        // He skips the update if the rise is small, but steps that all end on faces would then never lengthen.
        if rise < F::of(LEAST_CURVATURE) * predicted {
            let kept = damping(predicted, rise);
            scale(kept, y);
            axpy((kept - F::ONE) * part, &direction.residual, y);
            rise = kept * rise + (F::ONE - kept) * predicted;
        }
        let (q, d) = (active.len(), &mut direction.d);
        scale(-F::ONE, &mut direction.reduced_gradient);
        active.factors.gather(&mut direction.reduced_gradient, d);
        // From here on d is the new first column, for which p / pᵀy = d / dᵀy.
        scale((length / rise).sqrt(), d);
        let rise = dot(d, y);

        let observed = norm(d);
        if !self.is_known() {
            // The first metric knew nothing of the objective's curvature, so it may shrink too.
            active.scale(observed / norm(active.factors.z.row(q)));
            self.length = observed;
        } else {
            let mean = self.length.sqrt() * observed.sqrt();
            self.length = self.length.min(mean).max(F::of(GREATEST_LAG).sqrt() * mean);
        }

        let z = &mut active.factors.z;
        z.row_mut(q).copy_from_slice(d);
        for k in q + 1..d.len() {
            let column = z.row_mut(k);
            axpy(-dot(y, column) / rise, d, column);
            let stretch = self.length / norm(column);
            if stretch > F::ONE && stretch.is_finite() {
                scale(stretch, column);
            }
        }
        true
    }
}

//! The choice of the coordinate to release.
//!
//! Fletcher takes the largest multiplier of the wrong sign. We divide each by an estimate of the
//! length of its edge, kept up by the Devex rule of Harris (1973), which needs far fewer pivots on
//! large problems and does not depend on how the rows are scaled.

use super::model::Model;
use super::ratio::Ray;
use super::state::Engine;
use crate::linalg::{Element, dot, dot_abs, norm, norm_max};
use crate::qp::fletcher::tolerance;

/// A slope that is smaller than this, relative to its terms, is computed again from a refined edge.
const DOUBTFUL: f64 = 1e5;

impl<F: Element> Engine<F> {
    /// Finds the multipliers, and a held coordinate whose release lowers the function: its number,
    /// the sign of its change, and the function along its conjugate edge, which is left in `direction`.
    pub(super) fn choose_leaving(&mut self, model: &Model<'_, F>) -> Option<(usize, F, Ray<F>)> {
        let a = model.constraints.rows;
        self.basis.express(a, &self.point.gradient, &mut self.multipliers);
        if self.progress.is_polished {
            self.basis.eliminate(a, &mut self.multipliers);
        }
        // Fletcher's passive constraint goes on leaving until it is free or has been exchanged.
        let mut passive = self.progress.passive.take();
        loop {
            let continued = passive.take().and_then(|c| self.gain(c).map(|_| c));
            let c = continued.or_else(|| self.steepest())?;
            let sign = -self.multipliers[c].signum();
            self.basis.edge(a, c, sign, &mut self.direction);
            self.lengths[c] = norm(&self.direction[..self.point.n]);
            if let Some(ray) = self.descent(model, self.point.toll(c, sign)) {
                return Some((c, sign, ray));
            }
            self.multipliers[c] = -sign * self.point.toll(c, sign);
        }
    }

    /// How fast the function seems to fall if `c` is released, if it is held and the function does.
    #[inline]
    fn gain(&self, c: usize) -> Option<F> {
        let slope = self.multipliers[c];
        let gain = slope.abs() - self.point.toll(c, -slope);
        let noise = self.point.magnitude.get(c).map_or(F::ZERO, |&size| tolerance::cancelled::<F>() * size);
        (gain > noise && self.is_held(c)).then_some(gain)
    }

    fn steepest(&self) -> Option<usize> {
        let (mut best, mut steepest) = (None, F::ZERO);
        for c in (0..self.point.n).chain(self.basis.rows().iter().copied()) {
            if self.multipliers[c].abs() > steepest * self.lengths[c]
                && let Some(gain) = self.gain(c).filter(|&gain| gain > steepest * self.lengths[c])
            {
                (best, steepest) = (Some(c), gain / self.lengths[c]);
            }
        }
        best
    }

    /// Makes the edge in `direction` conjugate, if the function surely falls along it.
    fn descent(&mut self, model: &Model<'_, F>, toll: F) -> Option<Ray<F>> {
        let (slope, noise) = self.slope(toll);
        if slope >= -noise {
            return None;
        }
        if slope >= -F::of(DOUBTFUL) * noise {
            self.basis.complete(model.constraints.rows, &mut self.direction);
        }
        let curvature = self.make_conjugate(model);
        // The slope along the conjugate edge does not depend on errors in the free coordinates.
        let (slope, mut noise) = self.slope(toll);
        if !self.point.is_seeking {
            noise += self.point.blur() * self.basis.largest_basic(&self.bend);
            if curvature == F::ZERO {
                // A curvature too small to trust could still turn this slope before the step had ended.
                let d = &self.direction[..self.point.n];
                noise += F::of(2.0) * dot(d, &self.bend).max(F::ZERO) * norm_max(self.point.x()) / norm_max(d);
            }
        }
        (slope < -noise).then_some(Ray::new(slope, curvature))
    }

    /// The slope along `direction`, and its rounding error.
    fn slope(&self, toll: F) -> (F, F) {
        let (point, d) = (&self.point, &self.direction[..self.point.n]);
        let mut noise = tolerance::cancelled::<F>() * dot_abs(&point.magnitude, d)
            + tolerance::rounding::<F>() * self.basis.largest_basic(&point.magnitude) * self.basis.largest_basic(d);
        if point.is_seeking {
            // The line search must see the violated constraints move.
            noise += F::of(4.0) * tolerance::parallel::<F>() * norm_max(d);
        }
        (dot(&point.gradient, d) + toll, noise * self.progress.leniency())
    }

    /// Updates the lengths of the edges for an exchange, from the normal in `slopes` and the edge in `edge`.
    pub(super) fn update_lengths(&mut self, leaving: usize, entering: usize) {
        let length = norm(&self.edge[..self.point.n]) / self.slopes[leaving].abs();
        for (estimate, slope) in self.lengths.iter_mut().zip(&self.slopes) {
            let added = slope.abs() * length;
            *estimate = if added > *estimate { added } else { *estimate };
        }
        self.lengths[entering] = length;
    }
}

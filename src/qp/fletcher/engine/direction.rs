//! The two kinds of direction, and the curvature along them.
//!
//! Newton's direction goes to the least point over the free coordinates. From there, the edge of a
//! held coordinate, made conjugate to the free ones, keeps the gradient along them zero.

use super::model::Model;
use super::ratio::Ray;
use super::state::Engine;
use crate::linalg::{Element, RowMatrix, dot, norm_max};
use crate::qp::fletcher::tolerance;

/// Newton's step has length 1. If the true curvature says otherwise by this share, the factor is wrong.
const NEWTON_MISMATCH: f64 = 0.25;

impl<F: Element> Engine<F> {
    /// Newton's direction, unless the gradient along the free coordinates is only noise.
    pub(super) fn newton(&mut self, model: &Model<'_, F>) -> Option<Ray<F>> {
        for is_retry in [false, true] {
            if self.reduced.members().is_empty() {
                return None;
            }
            self.basis.express(model.constraints.rows, &self.point.gradient, &mut self.slopes);
            let is_noise = |&c: &usize| {
                self.slopes[c].abs() <= F::EPSILON * self.point.magnitude.get(c).copied().unwrap_or(F::ZERO)
            };
            if self.reduced.members().iter().all(is_noise) {
                return None;
            }
            let decrease = self.reduced.project(&self.slopes);
            if decrease < F::min_positive_value() / F::EPSILON {
                return None;
            }
            self.direction.fill(F::ZERO);
            let curvature = self.follow_with_free(model);
            let is_sound = (curvature - decrease).abs() <= F::of(NEWTON_MISMATCH) * decrease;
            if curvature.is_finite() && (is_sound || is_retry && curvature > F::ZERO) {
                return Some(Ray::new(-decrease, curvature));
            }
            self.reduced.clear();
            if !is_retry {
                self.free_where_convex(model);
            }
        }
        None
    }

    /// Makes `direction`, a combination of the edges of held coordinates, conjugate to the free ones.
    /// Returns the curvature along it, or exactly zero if that is lost in rounding errors.
    pub(super) fn make_conjugate(&mut self, model: &Model<'_, F>) -> F {
        if self.point.is_seeking {
            return F::ZERO;
        }
        let mut curvature = self.curve(model);
        if !self.reduced.members().is_empty() && self.project_bend(model) != F::ZERO {
            curvature = self.follow_with_free(model);
        }
        if self.is_significant(model, curvature) { curvature } else { F::ZERO }
    }

    /// Frees each temporarily held coordinate that keeps the reduced Hessian positive definite.
    pub(super) fn free_where_convex(&mut self, model: &Model<'_, F>) {
        if self.hessian_size == F::ZERO {
            return;
        }
        for c in 0..self.point.len() {
            if !self.point.side[c].is_active() && self.is_held(c) && !model.interrupt.is_due() {
                self.basis.edge(model.constraints.rows, c, F::ONE, &mut self.direction);
                let whole = self.curve(model);
                if whole > F::ZERO {
                    let left = whole - self.project_bend(model);
                    if left > tolerance::definite::<F>() * whole && self.is_significant(model, left) {
                        self.reduced.push(c, F::ONE, left);
                    }
                }
            }
        }
    }

    /// Adds to `direction` the change of the free coordinates that cancels the last vector projected.
    fn follow_with_free(&mut self, model: &Model<'_, F>) -> F {
        self.reduced.counter(&mut self.direction);
        self.basis.complete(model.constraints.rows, &mut self.direction);
        self.curve(model)
    }

    /// Sets `bend` to `H d`, and returns `dᵀH d`.
    fn curve(&mut self, model: &Model<'_, F>) -> F {
        let d = &self.direction[..self.point.n];
        symmetric_product(model.hessian, d, &mut self.bend);
        dot(d, &self.bend)
    }

    fn project_bend(&mut self, model: &Model<'_, F>) -> F {
        self.basis.express(model.constraints.rows, &self.bend, &mut self.slopes);
        self.reduced.project(&self.slopes)
    }

    fn is_significant(&self, model: &Model<'_, F>, curvature: F) -> bool {
        // A bound on the noise settles most cases without a second pass over the Hessian.
        let d = &self.direction[..self.point.n];
        let bound = F::of(d.len() as f64) * self.hessian_size * dot(d, d);
        curvature.abs() > F::of(16.0) * tolerance::rounding::<F>() * bound
            || curvature != F::ZERO && curvature.abs() > self.curvature_noise(model)
    }

    /// The error in `dᵀH d`: from the sum itself, and from the errors in the basic entries of `d`.
    pub(super) fn curvature_noise(&self, model: &Model<'_, F>) -> F {
        let d = &self.direction[..self.point.n];
        let moving = d.iter().enumerate().filter(|(_, rate)| **rate != F::ZERO);
        let terms: F = moving.map(|(j, rate)| rate.abs() * model.hessian.row(j).dot_abs(d)).sum();
        let error = if self.basis.rows().is_empty() { F::ZERO } else { tolerance::rounding::<F>() * norm_max(d) };
        let through_basic = self.basis.largest_basic(&self.bend) + F::of(16.0) * error * self.hessian_size;
        F::of(2.0) * tolerance::rounding::<F>() * terms + F::of(4.0) * error * through_basic
    }
}

/// `y = H x` for a symmetric `H`, passing over the zeros in `x` if they are many.
fn symmetric_product<F: Element>(hessian: &RowMatrix<F>, x: &[F], y: &mut [F]) {
    if 2 * x.iter().filter(|&&v| v != F::ZERO).count() > x.len() {
        return hessian.multiply(x, y);
    }
    y.fill(F::ZERO);
    x.iter().enumerate().filter(|(_, v)| **v != F::ZERO).for_each(|(j, &v)| hessian.row(j).add_to(v, y));
}

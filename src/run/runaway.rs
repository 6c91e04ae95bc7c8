//! Tells iterates that are running away from iterates on their way to a distant minimum.
//!
//! Most runs on an unbounded problem simply go too far. Along a valley with steep sides they cannot: once
//! the rounding of `x` changes the gradient by as much as the slope of the floor, the method stalls, or
//! finds a gradient that is zero by accident. Such a point shows no minimum.

use super::record::Record;
use super::{Flow, Run};
use crate::ad::Real;
use crate::linalg::{dot_abs, irregular, refill};
use crate::problem::Derivatives;
use crate::problem::{Point, excess};

/// Feasible iterates this many times farther out than the start have diverged (ε^-1.25).
fn runaway_x<F: Real>() -> F {
    F::by_precision(4.5e8, 3.7e19)
}

/// So has an objective this many times its first size, and negative (ε^-2).
fn runaway_objective<F: Real>() -> F {
    F::by_precision(7.0e13, 2.0e31)
}

/// From this many times farther out than the start (ε^-0.5), rounding may be hiding the slope.
fn far<F: Real>() -> F {
    F::by_precision(2.9e3, 6.7e7)
}

/// The variables are moved by up to this many ε to find out.
const SHAKE: f64 = 32.0;

/// The slope is hidden if that changes the gradient by this part of it. A true minimum shows as much only if its
/// condition number is above 1e11; or 1e4 in f32, or 1e7 with differences.
fn hidden<F: Real>(derivatives: Derivatives) -> F {
    F::by_precision(0.1, if derivatives == Derivatives::None { 0.1 } else { 1e-3 })
}

impl<F: Real> Run<'_, F> {
    /// Whether the latest iterate, `point`, is the best yet and too far out for any minimum.
    #[inline]
    pub(super) fn has_diverged(&self, point: &Point<F>) -> bool {
        let Record { latest, scales, .. } = &*self.record;
        // An objective that has levelled off on the way out is bounded.
        let is_too_far = scales.largest_x > runaway_x::<F>() * scales.first_x
            && latest.reach > F::of(1e-3) * scales.first_objective
            || latest.objective < -runaway_objective::<F>() * scales.first_objective.max(F::min_positive_value())
                && scales.first_objective > F::ZERO;
        is_too_far && latest.objective <= self.record.best().objective && self.is_feasible_for_its_size(point)
    }

    /// Whether each constraint with a multiplier is at its bound by that bound's own measure. Far enough out,
    /// rounding alone puts any constraint there.
    #[cold]
    pub(super) fn is_truly_on_its_rows(&self, point: &Point<F>) -> bool {
        let (description, first) = (self.description, self.description.objectives);
        self.record.latest.multipliers[first..].iter().enumerate().all(|(i, &multiplier)| {
            let bound = if multiplier > F::ZERO { description.row_lower[i] } else { description.row_upper[i] };
            let allowed = F::EPSILON.sqrt() * bound.abs().max(F::ONE);
            multiplier == F::ZERO || (point.values[first + i] - bound).abs() <= allowed
        })
    }

    /// Whether the objective has fallen far, to a `point` where rounding hides a slope like the one that led there.
    #[inline]
    pub(super) fn has_outrun_precision(&mut self, point: &Point<F>) -> Flow<bool> {
        let Record { latest, scales, .. } = &*self.record;
        let fall = -self.record.best().objective.min(latest.objective);
        let is_far = fall > scales.first_objective && scales.largest_x > far::<F>() * scales.first_x;
        Ok(is_far
            && self.is_feasible_for_its_size(point)
            && self.blur(point)? > hidden::<F>(self.description.derivatives) * fall)
    }

    /// `Σ |xⱼ| δgⱼ`, for the change `δg` of the objective's gradient when the last digits of `x` change.
    #[cold]
    fn blur(&mut self, point: &Point<F>) -> Flow<F> {
        let (description, shake) = (self.description, F::of(SHAKE) * F::EPSILON);
        if let Some(quadratic) = description.as_quadratic() {
            let terms = point.x.iter().enumerate().map(|(j, x)| x.abs() * quadratic.hessian.row(j).dot_abs(&point.x));
            return Ok(shake * terms.sum());
        }
        self.with_spare(point, |run, beside| {
            (0..).zip(&mut beside.x).for_each(|(j, x)| *x += *x * shake * F::of(2.0 * irregular(j) - 1.0));
            description.clamp(&mut beside.x);
            if !(run.evaluate(beside)? && run.differentiate(beside)?) {
                return Ok(F::ZERO);
            }
            let Record { latest, weights: change, .. } = &mut *run.record;
            let weights = &latest.multipliers[..description.objectives];
            refill(change, point.x.len(), F::ZERO);
            beside.add_lagrangian_gradient(description, weights, F::ONE, change);
            point.add_lagrangian_gradient(description, weights, -F::ONE, change);
            Ok(dot_abs(change, &point.x))
        })
    }

    /// Whether each violation is small beside the terms of its constraint, however large they are.
    fn is_feasible_for_its_size(&self, point: &Point<F>) -> bool {
        let description = self.description;
        (0..description.constraints()).all(|i| {
            let entry = description.objectives + i;
            let broken = excess(point.values[entry], description.row_lower[i], description.row_upper[i]);
            broken <= F::of(64.0) * F::EPSILON * point.normal(description, entry).dot_abs(self.sizes())
        }) || self.record.latest.is_feasible()
    }
}

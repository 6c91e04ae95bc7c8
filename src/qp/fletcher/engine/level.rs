//! Held coordinates whose multipliers are zero: the way off a saddle, and back to the start.
//!
//! A stationary point is a local minimum if and only if no feasible direction of zero slope has
//! negative curvature (Contesse, 1980). Let `K` be the Hessian in the space of the conjugate edges
//! of the level coordinates. Then `wᵀK w ≥ 0` must hold for all `w` that move the active ones only
//! the way that they may go. That is true if there are none, or if `K` is positive semidefinite or
//! has no negative entry. To decide it always is NP-hard, so we seek a counterexample: along each
//! edge, and then by coordinate descent from each, which is exact for pairs.

use super::model::Model;
use super::pivot::Move;
use super::plateau::Level;
use super::ratio::Ray;
use super::state::Engine;
use crate::linalg::{Element, dot, norm_max, refill};
use crate::qp::fletcher::tolerance;

/// For a final answer, directions of negative curvature that gain nothing are tried this often in a row.
const MOST_FUTILE: usize = 24;

impl<F: Element> Engine<F> {
    /// Whether the function stays level, to first order, as held coordinate `c` moves by `sign`.
    #[inline]
    fn is_level(&self, c: usize, sign: F, basic_magnitude: F) -> bool {
        let terms = self.point.magnitude.get(c).copied().unwrap_or(F::ZERO) + basic_magnitude / self.point.norm[c];
        let blur = self.point.blur() * self.hessian_size / self.point.norm[c];
        sign * self.multipliers[c] + self.point.toll(c, sign) <= tolerance::cancelled::<F>() * terms + blur
    }

    pub(super) fn has_given_up_escaping(&self) -> bool {
        self.progress.futile_escapes >= if self.is_final { MOST_FUTILE } else { MOST_FUTILE / 8 }
    }

    /// Leaves a saddle along negative curvature, if one can be found.
    pub(super) fn leave_saddle(&mut self, model: &Model<'_, F>) -> Option<Move> {
        if self.hessian_size == F::ZERO || self.has_given_up_escaping() {
            return None;
        }
        let basic_magnitude = self.basis.largest_basic(&self.point.magnitude);
        self.plateau.levels.clear();
        for c in 0..self.point.len() {
            if self.is_held(c) {
                let (up, down) =
                    (self.is_level(c, F::ONE, basic_magnitude), self.is_level(c, -F::ONE, basic_magnitude));
                if up || down {
                    let sign = if up { F::ONE } else { -F::ONE };
                    self.plateau.levels.push(Level { constraint: c, sign, is_two_way: up && down, noise: F::ZERO });
                }
            }
        }
        if !self.find_negative_curvature(model) {
            return None;
        }
        let curvature = self.combine_levels(model);
        if curvature >= F::ZERO {
            return None;
        }
        let moved = self.leave_plateau(model, Ray::new(F::ZERO, curvature), None);
        if self.progress.is_stalled {
            // What has not moved is still on its bound, and the next attempt must know that.
            for c in 0..self.point.len() {
                if self.is_held(c) && !self.point.side[c].is_active() && self.point.touched(c).is_active() {
                    self.point.set_side(model.constraints.rows, c, self.point.touched(c));
                }
            }
            self.progress.passive = None;
        }
        // The slopes were only nearly zero, so the gain must be clear of what they could take back.
        let step = F::of(self.progress.step);
        let travelled = norm_max(self.point.x()) + step * norm_max(&self.direction[..self.point.n]);
        let noise = F::of(16.0) * tolerance::cancelled::<F>() * norm_max(&self.point.magnitude) * travelled;
        let has_gained = -curvature * step * step > noise && !self.progress.is_stalled;
        self.progress.futile_escapes = if has_gained { 0 } else { self.progress.futile_escapes + 1 };
        Some(moved)
    }

    /// Builds `K`, and sets the plateau's weights to a direction of negative curvature.
    fn find_negative_curvature(&mut self, model: &Model<'_, F>) -> bool {
        let (a, count) = (model.constraints.rows, self.plateau.levels.len());
        // After a blocked attempt the search begins elsewhere, and the other way.
        let attempt = self.progress.futile_escapes;
        self.plateau.levels.rotate_left(attempt / 2 % count.max(1));
        let turned = |level: Level<F>| if level.is_two_way && attempt % 2 == 1 { -F::ONE } else { F::ONE };
        self.plateau.curvatures.clear();
        for p in 0..count {
            let level = self.plateau.levels[p];
            self.basis.edge(a, level.constraint, level.sign, &mut self.direction);
            let curvature = self.make_conjugate(model);
            if curvature < F::ZERO {
                refill(&mut self.plateau.weights, count, F::ZERO);
                self.plateau.weights[p] = turned(level);
                return true;
            }
            self.plateau.levels[p].noise = self.curvature_noise(model).sqrt();
            self.basis.express(a, &self.bend, &mut self.slopes);
            let row = self.plateau.levels.iter().map(|other| other.sign * self.slopes[other.constraint]);
            self.plateau.curvatures.extend(row);
            self.plateau.curvatures[p * count + p] = curvature;
        }
        (0..count).any(|p| {
            let level = self.plateau.levels[p];
            self.plateau.descend_from(p, turned(level))
                || level.is_two_way && self.plateau.descend_from(p, -turned(level))
        })
    }

    /// Sets `direction` and `moving` from the plateau's weights, and returns the curvature.
    fn combine_levels(&mut self, model: &Model<'_, F>) -> F {
        self.direction.fill(F::ZERO);
        self.moving.clear();
        for (level, &weight) in self.plateau.levels.iter().zip(&self.plateau.weights) {
            if weight != F::ZERO {
                self.direction[level.constraint] = level.sign * weight;
                self.moving.push(level.constraint);
            }
        }
        self.basis.complete(model.constraints.rows, &mut self.direction);
        self.make_conjugate(model)
    }

    /// Where the minimiser is not unique, releases a constraint that only keeps the point far from
    /// the start. Each is tried once.
    pub(super) fn retreat(&mut self, model: &Model<'_, F>) -> Option<Move> {
        let (n, basic_magnitude) = (self.point.n, self.basis.largest_basic(&self.point.magnitude));
        while self.progress.retreats < self.point.len() {
            let c = self.progress.retreats;
            self.progress.retreats += 1;
            let home = self.point.origin[c] - self.point.value[c];
            let sign = home.signum();
            if !self.is_held(c) || home.abs() <= self.point.overstep(c) || !self.is_level(c, sign, basic_magnitude) {
                continue;
            }
            self.basis.edge(model.constraints.rows, c, sign, &mut self.direction);
            if self.make_conjugate(model) != F::ZERO {
                continue;
            }
            let d = &self.direction[..n];
            let nearest = (dot(d, &self.point.origin[..n]) - dot(d, self.point.x())) / dot(d, d);
            if nearest > self.point.overstep(c) {
                self.moving.clear();
                self.moving.push(c);
                let ray = Ray { slope: F::ZERO, curvature: F::ZERO, limit: nearest };
                return Some(self.leave_plateau(model, ray, Some((c, sign))));
            }
        }
        None
    }

    fn leave_plateau(&mut self, model: &Model<'_, F>, ray: Ray<F>, flat: Option<(usize, F)>) -> Move {
        for &c in &self.moving {
            self.point.set_side(model.constraints.rows, c, self.point.side_after(c, self.direction[c]));
        }
        match self.travel(model, ray, flat) {
            Move::Endless => Move::Endless,
            _ => Move::Pivot,
        }
    }
}

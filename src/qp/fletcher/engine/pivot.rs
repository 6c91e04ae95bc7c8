//! A step along a direction, and the change of the working set at its end.

use super::model::Model;
use super::point::Side;
use super::ratio::{Kink, Ray, Stop};
use super::state::Engine;
use crate::linalg::Element;

/// Along negative curvature, a free coordinate gives way to the blocking constraint if its pivot is
/// at least this share of the passive one's. That spares a new factor of the reduced Hessian.
const FREE_PIVOT_SHARE: f64 = 0.02;

/// What came of a direction.
pub(super) enum Move {
    /// A step that changed no constraint's side.
    Plain,
    /// A step, perhaps of no length, that changed the working set.
    Pivot,
    /// Nothing stops the fall.
    Endless,
}

impl<F: Element> Engine<F> {
    /// Newton's step, as far as the constraints allow.
    pub(super) fn step_to_least(&mut self, model: &Model<'_, F>, ray: Ray<F>) -> Move {
        self.moving.clear();
        self.travel(model, ray, None)
    }

    /// Releases coordinate `c` along its conjugate edge, which is in `direction`. It becomes free if
    /// the curvature is positive, and otherwise stays passive until a constraint blocks.
    pub(super) fn release(&mut self, model: &Model<'_, F>, c: usize, sign: F, ray: Ray<F>) -> Move {
        self.point.set_side(model.constraints.rows, c, self.point.side_after(c, sign));
        let curvature = ray.curvature;
        self.moving.clear();
        if curvature > F::ZERO {
            self.reduced.push(c, sign, curvature);
        } else {
            self.moving.push(c);
        }
        let flat = (curvature == F::ZERO).then_some((c, sign));
        match self.travel(model, ray, flat) {
            Move::Endless => Move::Endless,
            _ => Move::Pivot,
        }
    }

    /// Goes along `direction`, in which the held coordinates in `moving` change. If that is just one,
    /// and the curvature is zero, `flat` names it and the sign of its change.
    pub(super) fn travel(&mut self, model: &Model<'_, F>, ray: Ray<F>, flat: Option<(usize, F)>) -> Move {
        let a = model.constraints.rows;
        self.progress.is_worn |= self.basis.find_rates(a, &self.point.norm, &mut self.direction);
        let (step, blocking) = match self.search.run(&self.point, &self.direction, ray) {
            Stop::Least(step) => (step, None),
            Stop::Blocked(kink) => (kink.step, Some(kink)),
            Stop::Never => return Move::Endless,
        };
        self.point.advance(step, &self.direction, &self.bend);
        self.search.passed().iter().for_each(|kink| self.point.set_side(a, kink.constraint, kink.beyond));
        self.progress.step = step.widen();
        self.progress.is_stalled = blocking.is_some_and(|kink| kink.is_here);
        self.progress.is_stationary = blocking.is_none() && self.search.passed().is_empty();
        if let Some(kink) = blocking {
            self.block(model, kink, flat);
        }
        if self.progress.is_stationary { Move::Plain } else { Move::Pivot }
    }

    /// Makes the blocking constraint active: Fletcher's addition if a free coordinate gives way to it,
    /// and his exchange if the passive one does.
    fn block(&mut self, model: &Model<'_, F>, kink: Kink<F>, flat: Option<(usize, F)>) {
        let (a, c) = (model.constraints.rows, kink.constraint);
        if self.moving.contains(&c) {
            return self.point.set_side(a, c, kink.on);
        }
        // The reduced Hessian is singular with a flat direction in it, and definite again once that is blocked.
        if let Some((passive, sign)) = flat {
            self.reduced.push(passive, sign, F::ZERO);
            self.moving.clear();
        }
        self.progress.passive = self.moving.first().copied();
        if self.reduced.contains(c) {
            self.reduced.remove(c);
            return self.point.set_side(a, c, kink.on);
        }
        self.basis.express_normal(a, c, &mut self.slopes);
        let (free, held) = (self.best_pivot(self.reduced.members()), self.best_pivot(&self.moving));
        match (free, held) {
            (Some((leaving, pivot)), _) if held.is_none_or(|held| pivot >= F::of(FREE_PIVOT_SHARE) * held.1) => {
                self.reduced.substitute(leaving, &self.slopes);
                self.basis.edge(a, leaving, F::ONE, &mut self.edge);
                self.exchange(model, leaving, c, kink.on);
            }
            (_, Some((leaving, _))) => {
                self.basis.edge(a, leaving, F::ONE, &mut self.edge);
                self.exchange(model, leaving, c, kink.on);
                if free.is_some() {
                    self.reduced.clear();
                    self.free_where_convex(model);
                }
            }
            // The rate along the direction and the normal disagree.
            _ => {
                self.reduced.clear();
                self.progress.is_worn = true;
            }
        }
    }

    /// The coordinate along whose edge the normal in `slopes` changes fastest, and that rate.
    pub(super) fn best_pivot(&self, among: &[usize]) -> Option<(usize, F)> {
        among.iter().fold(None, |best: Option<(usize, F)>, &c| {
            let pivot = self.slopes[c].abs() * self.point.norm[c];
            if pivot > best.map_or(F::min_positive_value(), |best| best.1) { Some((c, pivot)) } else { best }
        })
    }

    /// Puts `entering`, whose normal is in `slopes`, on a bound, as a coordinate in place of `leaving`,
    /// whose edge is in `edge`.
    pub(super) fn exchange(&mut self, model: &Model<'_, F>, leaving: usize, entering: usize, on: Side) {
        let a = model.constraints.rows;
        self.update_lengths(leaving, entering);
        self.basis.exchange(leaving, &self.edge, entering, &self.slopes);
        self.point.set_side(a, entering, on);
        if self.point.side[leaving].is_active() {
            self.point.side[leaving] = Side::Inside;
        }
    }
}

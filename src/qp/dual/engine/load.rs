//! Puts a known or guessed active set into the factor, with no regard to `x` or the multipliers.

use super::{Engine, Side, dependence, range, with_normal};
use crate::linalg::{PANEL, Panel, norm};
use crate::qp::constraints::Constraints;
use crate::scalar::Real;

impl<F: Real> Engine<F> {
    /// Takes in new rows, from row `first` on. Those that were active enter again, in O(n²) each;
    /// so do all of them if the metric in `factor` has been replaced.
    pub fn load(&mut self, constraints: Constraints<'_, F>, first: usize, is_metric_new: bool) {
        let n = self.x.len();
        for i in first..constraints.rows.rows() {
            self.lengths[n + i] = norm(constraints.rows.row(i).values());
        }
        if is_metric_new {
            self.factor.clear(n);
            self.active.clear();
        }
        self.unload(first, &mut []);
        let mut waiting = std::mem::take(&mut self.waiting);
        waiting.clear();
        for index in if is_metric_new { 0 } else { n + first }..self.sides.len() {
            let (lower, upper) = range(constraints, index);
            match std::mem::take(&mut self.sides[index]) {
                _ if lower == upper => waiting.push((index, Side::Both)),
                side @ (Side::Lower | Side::Upper) => waiting.push((index, side)),
                _ => {}
            }
        }
        // Equalities go first, so that it is an inequality that is left out if the set is dependent.
        waiting.sort_unstable_by_key(|&(index, side)| (side != Side::Both, index));
        waiting.chunks(PANEL).for_each(|some| self.insert(constraints, some));
        self.waiting = waiting;
    }

    /// Takes the rows from `first` on out of the factor, until [`load`](Self::load) brings them back.
    /// That spares their part of an update of the metric. `coordinates`, if not empty, are `Z⁻¹` times
    /// some vector, and remain so.
    pub fn unload(&mut self, first: usize, coordinates: &mut [F]) {
        for k in (0..self.active.len()).rev() {
            if self.active[k] >= self.x.len() + first {
                self.factor.remove(k, coordinates);
                self.active.remove(k);
            }
        }
    }

    /// Guesses the active set for the next [`load`](Self::load) with a new metric, from a multiplier
    /// for each constraint.
    pub fn guess(&mut self, multipliers: impl Iterator<Item = F>) {
        self.sides.iter_mut().zip(multipliers).for_each(|(side, multiplier)| *side = Side::of(multiplier));
    }

    /// Makes constraints active, but for those that depend on the ones before.
    fn insert(&mut self, constraints: Constraints<'_, F>, some: &[(usize, Side)]) {
        let n = self.x.len();
        if Panel::<F>::suits(some.len(), n) && self.active.len() < n {
            self.panel.reset(n);
            for &(index, _) in some {
                with_normal(constraints, index, |normal| self.panel.push(&self.factor, normal));
            }
            return self.panel.append_to(&mut self.factor, dependence(), |k| {
                self.active.push(some[k].0);
                self.sides[some[k].0] = some[k].1;
            });
        }
        for &(index, side) in some {
            if self.active.len() == n {
                return;
            }
            self.take_image(constraints, index);
            if self.free_square() > F::ZERO {
                self.factor.free_direction(&self.image, &mut self.direction);
                self.factor.push(&mut self.image, &self.direction);
                self.active.push(index);
                self.sides[index] = side;
            }
        }
    }
}

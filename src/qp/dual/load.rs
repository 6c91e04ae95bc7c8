//! Puts a known or guessed active set into the factor, with no regard to `x` or the multipliers.

use super::engine::{Engine, dependence, with_normal};
use super::side::Side;
use crate::ad::Real;
use crate::linalg::{PANEL, Panel};
use crate::problem::Interrupt;
use crate::qp::constraints::Constraints;

impl<F: Real> Engine<F> {
    /// Takes in new rows, from row `first` on. Those that were active enter again, in O(n²) each;
    /// so do all of them if the metric in `factor` has been replaced.
    pub fn load(&mut self, constraints: Constraints<'_, F>, first: usize, is_metric_new: bool, interrupt: &Interrupt) {
        let n = self.x.len();
        constraints.rows.measure(first, &mut self.lengths[n + first..]);
        if is_metric_new {
            self.factor.clear(n);
            self.active.clear();
        }
        self.unload(first, &mut []);
        let mut waiting = std::mem::take(&mut self.waiting);
        waiting.clear();
        let (bounds, rows) = self.sides.split_at_mut(n);
        let mut wait = |index: usize, side: &mut Side, lower: &F, upper: &F| match std::mem::take(side) {
            _ if lower == upper => waiting.push((index, Side::Both)),
            side @ (Side::Lower | Side::Upper) => waiting.push((index, side)),
            _ => {}
        };
        let Constraints { lower, upper, row_lower, row_upper, .. } = constraints;
        if is_metric_new {
            (0..).zip(bounds).zip(lower.iter().zip(upper)).for_each(|((j, side), (l, u))| wait(j, side, l, u));
        }
        let rows = (n..).zip(rows).zip(row_lower.iter().zip(row_upper));
        rows.skip(if is_metric_new { 0 } else { first }).for_each(|((index, side), (l, u))| wait(index, side, l, u));
        // Equalities go first, so that it is an inequality that is left out if the set is dependent.
        if !waiting.is_sorted_by_key(|&(_, side)| side != Side::Both) {
            waiting.sort_unstable_by_key(|&(index, side)| (side != Side::Both, index));
        }
        waiting.chunks(PANEL).take_while(|_| !interrupt.is_due()).for_each(|some| self.insert(constraints, some));
        self.waiting = waiting;
    }

    /// Takes the rows from `first` on out of the factor, until [`load`](Self::load) brings them back.
    /// That spares their part of an update of the metric. `coordinates`, if not empty, are `Z⁻¹` times
    /// some vector, and remain so.
    pub fn unload(&mut self, first: usize, coordinates: &mut [F]) {
        for k in (0..self.active.len()).rev() {
            if self.active[k] >= self.x.len() + first {
                self.release(k, coordinates);
            }
        }
    }

    #[inline]
    fn release(&mut self, k: usize, coordinates: &mut [F]) {
        self.factor.remove(k, coordinates);
        if k + 1 == self.active.len() { self.active.truncate(k) } else { _ = self.active.remove(k) }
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
            if self.free_part() > F::ZERO {
                self.factor.push(&mut self.image, &self.direction);
                self.active.push(index);
                self.sides[index] = side;
            }
        }
    }
}

//! How a method shows its iterates to the optimality check, and what follows.

use super::method::Reason;
use super::record::Record;
use super::{Exit, Flow, Run};
use crate::ad::Real;
use crate::linalg::{assign, in_packs, with_packs};
use crate::optimality::{FALLEN, Standard, nearly};
use crate::problem::Point;
use crate::solution::Status;

impl<F: Real> Run<'_, F> {
    /// Shows an iterate, with its derivatives and a suggested multiplier for each entry. The run
    /// ends here if the point is optimal, or has run away.
    pub fn check(&mut self, point: &Point<F>, multipliers: &[F]) -> Flow {
        self.take_in(point, multipliers);
        if self.has_outrun_precision(point)? {
            return Err(Exit::UNBOUNDED);
        }
        if self.record.latest.passes(nearly()) {
            self.record.evaluations.differences.is_central = true;
        }
        let has_diverged = self.has_diverged(point);
        let may_pass = !has_diverged || self.is_truly_on_its_rows(point);
        if may_pass && point.is_rough && self.record.latest.passes(F::ONE) {
            self.with_spare(point, |run, accurate| {
                run.differentiate(accurate)?;
                run.measure(accurate, multipliers, false);
                if run.record.latest.passes(F::ONE) { Err(Exit(Reason::Stationary)) } else { Ok(()) }
            })?;
        }
        if may_pass {
            self.end_if_stationary(point)?;
        }
        if has_diverged {
            self.record.latest_is_best = true;
            return Err(Exit::UNBOUNDED);
        }
        Ok(())
    }

    /// Shows the last iterate of a method that can do no better, and gives the ending. The point
    /// is still optimal if rounding explains what is left of the gradient.
    pub fn conclude(&mut self, point: &Point<F>, multipliers: &[F]) -> Exit {
        self.try_to_conclude(point, multipliers).err().unwrap_or_else(|| self.give_up())
    }

    /// The ending for a method that stops at the iterate that it last showed.
    pub fn give_up(&self) -> Exit {
        if self.record.nearly_optimal().is_some() { Exit(Reason::Ended(Status::NearlyOptimal)) } else { Exit::STALLED }
    }

    /// The best iterate so far, if it is feasible.
    pub fn best_feasible(&self) -> Option<&[F]> {
        Some(self.record.best()).filter(|best| best.is_feasible()).map(|best| &best.x[..])
    }

    /// As [`conclude`](Self::conclude), for a method that has a last resort left: it returns `Ok`
    /// instead of giving up.
    pub fn try_to_conclude(&mut self, point: &Point<F>, multipliers: &[F]) -> Flow {
        self.check(point, multipliers)?;
        if point.is_rough {
            self.record.evaluations.differences.is_central = true;
            return Err(Exit(Reason::Restart));
        }
        if self.record.latest.is_feasible() {
            self.record.noise.fill(F::ZERO);
            self.measure(point, multipliers, true);
            if !self.record.latest.passes(F::ONE) {
                self.find_noise(point)?;
                self.measure(point, multipliers, true);
            }
        }
        self.end_if_stationary(point)
    }

    /// Leaves the iteration if `point`, the latest iterate, has passed. If the search for a way off a saddle
    /// is to follow, it finds the derivatives in the spare point.
    #[inline]
    fn end_if_stationary(&mut self, point: &Point<F>) -> Flow {
        if !self.record.latest.passes(F::ONE) {
            return Ok(());
        }
        if self.record.is_minimum {
            self.record.spare.x.clear();
        } else {
            self.record.spare.assign(point);
        }
        Err(Exit(Reason::Stationary))
    }

    /// Shows an iterate that has no values, at the cost of a copy: a pivot of a quadratic problem,
    /// or a point on the way to satisfying the linear constraints.
    pub fn visit(&mut self, x: &[F]) {
        self.note_step(x);
        assign(&mut self.record.visited, x);
    }

    /// As [`visit`](Self::visit), for the point `from + step`.
    pub fn visit_sum(&mut self, from: &[F], step: &[F]) {
        self.visit_blend::<true>(from, step);
    }

    /// As [`visit`](Self::visit), for a point in units of these `scales`.
    pub fn visit_scaled(&mut self, x: &[F], scales: &[F]) {
        self.visit_blend::<false>(x, scales);
    }

    #[inline(always)]
    fn visit_blend<const IS_SUM: bool>(&mut self, a: &[F], b: &[F]) {
        let (n, Record { visited, latest, step, .. }) = (self.description.variables(), &mut *self.record);
        if visited.is_empty() {
            visited.extend_from_slice(&latest.x);
        }
        let (visited, a, b) = (&mut visited[..n], &a[..n], &b[..n]);
        let [change] = with_packs!(|simd| in_packs!(simd, n, |at, most: largest| {
            let x = if IS_SUM { at.get(a) + at.get(b) } else { at.get(a) * at.get(b) };
            most = most.max((x - at.get(visited)).abs());
            at.set(visited, x);
        }));
        if change > F::ZERO {
            *step = change;
        }
    }

    /// The largest violation at the latest iterate shown to `check`, as a multiple of what is allowed.
    pub fn infeasibility(&self) -> F {
        self.record.latest.infeasibility
    }

    /// The largest residual of the Lagrangian's gradient there, likewise.
    pub fn unsteadiness(&self) -> F {
        self.record.latest.unsteadiness
    }

    /// The objective's reach there or some way off, whichever is larger.
    pub fn reach(&self) -> F {
        self.record.latest.reach
    }

    /// The multipliers that the check has found there for the bounds.
    pub fn bound_multipliers(&self) -> &[F] {
        &self.record.latest.bound_multipliers
    }

    /// Whether the latest iterate has multipliers so large that they prove nothing.
    pub fn is_degenerate(&self) -> bool {
        self.record.latest.is_degenerate
    }

    /// If a variable's slope at the latest iterate is slight and has never been otherwise: the distance
    /// over which that slope would matter.
    pub fn sluggishness(&self, j: usize) -> Option<F> {
        let Record { latest, scales, .. } = &*self.record;
        let slope = latest.residual[j].abs();
        let part = slope * scales.sizes[j] / latest.reach;
        let is_slight = part < self.tolerances.optimality.sqrt() && part > F::of(1e3) * F::EPSILON;
        (is_slight && slope > F::of(FALLEN.0) * scales.most_slope[j]).then(|| F::of(FALLEN.0) * latest.reach / slope)
    }

    fn note_step(&mut self, x: &[F]) {
        let Record { visited, latest, step, .. } = &mut *self.record;
        let before = if visited.is_empty() { &latest.x } else { &*visited };
        let n = x.len().min(before.len());
        let (x, before) = (&x[..n], &before[..n]);
        let [change] = with_packs!(|simd| in_packs!(simd, n, |at, most: largest| {
            most = most.max((at.get(x) - at.get(before)).abs())
        }));
        if change > F::ZERO {
            *step = change;
        }
    }

    fn take_in(&mut self, point: &Point<F>, multipliers: &[F]) {
        self.note_step(&point.x);
        let record = &mut *self.record;
        record.visited.clear();
        record.scales.follow(self.description, point, &record.latest.gradient);
        if record.latest_is_best {
            std::mem::swap(&mut record.latest, &mut record.best);
        }
        self.measure(point, multipliers, false);
        self.record.latest_is_best = self.record.latest.is_as_good_as(&self.record.best);
    }

    fn measure(&mut self, point: &Point<F>, multipliers: &[F], allows_noise: bool) {
        let Record { latest, scales, noise, .. } = &mut *self.record;
        let noise = allows_noise.then_some(&noise[..]);
        let standard = Standard { description: self.description, scales, tolerances: self.tolerances, noise };
        latest.measure(standard, point, multipliers);
    }

    /// Lends the check's own point, with the place and values of `point`.
    pub(super) fn with_spare<T>(
        &mut self,
        point: &Point<F>,
        work: impl FnOnce(&mut Self, &mut Point<F>) -> Flow<T>,
    ) -> Flow<T> {
        let mut spare = std::mem::take(&mut self.record.spare);
        spare.reset_like(self.description, point);
        spare.values.copy_from_slice(&point.values);
        let result = work(self, &mut spare);
        self.record.spare = spare;
        result
    }
}

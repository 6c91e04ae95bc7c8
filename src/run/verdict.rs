//! How a method shows its iterates to the optimality check, and what follows.

use super::method::Reason;
use super::optimality::Standard;
use super::record::Record;
use super::{Exit, Flow, Point, Run, Status, excess};
use crate::linalg::{assign, norm_max, refill};
use crate::problem::Derivatives;
use crate::scalar::Real;

/// Feasible iterates this many times farther out than the start have diverged (ε^-1.25).
fn runaway_x<F: Real>() -> F {
    F::by_precision(4.5e8, 3.7e19)
}

/// So has an objective this many times its first size, and negative (ε^-2).
fn runaway_objective<F: Real>() -> F {
    F::by_precision(7.0e13, 2.0e31)
}

/// A relative change of `x` that only rounding can tell from none (ε^0.6).
fn jitter<F: Real>() -> F {
    F::by_precision(7.0e-5, 4.0e-10)
}

impl<F: Real> Run<'_, F> {
    /// Shows an iterate, with its derivatives and a suggested multiplier for each entry. The run
    /// ends here if the point is optimal, or has run away.
    pub fn check(&mut self, point: &Point<F>, multipliers: &[F]) -> Flow {
        self.take_in(point, multipliers);
        if self.record.latest.passes(self.nearly()) {
            self.record.differences.is_central = true;
        }
        if self.record.latest.passes(F::ONE) && point.is_rough {
            self.with_spare(point, |run, accurate| {
                run.differentiate(accurate)?;
                run.measure(accurate, multipliers, None);
                Ok(())
            })?;
        }
        let Record { latest, scales, .. } = &*self.record;
        if latest.passes(F::ONE) {
            return Err(Exit(Reason::Stationary));
        }
        let has_run_away = || {
            norm_max(&latest.x) > runaway_x::<F>() * scales.first_x
                || latest.objective < -runaway_objective::<F>() * scales.first_objective.max(F::min_positive_value())
                    && scales.first_objective > F::ZERO
        };
        if has_run_away() && latest.objective <= self.record.best().objective && self.is_feasible_for_its_size(point) {
            self.record.latest_is_best = true;
            return Err(Exit::UNBOUNDED);
        }
        Ok(())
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

    /// Shows the last iterate of a method that can do no better, and gives the ending. The point
    /// is still optimal if rounding explains what is left of the gradient.
    pub fn conclude(&mut self, point: &Point<F>, multipliers: &[F]) -> Exit {
        self.try_to_conclude(point, multipliers).err().unwrap_or_else(|| self.give_up())
    }

    /// The ending for a method that stops at the iterate that it last showed.
    pub fn give_up(&self) -> Exit {
        if self.record.latest.passes(self.nearly()) {
            Exit(Reason::Ended(Status::NearlyOptimal))
        } else {
            Exit::STALLED
        }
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
            self.record.differences.is_central = true;
            return Err(Exit(Reason::Restart));
        }
        if self.record.latest.is_feasible() {
            self.measure(point, multipliers, Some(F::ZERO));
            if !self.record.latest.passes(F::ONE) {
                let noise = self.gradient_noise(point)?;
                self.measure(point, multipliers, Some(noise));
            }
        }
        if self.record.latest.passes(F::ONE) { Err(Exit(Reason::Stationary)) } else { Ok(()) }
    }

    /// Shows an iterate that has no values, at the cost of a copy: a pivot of a quadratic problem,
    /// or a point on the way to satisfying the linear constraints.
    pub fn visit(&mut self, x: &[F]) {
        self.note_step(x);
        assign(&mut self.record.visited, x);
    }

    /// The largest violation at the latest iterate shown to `check`, as a multiple of what is allowed.
    pub fn infeasibility(&self) -> F {
        self.record.latest.infeasibility
    }

    /// The largest residual of the Lagrangian's gradient there, likewise.
    pub fn unsteadiness(&self) -> F {
        self.record.latest.unsteadiness
    }

    /// "Nearly" is halfway to 1, in orders of magnitude, from the default tolerance.
    pub fn nearly(&self) -> F {
        F::by_precision(36.0, 3300.0)
    }

    fn note_step(&mut self, x: &[F]) {
        let Record { visited, latest, step, .. } = &mut *self.record;
        let before = if visited.is_empty() { &latest.x } else { &*visited };
        let change = x
            .iter()
            .zip(before)
            .fold(F::ZERO, |most, (&a, &b)| if (a - b).abs() > most { (a - b).abs() } else { most });
        if change > F::ZERO {
            *step = change;
        }
    }

    fn take_in(&mut self, point: &Point<F>, multipliers: &[F]) {
        self.note_step(&point.x);
        let record = &mut *self.record;
        record.visited.clear();
        record.scales.follow(self.description, point);
        if record.latest_is_best {
            std::mem::swap(&mut record.latest, &mut record.best);
        }
        self.measure(point, multipliers, None);
        self.record.latest_is_best = self.record.latest.is_as_good_as(&self.record.best);
    }

    fn measure(&mut self, point: &Point<F>, multipliers: &[F], noise: Option<F>) {
        let Record { latest, scales, .. } = &mut *self.record;
        let standard = Standard { description: self.description, scales, tolerances: self.tolerances, noise };
        latest.measure(standard, point, multipliers);
    }

    /// Lends the check's own point, with the place and values of `point`.
    fn with_spare<T>(&mut self, point: &Point<F>, work: impl FnOnce(&mut Self, &mut Point<F>) -> Flow<T>) -> Flow<T> {
        let mut spare = std::mem::take(&mut self.record.spare);
        spare.reset(self.description, &point.x);
        spare.values.copy_from_slice(&point.values);
        let result = work(self, &mut spare);
        self.record.spare = spare;
        result
    }

    /// How much of the Lagrangian's gradient cannot be told from zero, as a reach: what changes when
    /// `x` jitters, what is lost beside the largest terms, and what differences lose to rounding.
    fn gradient_noise(&mut self, point: &Point<F>) -> Flow<F> {
        let description = self.description;
        let Record { latest, scales, differences, .. } = &*self.record;
        let functions = || latest.multipliers.iter().zip(&point.values).zip(&scales.reach);
        let reach: F = functions().take(description.objectives).map(|((w, _), &reach)| w.abs() * reach).sum();
        let mut noise = jitter::<F>() * reach;
        // In a narrow valley a jitter changes the gradient by more than the slope along the floor, so
        // beyond the rounding of x itself it excuses only what is small beside the objective.
        let beside_objective = self.tolerances.optimality * latest.objective.abs();
        let excused =
            |curvature: F| (jitter::<F>() * curvature).min(beside_objective).max(F::of(32.0) * F::EPSILON * curvature);
        if let Some(quadratic) = description.as_quadratic() {
            let terms = (0..point.x.len()).map(|j| quadratic.hessian.row(j).dot_abs(&scales.sizes) * scales.sizes[j]);
            return Ok(noise + excused(terms.fold(F::ZERO, F::max)));
        }
        if description.derivatives == Derivatives::None {
            let values: F = functions().map(|((&w, &value), _)| (w * value).abs()).sum();
            noise += F::of(4.0) * F::EPSILON * values / differences.relative_step();
        }
        // Taken over a longer way and scaled down, so that a kink's jump does not pass for curvature.
        let probe = jitter::<F>().sqrt();
        self.with_spare(point, |run, beside| {
            let Record { latest, scales, .. } = &*run.record;
            for ((x, &residual), &size) in beside.x.iter_mut().zip(&latest.residual).zip(&scales.sizes) {
                if residual.abs() > F::ZERO {
                    *x -= (probe * size).copysign(residual);
                }
            }
            description.clamp(&mut beside.x);
            if !(run.evaluate(beside)? && run.differentiate(beside)?) {
                return Ok(noise);
            }
            let Record { latest, scales, weights: change, .. } = &mut *run.record;
            let mut largest_change = |entries: usize| {
                refill(change, point.x.len(), F::ZERO);
                beside.add_lagrangian_gradient(description, &latest.multipliers[..entries], F::ONE, change);
                point.add_lagrangian_gradient(description, &latest.multipliers[..entries], -F::ONE, change);
                let free = (0..change.len()).filter(|&j| latest.bound_multipliers[j] == F::ZERO);
                excused(free.map(|j| (change[j] * scales.sizes[j]).abs()).fold(F::ZERO, F::max) / probe)
            };
            // Huge multipliers would make the constraints' curvature excuse anything.
            let most = largest_change(description.objectives) + F::of(10.0) * run.tolerances.optimality * reach;
            Ok(noise + largest_change(description.functions()).min(most))
        })
    }
}

//! How much of the Lagrangian's gradient cannot be told from zero, at the last iterate of a method
//! that can do no better. It is measured, not assumed, and has three parts: what is lost beside the
//! largest terms, what changes when `x` jitters, and what differences lose to rounding.

use super::record::Record;
use super::{Flow, Run};
use crate::ad::Real;
use crate::linalg::refill;
use crate::problem::Derivatives;
use crate::problem::{Point, excess};

/// A relative change of `x` that only rounding can tell from none (ε^0.6).
fn jitter<F: Real>() -> F {
    F::by_precision(7.0e-5, 4.0e-10)
}

/// The part of a gradient's entry that its curvature excuses; both are times the variable's size.
/// In a narrow valley a jitter changes the gradient by more than the slope along the floor, so beyond
/// the rounding of `x` itself it excuses only what is small beside the objective.
fn excused<F: Real>(curvature: F, beside_objective: F) -> F {
    (jitter::<F>() * curvature).min(beside_objective).max(F::of(32.0) * F::EPSILON * curvature)
}

impl<F: Real> Run<'_, F> {
    /// Sets the record's noise for `point`, the latest iterate.
    pub(super) fn find_noise(&mut self, point: &Point<F>) -> Flow {
        let (description, tolerance) = (self.description, self.tolerances.optimality);
        let Record { latest, scales, evaluations, noise, .. } = &mut *self.record;
        let functions = || latest.multipliers.iter().zip(&point.values).zip(&scales.reach);
        let reach: F = functions().take(description.objectives).map(|((w, _), &reach)| w.abs() * reach).sum();
        // A slope that could not change the objective's last digit is no slope.
        let mut common = jitter::<F>() * reach + F::EPSILON * latest.objective.abs();
        if description.derivatives == Derivatives::None {
            let values: F = functions().map(|((&w, &value), _)| (w * value).abs()).sum();
            common += F::of(4.0) * F::EPSILON * values / evaluations.differences.relative_step();
        }
        let beside_objective = tolerance * latest.objective.abs();

        // First, each entry's rate of change when the variables change by their sizes.
        match description.as_quadratic() {
            Some(quadratic) => {
                (0..noise.len()).for_each(|j| noise[j] = quadratic.hessian.row(j).dot_abs(&scales.sizes))
            }
            // Huge multipliers would make the constraints' curvature excuse anything.
            None => self.probe(point, F::of(10.0) * tolerance * reach / jitter())?,
        }
        let Record { scales, noise, .. } = &mut *self.record;
        // Rounding spreads from one variable to the others in proportion to its present value.
        let spread = noise.iter().zip(&scales.sizes).zip(&point.x).map(|((&rate, &size), &x)| rate * x * x / size);
        let largest = spread.fold(F::ZERO, F::max);
        common += excused(largest, beside_objective);
        // A variable that happens to be tiny must not inherit the others' noise many times over.
        for (noise, &size) in noise.iter_mut().zip(&scales.sizes) {
            *noise = excused(*noise * size, beside_objective) / size + common / size.max(F::ONE);
        }
        Ok(())
    }

    /// Finds the rates from the gradient a little way off: far enough that the jump at a kink does
    /// not pass for curvature. The constraints may add `most` to the objective's own curvature.
    fn probe(&mut self, point: &Point<F>, most: F) -> Flow {
        let (description, way) = (self.description, jitter::<F>().sqrt());
        self.with_spare(point, |run, beside| {
            run.place_probe(point, way, &mut beside.x);
            if !(run.evaluate(beside)? && run.differentiate(beside)?) {
                return Ok(());
            }
            let Record { latest, scales, noise, weights: objective, .. } = &mut *run.record;
            for (rates, entries) in [(&mut *noise, description.functions()), (&mut *objective, description.objectives)]
            {
                refill(rates, point.x.len(), F::ZERO);
                beside.add_lagrangian_gradient(description, &latest.multipliers[..entries], way.recip(), rates);
                point.add_lagrangian_gradient(description, &latest.multipliers[..entries], -way.recip(), rates);
            }
            for (j, rate) in noise.iter_mut().enumerate() {
                let is_free = latest.bound_multipliers[j] == F::ZERO && rate.is_finite();
                *rate = if is_free { rate.abs().min(objective[j].abs() + most / scales.sizes[j]) } else { F::ZERO };
            }
            Ok(())
        })
    }

    /// Moves `x` a relative distance `way` from `point` without leaving the linear constraints, which
    /// some methods promise to keep: downhill, uphill, or else back towards an earlier iterate.
    fn place_probe(&self, point: &Point<F>, way: F, x: &mut [F]) {
        let (description, Record { latest, scales, .. }) = (self.description, &*self.record);
        let keeps_row = |i: usize, x: &[F]| {
            let (row, k) = (description.linear.row(i), description.nonlinear + i);
            let broken = |x: &[F]| excess(row.dot(x), description.row_lower[k], description.row_upper[k]);
            broken(x) <= broken(&point.x)
        };
        for way in [-way, way] {
            for (j, x) in x.iter_mut().enumerate() {
                let residual = latest.residual[j];
                *x = point.x[j]
                    + if residual.abs() > F::ZERO { way * scales.sizes[j].copysign(residual) } else { F::ZERO };
            }
            description.clamp(x);
            if (0..description.linear.rows()).all(|i| keeps_row(i, x)) {
                return;
            }
        }
        let (earlier, distance) = scales.farthest(&point.x);
        let part = (way / distance).min(F::ONE);
        x.iter_mut().zip(&point.x).zip(earlier).for_each(|((x, &from), &to)| *x = from + part * (to - from));
        description.clamp(x);
    }
}

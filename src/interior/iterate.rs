//! An iterate, a step, and the errors in the optimality conditions
//!
//! ```text
//! ∇f − Jᵀy − Σ sign z = 0  (columns),    y − Σ sign z = 0  (slacks),    c − s = 0,    gap × z = μ.
//! ```

use serde::{Deserialize, Serialize};

use super::derivatives::Derivatives;
use super::form::Form;
use crate::ad::Real;
use crate::linalg::{assign, axpy, dot, dot_abs, larger, norm_max, refill, smaller};
use crate::problem::{Description, Point};
use crate::run::{Flow, Run};

/// A bound's multiplier is kept within this factor of `μ / gap` (Wächter and Biegler, equation 16).
const MOST_IMBALANCE: f64 = 1e10;

/// Multipliers that are on average larger than this scale the errors down (their equation 5).
const LARGE_MULTIPLIER: f64 = 100.0;

/// The rounding error of a sum, in units of the last place of its terms.
const ROUNDING: f64 = 4.0;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Primal<F> {
    pub v: Vec<F>,
    /// The distance to each bound. It is kept apart from `v`, where it could be lost in rounding.
    pub gaps: Vec<F>,
    pub point: Point<F>,
    pub objective: F,
    /// `c − s`.
    pub residuals: Vec<F>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Dual<F> {
    /// For each row, and for each bound.
    pub y: Vec<F>,
    pub z: Vec<F>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Step<F> {
    pub v: Vec<F>,
    pub gaps: Vec<F>,
    pub y: Vec<F>,
    pub z: Vec<F>,
}

/// The longest step along `changes` after which no value is negative. It may be infinite.
pub fn length_to_boundary<F: Real>(values: &[F], changes: &[F]) -> F {
    let ((values, last_values), (changes, last_changes)) = (values.as_chunks::<8>(), changes.as_chunks::<8>());
    let mut rates = [F::ZERO; 8];
    for (values, changes) in values.iter().zip(changes) {
        rates = std::array::from_fn(|k| larger(rates[k], -changes[k] / values[k]));
    }
    let last = last_values.iter().zip(last_changes).map(|(&value, &change)| -change / value);
    rates.into_iter().chain(last).fold(F::ZERO, larger).recip()
}

impl<F: Real> Step<F> {
    pub fn reset(&mut self, form: &Form<F>) {
        refill(&mut self.v, form.size(), F::ZERO);
        refill(&mut self.gaps, form.bounds.len(), F::ZERO);
        refill(&mut self.y, form.rows.len(), F::ZERO);
        refill(&mut self.z, form.bounds.len(), F::ZERO);
    }

    /// The primal and dual lengths, at most 1, that go this `fraction` of the way to the boundary.
    pub fn lengths(&self, primal: &Primal<F>, dual: &Dual<F>, fraction: F) -> (F, F) {
        let length = |values, changes| smaller(F::ONE, fraction * length_to_boundary(values, changes));
        (length(&primal.gaps, &self.gaps), length(&dual.z, &self.z))
    }

    /// The mean of `gap × z` after a step of these lengths.
    pub fn complementarity_after(&self, primal: &Primal<F>, dual: &Dual<F>, (along, dual_along): (F, F)) -> F {
        let pairs = primal.gaps.iter().zip(&self.gaps).zip(dual.z.iter().zip(&self.z));
        let products = pairs.map(|((&gap, &change), (&z, &dz))| (gap + along * change) * (z + dual_along * dz));
        products.sum::<F>() / F::of(self.z.len().max(1) as f64)
    }
}

impl<F: Real> Primal<F> {
    /// Becomes `from + length × step`, not yet evaluated.
    pub fn move_from(&mut self, form: &Form<F>, from: &Self, length: F, step: &Step<F>) {
        assign(&mut self.v, &from.v);
        axpy(length, &step.v, &mut self.v);
        assign(&mut self.gaps, &from.gaps);
        axpy(length, &step.gaps, &mut self.gaps);
        // Of a value and its gap, the smaller has the more digits, and the other follows it.
        for (bound, gap) in form.bounds.iter().zip(&mut self.gaps) {
            let v = &mut self.v[bound.index as usize];
            let measured = bound.sign * (*v - bound.value);
            if *gap <= v.abs() {
                *v = bound.value + bound.sign * *gap;
            } else if measured > F::ZERO {
                *gap = measured;
            }
            *gap = larger(*gap, F::min_positive_value().sqrt());
        }
    }

    /// Evaluates the functions at `v`, and says whether they are finite.
    pub fn evaluate(&mut self, run: &mut Run<'_, F>, form: &Form<F>) -> Flow<bool> {
        form.write_point(run.description, &self.v, &mut self.point.x);
        let is_finite = run.evaluate(&mut self.point)?;
        self.objective = form.write_residuals(&self.point, &self.v, &mut self.residuals);
        Ok(is_finite)
    }

    /// Finds the residuals of linear rows from their coefficients, at a `v` that may lie outside the bounds.
    pub fn evaluate_rows(&mut self, description: &Description<F>, form: &Form<F>) {
        self.point.x.iter_mut().zip(self.v.iter().zip(&form.units)).for_each(|(x, (&v, &unit))| *x = v * unit);
        description.linear.multiply(&self.point.x, &mut self.point.values[description.functions()..]);
        form.write_residuals(&self.point, &self.v, &mut self.residuals);
    }

    /// Moves the slack of each one-sided row that has more room than its slack says, up to the row's value. That
    /// lowers both the violation and the barrier (Byrd, Hribar and Nocedal 1999).
    pub fn reset_slacks(&mut self, form: &Form<F>) {
        let slacks = form
            .bounds
            .iter()
            .zip(&mut self.gaps)
            .rev()
            .take_while(|(bound, _)| bound.index as usize >= form.columns());
        for (bound, gap) in slacks.filter(|(bound, _)| bound.is_alone) {
            let residual = &mut self.residuals[bound.index as usize - form.columns()];
            if bound.sign * *residual > F::ZERO {
                *gap += bound.sign * *residual;
                self.v[bound.index as usize] += std::mem::take(residual);
            }
        }
    }

    /// `θ = ‖c − s‖₁`.
    pub fn violation(&self) -> F {
        self.residuals.iter().map(|residual| residual.abs()).sum()
    }

    /// `−Σ ln gap`, plus `damping` times the gaps of bounds that are alone.
    pub fn barrier(&self, form: &Form<F>, damping: F) -> F {
        // One logarithm serves eight gaps, unless their product is out of range.
        let logarithm = |gaps: &[F]| match gaps.iter().map(|gap| gap.widen()).product::<f64>() {
            product if product.is_normal() => product.ln(),
            _ => gaps.iter().map(|gap| gap.widen().ln()).sum(),
        };
        let alone = form.bounds.iter().zip(&self.gaps).map(|(bound, &gap)| if bound.is_alone { gap } else { F::ZERO });
        damping * alone.sum::<F>() - F::of(self.gaps.chunks(8).map(logarithm).sum())
    }

    /// The slope of [`barrier`](Self::barrier) along a step.
    pub fn barrier_slope(&self, form: &Form<F>, step: &Step<F>, damping: F) -> F {
        let bounds = form.bounds.iter().zip(self.gaps.iter().zip(&step.gaps));
        bounds
            .map(|(bound, (&gap, &change))| change * (if bound.is_alone { damping } else { F::ZERO } - gap.recip()))
            .sum()
    }
}

impl<F: Real> Dual<F> {
    /// Forgets the bounds' multipliers. They become `μ / gap`, but at most 1: a large one would hold its gap fast.
    pub fn centre(&mut self, gaps: &[F], barrier: F) {
        self.z.iter_mut().zip(gaps).for_each(|(z, &gap)| *z = smaller(F::ONE, barrier / gap));
    }

    /// Moves the bounds' multipliers, and keeps them in touch with the new gaps.
    pub fn move_bounds(&mut self, length: F, step: &Step<F>, gaps: &[F], barrier: F) {
        let (least, most) = (barrier / F::of(MOST_IMBALANCE), barrier * F::of(MOST_IMBALANCE));
        for (z, (&change, &gap)) in self.z.iter_mut().zip(step.z.iter().zip(gaps)) {
            let inverse = gap.recip();
            *z = smaller(larger(least * inverse, *z + length * change), most * inverse);
        }
    }
}

/// How far an iterate is from the optimality conditions.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Errors<F> {
    /// The Lagrangian's gradient with respect to `v`, without the bounds' terms.
    pub gradient: Vec<F>,
    #[serde(skip)]
    with_bounds: Vec<F>,
    /// The largest errors, less what rounding explains.
    pub dual: F,
    pub primal: F,
    /// The mean squares of the errors.
    pub dual_square: F,
    pub primal_square: F,
    /// The least, the mean and the largest of `gap × z`.
    pub least_product: F,
    pub complementarity: F,
    pub largest_product: F,
    /// What the dual error and the complementarity are divided by.
    pub multiplier_scale: F,
    /// The rounding errors of the violation `θ` and of the objective.
    pub violation_noise: F,
    pub objective_noise: F,
}

impl<F: Real> Errors<F> {
    pub fn measure(&mut self, form: &Form<F>, derivatives: &Derivatives<F>, primal: &Primal<F>, dual: &Dual<F>) {
        let (jacobian, rounding) = (&derivatives.jacobian, F::of(ROUNDING) * F::EPSILON);
        let (x, slacks) = primal.v.split_at(form.columns());
        assign(&mut self.gradient, &derivatives.gradient);
        (self.primal, self.violation_noise) = (F::ZERO, F::ZERO);
        for (i, (&y, &residual)) in dual.y.iter().zip(&primal.residuals).enumerate() {
            let mut terms = slacks[i].abs();
            for (&j, &slope) in jacobian.pattern.row(i).iter().zip(&jacobian.values[jacobian.pattern.range(i)]) {
                self.gradient[j as usize] -= y * slope;
                terms += (slope * x[j as usize]).abs();
            }
            self.primal = larger(self.primal, residual.abs() - rounding * terms);
            self.violation_noise += rounding * terms;
        }
        self.gradient
            .extend((x.len()..).zip(&dual.y).map(|(index, &y)| if form.is_fixed(index) { F::ZERO } else { y }));
        self.objective_noise = rounding * (primal.objective.abs() + dot_abs(&derivatives.gradient, x));

        assign(&mut self.with_bounds, &self.gradient);
        (self.least_product, self.largest_product) = (F::INFINITY, F::ZERO);
        for (bound, (&gap, &z)) in form.bounds.iter().zip(primal.gaps.iter().zip(&dual.z)) {
            self.with_bounds[bound.index as usize] -= bound.sign * z;
            self.least_product = smaller(self.least_product, gap * z);
            self.largest_product = larger(self.largest_product, gap * z);
        }
        let mean = |sum: F, count: usize| sum / F::of(count.max(1) as f64);
        let mean_product = |a: &[F], b: &[F]| mean(dot(a, b), a.len());
        self.dual = norm_max(&self.with_bounds);
        self.dual_square = mean_product(&self.with_bounds, &self.with_bounds);
        self.primal_square = mean_product(&primal.residuals, &primal.residuals);
        self.complementarity = mean_product(&primal.gaps, &dual.z);
        let multipliers = mean(dual.y.iter().chain(&dual.z).map(|m| m.abs()).sum(), dual.y.len() + dual.z.len());
        self.multiplier_scale = larger(F::ONE, multipliers / F::of(LARGE_MULTIPLIER));
    }

    /// The error in the barrier problem with parameter `μ`. With 0 it is the error in the problem itself.
    pub fn at(&self, barrier: F) -> F {
        let centring = larger(larger(F::ZERO, self.largest_product - barrier), barrier - self.least_product);
        larger(self.primal, larger(self.dual, centring) / self.multiplier_scale)
    }
}

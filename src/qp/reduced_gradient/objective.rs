//! The iterate in the user's units: where the objective is evaluated, and what the run is shown.

use serde::{Deserialize, Serialize};

use super::iterate::Iterate;
use super::model::Model;
use crate::ad::Real;
use crate::linalg::{all_finite, refill};
use crate::problem::Point;
use crate::run::{Flow, Run};

/// An infinite derivative, as of √x at 0, counts as this many times the largest finite one.
const STEEP: f64 = 1e3;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Objective<F> {
    pub point: Point<F>,
    pub multipliers: Vec<F>,
    /// Whether `point` has its values and gradient.
    is_known: bool,
    /// Room for the iterate in the user's units, to compare with the point.
    x: Vec<F>,
}

impl<F: Real> Objective<F> {
    pub fn reset(&mut self, run: &Run<'_, F>, start: &[F]) {
        self.point.reset(run.description, start);
        refill(&mut self.multipliers, self.point.values.len(), F::ONE);
        refill(&mut self.x, start.len(), F::ZERO);
        self.is_known = false;
    }

    /// Brings `point` to the iterate, or to the nearest point within the bounds. `None` if it was there
    /// already, and otherwise whether the objective and its gradient can be used.
    pub fn follow(&mut self, run: &mut Run<'_, F>, model: &Model<F>, x: &[F]) -> Flow<Option<bool>> {
        model.unscale(x, &mut self.x);
        run.description.clamp(&mut self.x);
        if self.is_known && self.x == self.point.x {
            return Ok(None);
        }
        self.point.x.copy_from_slice(&self.x);
        self.is_known = false;
        if model.is_quadratic {
            run.evaluate_quadratic(&mut self.point);
            self.is_known = self.point.values[0].is_finite();
        } else {
            self.is_known = run.evaluate(&mut self.point)? && differentiate(run, &mut self.point)?;
        }
        Ok(Some(self.is_known))
    }

    /// Writes the point's gradient in the scaled variables.
    pub fn write_gradient(&self, model: &Model<F>, gradient: &mut [F]) {
        write_gradient(&self.point, model, gradient);
    }

    /// Takes the rows' multipliers from the slacks' reduced costs.
    pub fn take_multipliers(&mut self, model: &Model<F>, iterate: &Iterate<F>) {
        let slacks = iterate.reduced.iter().zip(&model.scales).skip(model.structurals);
        self.multipliers[1..].iter_mut().zip(slacks).for_each(|(multiplier, (&d, &scale))| *multiplier = -d / scale);
    }
}

/// Differentiates at a point that has been evaluated, and says whether the gradient can be used: it may
/// be infinite only in variables that are on a bound.
pub fn differentiate<F: Real>(run: &mut Run<'_, F>, point: &mut Point<F>) -> Flow<bool> {
    let (lower, upper) = (&run.description.lower, &run.description.upper);
    let is_usable = |point: &Point<F>, j: usize| {
        let (slope, x) = (point.jacobian[(0, j)], point.x[j]);
        slope.is_finite() || !slope.is_nan() && (x == lower[j] || x == upper[j])
    };
    Ok(run.differentiate(point)? || (0..point.x.len()).all(|j| is_usable(point, j)))
}

/// Writes a point's gradient in the scaled variables, made finite.
pub fn write_gradient<F: Real>(point: &Point<F>, model: &Model<F>, gradient: &mut [F]) {
    let gradient = &mut gradient[..model.structurals];
    gradient.iter_mut().zip(point.jacobian.row(0)).zip(&model.scales).for_each(|((to, &g), &scale)| *to = g * scale);
    if !all_finite(gradient) {
        let steep = F::of(STEEP) * gradient.iter().filter(|g| g.is_finite()).fold(F::ONE, |most, g| most.max(g.abs()));
        gradient.iter_mut().filter(|g| !g.is_finite()).for_each(|g| *g = steep.copysign(*g));
    }
}

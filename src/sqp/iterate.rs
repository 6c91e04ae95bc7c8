//! The current point, the step proposed from it, and the trial point: what every part of the loop works on.

use serde::{Deserialize, Serialize};

use super::linearisation::{Linearisation, Step, is_usable};
use super::{Hessian, scaling};
use crate::ad::Real;
use crate::linalg::{assign, in_packs, norm_max, refill, with_packs};
use crate::problem::Description;
use crate::problem::Point;
use crate::qp::constraints::Shifted;
use crate::run::{Flow, Run};

/// What came of an attempt to move.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Attempt {
    /// The trial point is better, and has its derivatives.
    Improved,
    /// Likewise, except that rounding hides whether it is better.
    Drifted,
    /// The linearised constraints cannot be met.
    Inconsistent,
    /// No acceptable point was found.
    Failed,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Iterate<F> {
    pub current: Point<F>,
    pub trial: Point<F>,
    pub model: Linearisation<F>,
    pub step: Step<F>,
    /// A second-order correction of `step`.
    pub correction: Step<F>,
    /// The bounds of the subproblem in hand: the model's, relaxed, bent or cut to a trust region.
    pub bounds: Shifted<F>,
    /// A multiplier for each entry, in the user's units.
    pub multipliers: Vec<F>,
    /// The change of the Lagrangian's gradient over the last move, scaled.
    pub secant: Vec<F>,
}

impl<F: Real> Iterate<F> {
    /// Scales the problem anew at the current point, and linearises it there.
    pub fn rescale(&mut self, hessian: Hessian, has_stalled: bool, run: &Run<'_, F>) {
        scaling::units(run, &self.current, hessian, has_stalled, &mut self.model.units);
        self.model.reset(run.description, &self.current);
        self.model.update(run.description, &self.current);
        self.step.reset(&self.model);
        self.correction.reset(&self.model);
        self.reset_bounds();
        refill(&mut self.secant, self.model.variables(), F::ZERO);
    }

    /// Puts all the weight on the objective function that is largest.
    pub fn weigh_top_function(&mut self, description: &Description<F>) {
        let (top, weight) = self.current.top_function(description);
        self.multipliers[top] = weight;
    }

    /// The largest change that the step makes in one of the problem's own variables, scaled.
    pub fn step_length(&self) -> F {
        norm_max(&self.step.direction[..self.current.x.len()])
    }

    /// Makes `bounds` the model's own.
    pub fn reset_bounds(&mut self) {
        let (bounds, model) = (&mut self.bounds, &self.model.bounds);
        assign(&mut bounds.lower, &model.lower);
        assign(&mut bounds.upper, &model.upper);
        assign(&mut bounds.row_lower, &model.row_lower);
        assign(&mut bounds.row_upper, &model.row_upper);
    }

    /// Evaluates the trial point at `length` times the step, or at the correction for `None`.
    /// Gives its scaled objective and violation, which are NaN if it is of no use, or nothing if
    /// it is the current point.
    pub fn try_point(&mut self, run: &mut Run<'_, F>, length: Option<F>) -> Flow<Option<(F, F)>> {
        let way = length.map_or((F::ONE, &self.correction.direction[..]), |length| (length, &self.step.direction[..]));
        if !self.model.place(run.description, &self.current, way, &mut self.trial) {
            return Ok(None);
        }
        let is_finite = run.evaluate(&mut self.trial)?;
        Ok(Some(if is_finite { self.model.measure(run.description, &self.trial) } else { (F::nan(), F::nan()) }))
    }

    /// Differentiates the trial point, and says whether it can be an iterate.
    pub fn complete_trial(&mut self, run: &mut Run<'_, F>) -> Flow<bool> {
        Ok(run.differentiate(&mut self.trial)? || is_usable(run.description, &self.trial))
    }

    /// Sets `secant` for the move to the trial point, with the same multipliers at both ends.
    pub fn measure_secant(&mut self, run: &Run<'_, F>) {
        let (description, n) = (run.description, self.current.x.len());
        let multipliers = &self.multipliers[..description.functions()];
        let (secant, units) = (&mut self.secant[..n], &self.model.units[..n]);
        secant.fill(F::ZERO);
        with_packs!(|simd| {
            for (entry, &multiplier) in multipliers.iter().enumerate().filter(|(_, m)| **m != F::ZERO) {
                let weight = if entry < description.objectives { multiplier } else { -multiplier };
                let (after, before) = (&self.trial.jacobian.row(entry)[..n], &self.current.jacobian.row(entry)[..n]);
                in_packs!(simd, n, |at| at.add(secant, (at.get(after) - at.get(before)) * weight));
            }
            in_packs!(simd, n, |at| {
                let change = at.get(secant);
                at.set(secant, change.is_finite().then(change * at.get(units) * self.model.objective_factor));
            });
        });
        self.secant[n..].fill(F::ZERO);
    }

    /// Makes the trial point the current one.
    pub fn advance(&mut self, run: &Run<'_, F>) {
        std::mem::swap(&mut self.current, &mut self.trial);
        self.model.update(run.description, &self.current);
    }
}

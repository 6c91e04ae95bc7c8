//! The term `S = Σ ψᵢ ∇²rᵢ` that the Gauss-Newton model leaves out.
//!
//! It matters only where the residuals stay large, and it costs several Jacobians. Each trial point measures it for
//! nothing, since `½ dᵀS d ≈ ψᵀ(r(x + d) − r) − gᵀd`. The model takes it in when that has explained Gauss-Newton's
//! error twice running, while the cost falls slowly (the test of Fletcher and Xu 1987). It is exact if the problem has
//! second derivatives, and otherwise the secant estimate of Dennis, Gay and Welsch (1981).

use serde::{Deserialize, Serialize};

use super::model::Model;
use super::region::Step;
use crate::ad::Real;
use crate::linalg::{all_finite, assign, axpy, dot, refill, scale};
use crate::problem::{Calls, Derivatives, Halt, Loss, Sample};

/// The cost falls slowly if a step promises less than this part of it.
const SLOW: f64 = 0.2;

/// Gauss-Newton is too slow when it errs by this part of its prediction, which is about its rate of convergence.
const MISLEADING: f64 = 0.2;

/// So many trial points in a row must speak for `S`.
const VOTES: u32 = 2;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct SecondOrder<F> {
    votes: u32,
    /// For the secant estimate: the last gradient, and the last Jacobian's product with the new `ψ`.
    gradient: Vec<F>,
    crossed: Vec<F>,
    #[serde(skip)]
    work: [Vec<F>; 2],
    #[serde(skip)]
    slopes: Vec<F>,
}

impl<F: Real> SecondOrder<F> {
    /// Makes room for samples like this one.
    pub fn reset(&mut self, sample: &Sample<F>) {
        let [step, product] = &mut self.work;
        [&mut self.gradient, &mut self.crossed, step, product].into_iter().for_each(|vector| assign(vector, &sample.x));
        self.slopes.clear();
        self.slopes.reserve(sample.residuals.len());
        self.dismiss();
    }

    pub fn dismiss(&mut self) {
        self.votes = 0;
    }

    /// Notes what a trial point says of `S`.
    pub fn vote(&mut self, loss: Loss, step: &Step<F>, current: &Sample<F>, trial: &Sample<F>) {
        let error = step.straight_decrease - (current.cost - trial.cost);
        let explains = || {
            let pairs = current.residuals.iter().zip(&trial.residuals);
            let bend = pairs.map(|(&before, &after)| loss.slope(before) * (after - before)).sum::<F>() - step.slope;
            (error - bend).abs() < F::of(0.5) * error.abs()
        };
        let is_slow = step.decrease < F::of(SLOW) * current.cost;
        let errs_by = |part: f64| error.abs() > F::of(part) * step.straight_decrease.abs();
        let is_for = if self.votes < VOTES {
            is_slow && errs_by(MISLEADING) && explains()
        } else {
            // Without `S` the region would only shrink again, so it stays while it is of any use.
            let has_helped = (step.decrease - (current.cost - trial.cost)).abs() < error.abs();
            is_slow && (step.damping > F::ZERO || errs_by(MISLEADING / 4.0)) && (has_helped || explains())
        };
        self.votes = if is_for { self.votes.saturating_add(1) } else { 0 };
    }

    /// Keeps what the secant estimate needs of the model at `current`, before it moves on to `next`.
    pub fn remember(
        &mut self,
        (calls, loss): (&mut Calls<'_, F>, Loss),
        model: &mut Model<F>,
        (current, next): (&Sample<F>, &Sample<F>),
    ) -> Result<(), Halt> {
        self.crossed.clear();
        let is_estimated = calls.derivatives() < Derivatives::Second && !model.is_sparse();
        if !is_estimated || next.residuals.len() != current.residuals.len() {
            return Ok(());
        }
        assign(&mut self.gradient, &model.gradient);
        self.crossed.resize(current.x.len(), F::ZERO);
        model.dense.jacobian.visit(calls, current, &mut |block| {
            if block.first == 0 {
                self.crossed.fill(F::ZERO);
            }
            for (row, &residual) in block.rows().zip(&next.residuals[block.first..]) {
                axpy(loss.slope(residual), row, &mut self.crossed);
            }
        })
    }

    /// Gives the model at `current` its second-order term, if it is wanted. The iterate before was at `earlier`.
    pub fn update(
        &mut self,
        (calls, loss): (&mut Calls<'_, F>, Loss),
        model: &mut Model<F>,
        (earlier, current): (&[F], &Sample<F>),
    ) -> Result<(), Halt> {
        if !self.crossed.is_empty() {
            self.estimate(model, earlier, &current.x);
        }
        if self.votes < VOTES {
            return Ok(());
        }
        let is_exact = calls.derivatives() == Derivatives::Second;
        self.slopes.clear();
        self.slopes.extend(current.residuals.iter().map(|&residual| loss.slope(residual)));
        if model.is_sparse() {
            let second = &mut model.sparse.second;
            if is_exact
                && calls.with_trace(|residuals, trace| {
                    residuals.sparse_hessian((&current.x, &self.slopes), trace, second)
                })?
            {
                model.sparse.bend(&model.lengths);
            }
            return Ok(());
        }
        let second = model.dense.second.entries_mut();
        if is_exact {
            second.fill(F::ZERO);
            calls.with(|residuals| residuals.hessian(&current.x, &self.slopes, second))?;
        }
        model.dense.is_bent = all_finite(second);
        if !model.dense.is_bent {
            second.fill(F::ZERO);
        }
        Ok(())
    }

    /// Makes `S s = (J₊ − J)ᵀψ₊` for the step `s`, by the least change in the norm that the change of gradient `y`
    /// defines. `S` is first shrunk if it is too large along `s`, so that it vanishes with the residuals.
    fn estimate(&mut self, model: &mut Model<F>, earlier: &[F], x: &[F]) {
        let (Self { gradient: y, crossed: wanted, work: [s, product], .. }, second) = (self, &mut model.dense.second);
        assign(s, x);
        axpy(-F::ONE, earlier, s);
        for (j, &slope) in model.gradient.iter().enumerate() {
            (y[j], wanted[j]) = (slope - y[j], slope - wanted[j]);
        }
        refill(product, x.len(), F::ZERO);
        second.multiply(0, s, product);
        let (curvature, size) = (dot(s, y), (dot(s, wanted) / dot(s, product)).abs().min(F::ONE));
        scale(size, second.entries_mut());
        axpy(-size, product, wanted);
        scale(curvature.recip(), y);
        axpy(-dot(wanted, s) / F::of(2.0), y, wanted);
        if curvature > F::ZERO && all_finite(y) && all_finite(wanted) {
            second.add_outer(0, F::ONE, wanted, y);
            second.add_outer(0, F::ONE, y, wanted);
        }
    }
}

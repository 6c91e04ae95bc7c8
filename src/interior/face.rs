//! Finite termination for convex quadratic programmes (Ye 1992).
//!
//! With the active bounds held and the others dropped, the optimality conditions are linear. Proximal steps solve them
//! to rounding, with the analysis that the method already has. Where the solution is not unique those steps stay near
//! the interior point, and so keep its signs. The check can verify such a point with no factorisation of its own.

use super::iterate::Step;
use super::newton::{Aim, Model, Shifts};
use super::state::State;
use crate::ad::Real;
use crate::linalg::{assign, larger, norm_max};
use crate::run::{Flow, Run};

/// The steps go on while each cuts the error to this part, but are no more than these.
const CONTRACTION: f64 = 0.25;
const MOST_STEPS: usize = 8;

/// Memory for the steps.
#[derive(Clone, Debug, Default)]
pub struct Face<F> {
    step: Step<F>,
    gradient: Vec<F>,
    /// Which entries of `v` are fixed or on an active bound.
    is_held: Vec<bool>,
}

impl<F: Real> Face<F> {
    /// Moves the state's cleaned point and multipliers to the solution with their working set, and says whether that has
    /// made the error smaller and kept to the other bounds. `costs` is the objective's gradient at 0.
    pub fn project(&mut self, run: &Run<'_, F>, state: &mut State<F>, costs: &[F]) -> Flow<bool> {
        let State { form, derivatives, estimate, newton, trial, cleaned, targets, .. } = state;
        self.step.reset(form);
        self.is_held.clear();
        self.is_held.extend((0..form.size()).map(|index| form.is_fixed(index)));
        // An active bound gets an all but infinite Σ, and an inactive one none.
        for (bound, (gap, &z)) in form.bounds.iter().zip(trial.gaps.iter_mut().zip(&cleaned.z)) {
            self.is_held[bound.index as usize] |= z > F::ZERO;
            *gap = F::EPSILON * F::EPSILON;
        }
        targets.fill(F::ZERO);
        let shifts = Shifts { curvature: F::ONE, primal: F::EPSILON.sqrt(), dual: F::EPSILON.sqrt() };
        newton.factorise(run, Model { form, derivatives, estimate }, (trial, cleaned), shifts)?;

        let first = self.measure(run, state, costs);
        let mut error = first;
        for _ in 0..MOST_STEPS {
            self.advance(state);
            if !(std::mem::replace(&mut error, self.measure(run, state, costs)) * F::of(CONTRACTION) > error) {
                break;
            }
        }
        let State { form, trial, cleaned, .. } = state;
        let noise = [&trial.v, &cleaned.y].map(|values| F::EPSILON * norm_max(values));
        let keeps_to_bounds = form
            .bounds
            .iter()
            .all(|bound| bound.sign * (trial.v[bound.index as usize] - bound.value) >= -noise[0] - error);
        // A value that should be zero is all error, and no residual could be small beside it.
        for (values, noise) in [&mut trial.v, &mut cleaned.y].into_iter().zip(noise) {
            values.iter_mut().filter(|value| value.abs() < noise.min(error)).for_each(|value| *value = F::ZERO);
        }
        Ok(error <= first && keeps_to_bounds)
    }

    /// Finds the residuals of the linear conditions, and returns the largest. A free slack takes its row's value.
    fn measure(&mut self, run: &Run<'_, F>, state: &mut State<F>, costs: &[F]) -> F {
        let State { form, derivatives, trial, cleaned, .. } = state;
        let n = form.columns();
        trial.evaluate_rows(run.description, form);
        assign(&mut self.gradient, costs);
        derivatives.hessian.add_symmetric_product(&trial.v[..n], &mut self.gradient);
        for (i, residual) in trial.residuals.iter_mut().enumerate() {
            if self.is_held[n + i] {
                derivatives.jacobian.row(i).add_to(-cleaned.y[i], &mut self.gradient);
            } else {
                trial.v[n + i] += std::mem::take(residual);
            }
        }
        self.gradient.iter_mut().zip(&self.is_held).filter(|entry| *entry.1).for_each(|entry| *entry.0 = F::ZERO);
        self.gradient.resize(form.size(), F::ZERO);
        larger(norm_max(&self.gradient), norm_max(&trial.residuals))
    }

    fn advance(&mut self, State { form, newton, trial, cleaned, targets, .. }: &mut State<F>) {
        let aim = Aim { gradient: &self.gradient, residuals: &trial.residuals, targets, damping: F::ZERO };
        newton.estimate(form, (trial, cleaned), aim, &mut self.step);
        let n = form.columns();
        (0..n).filter(|&j| !self.is_held[j]).for_each(|j| trial.v[j] += self.step.v[j]);
        (0..form.rows.len()).filter(|&i| self.is_held[n + i]).for_each(|i| cleaned.y[i] += self.step.y[i]);
    }
}

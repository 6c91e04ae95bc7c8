//! What all phases of the method share: the problem's form, the iterate, and the Newton system.

use serde::{Deserialize, Serialize};

use super::derivatives::Derivatives;
use super::form::Form;
use super::iterate::{Dual, Errors, Primal, Step};
use super::newton::{Aim, Model, Newton, Shifts};
use super::quasi_newton::QuasiNewton;
use crate::ad::Real;
use crate::linalg::{refill, scale};
use crate::parts::secant::gradient_change;
use crate::run::{Flow, Run};

/// The slope, as a part of `μ`, that draws an entry towards a bound that is alone (Wächter and Biegler, section 3.7).
pub const DAMPING: f64 = 1e-5;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(bound = "")]
pub struct State<F: Real> {
    pub form: Form<F>,
    pub derivatives: Derivatives<F>,
    pub estimate: QuasiNewton<F>,
    pub primal: Primal<F>,
    pub dual: Dual<F>,
    pub errors: Errors<F>,
    pub newton: Newton<F>,
    pub step: Step<F>,
    /// A point on trial, or the iterate before this one.
    pub trial: Primal<F>,
    /// The multipliers of a cleaned trial point. Those of the bounds are 1 if active and 0 if not.
    pub cleaned: Dual<F>,
    /// For each bound's `gap × z`.
    pub targets: Vec<F>,
    /// For each entry of a point, in the user's units.
    pub multipliers: Vec<F>,
}

impl<F: Real> State<F> {
    pub fn measure(&mut self) {
        self.errors.measure(&self.form, &self.derivatives, &self.primal, &self.dual);
    }

    /// Shows the iterate to the run, which keeps the best and tells the observers.
    pub fn show(&mut self, run: &mut Run<'_, F>) -> Flow {
        self.form.write_multipliers(run.description, &self.dual.y, &mut self.multipliers);
        run.show(&self.primal.point, &self.multipliers)
    }

    /// As [`show`](Self::show), and lets the check verify the iterate if it looks optimal. The check takes a row with a
    /// multiplier to be active, so a row whose gap is the larger of the two has none.
    pub fn offer(&mut self, run: &mut Run<'_, F>) -> Flow {
        let Self { form, primal, dual, cleaned, multipliers, .. } = self;
        let n = form.columns();
        cleaned.y.clear();
        cleaned.y.extend((n..).zip(&dual.y).map(|(index, &y)| if form.is_fixed(index) { y } else { F::ZERO }));
        for (bound, (&gap, &z)) in form.bounds.iter().zip(primal.gaps.iter().zip(&dual.z)) {
            if let Some(i) = (bound.index as usize).checked_sub(n).filter(|_| gap < z) {
                cleaned.y[i] = dual.y[i];
            }
        }
        form.write_multipliers(run.description, &cleaned.y, multipliers);
        run.check(&primal.point, multipliers)
    }

    /// Finds the Lagrangian's Hessian, unless it is estimated.
    pub fn find_hessian(&mut self, run: &mut Run<'_, F>) -> Flow {
        if self.estimate.is_used() {
            return Ok(());
        }
        self.form.write_multipliers(run.description, &self.dual.y, &mut self.multipliers);
        self.derivatives.find_hessian(run, &self.form, &self.primal.point.x, &self.multipliers)
    }

    /// See [`Newton::factorise`].
    pub fn factorise(&mut self, run: &Run<'_, F>, shifts: Shifts<F>) -> Flow {
        let model = Model { form: &self.form, derivatives: &self.derivatives, estimate: &self.estimate };
        self.newton.factorise(run, model, (&self.primal, &self.dual), shifts)
    }

    /// See [`Newton::factorise_for_descent`].
    pub fn factorise_for_descent(&mut self, run: &Run<'_, F>, least: Shifts<F>, barrier: F) -> Flow<bool> {
        let model = Model { form: &self.form, derivatives: &self.derivatives, estimate: &self.estimate };
        self.newton.factorise_for_descent(run, model, (&self.primal, &self.dual), least, barrier)
    }

    /// Aims every `gap × z` at one value.
    pub fn aim_at(&mut self, target: F) {
        refill(&mut self.targets, self.form.bounds.len(), target);
    }

    /// Finds the step towards the targets for the barrier parameter `μ`, and says whether it is accurate.
    pub fn solve(&mut self, barrier: F) -> bool {
        let (gradient, residuals) = (&self.errors.gradient[..], &self.primal.residuals[..]);
        let aim = Aim { gradient, residuals, targets: &self.targets, damping: F::of(DAMPING) * barrier };
        self.newton.solve(&self.form, (&self.primal, &self.dual), aim, &mut self.step)
    }

    /// The same roughly, and with no damping.
    pub fn estimate_step(&mut self) {
        let (gradient, residuals) = (&self.errors.gradient[..], &self.primal.residuals[..]);
        let aim = Aim { gradient, residuals, targets: &self.targets, damping: F::ZERO };
        self.newton.estimate(&self.form, (&self.primal, &self.dual), aim, &mut self.step);
    }

    /// Makes the trial point the iterate, unless its derivatives are not finite.
    pub fn accept_trial(&mut self, run: &mut Run<'_, F>) -> Flow<bool> {
        run.differentiate(&mut self.trial.point)?;
        let is_finite = self.derivatives.load(run.description, &self.form, &self.trial.point, false);
        if is_finite {
            std::mem::swap(&mut self.primal, &mut self.trial);
        } else {
            self.derivatives.load(run.description, &self.form, &self.primal.point, false);
        }
        Ok(is_finite)
    }

    /// Updates the Hessian's estimate, if there is one, from the step just accepted and the new multipliers.
    pub fn learn(&mut self, run: &Run<'_, F>) {
        let Self { form, estimate, primal, trial, multipliers, .. } = self;
        if !estimate.is_used() {
            return;
        }
        form.write_multipliers(run.description, &self.dual.y, multipliers);
        estimate.change.fill(F::ZERO);
        gradient_change(run.description, (&trial.point, &primal.point), multipliers, &mut estimate.change);
        for (j, &unit) in form.units.iter().enumerate() {
            estimate.step[j] = primal.v[j] - trial.v[j];
            estimate.change[j] *= if form.is_fixed(j) { F::ZERO } else { form.weight * unit };
        }
        estimate.update();
    }

    /// Multiplies the objective, and with it the multipliers, by a factor.
    pub fn rescale(&mut self, factor: F) {
        self.form.weight *= factor;
        self.primal.objective *= factor;
        let Derivatives { gradient, hessian, .. } = &mut self.derivatives;
        for values in [gradient, &mut hessian.values, &mut self.dual.y, &mut self.dual.z] {
            scale(factor, values);
        }
        self.estimate.rescale(factor);
        self.newton.rescale(factor);
        self.measure();
    }
}

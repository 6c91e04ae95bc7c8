//! Stage 2: a quasi-Newton iteration on the optimality conditions of the active set,
//!
//! ```text
//! R(x, u) = [ Σ uᵢ aᵢ(x) ;  F(x) − fᵢ(x) for the active functions ] = 0.
//! ```
//!
//! A step is accepted if it is the first, or lowers `|R|` or the maximum `F`; any other ends the stage.
//! So `F` may rise for a while, which lets full steps follow a curved valley. If the stage ends above
//! its lowest point, it goes back there.
//!
//! Where a multiplier turns negative or another row would be crossed, the original cuts the step short
//! and returns to stage 1. Along a winding valley it then switches back and forth for thousands of
//! steps, so we let the dual method mend the active set instead.

use serde::{Deserialize, Serialize};

use super::hessian::Hessian;
use super::trust_region::{Fate, GROW, TrustRegion};
use crate::ad::Real;
use crate::minimax::dual::Outcome;
use crate::minimax::iterate::Iterate;
use crate::minimax::model::Model;
use crate::problem::Description;
use crate::problem::Point;
use crate::run::{Flow, Run};

/// The part of `|R|` that may be left after a step.
const CONTRACTION: f64 = 0.999;

/// One visit to stage 2.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct QuasiNewton<F> {
    /// The limit on the length of a step, and the length of the last that set a new low.
    longest: F,
    useful_length: F,
    /// `|R|` after the last step.
    residual: Option<F>,
    /// The objective at `lowest`, while the current point is above it.
    lowest_objective: Option<F>,
    lowest: Point<F>,
}

impl<F: Real> QuasiNewton<F> {
    /// Makes room.
    pub fn reset(&mut self, description: &Description<F>, x: &[F]) {
        self.lowest.reset(description, x);
    }

    pub fn enter(&mut self, region: &TrustRegion<F>) {
        self.longest = region.initial_radius.max(F::of(GROW) * region.radius);
        (self.useful_length, self.residual, self.lowest_objective) = (F::ZERO, None, None);
    }

    /// Hands the lowest point back to stage 1.
    pub fn leave(&mut self, iterate: &mut Iterate<F>, region: &mut TrustRegion<F>) {
        if let Some(objective) = self.lowest_objective.take() {
            std::mem::swap(&mut iterate.current, &mut self.lowest);
            iterate.objective = objective;
        }
        region.resume(self.useful_length);
    }

    /// Solves the linearised conditions, unless rounding prevents it.
    pub fn plan(&self, run: &Run<'_, F>, iterate: &mut Iterate<F>, hessian: &Hessian<F>) -> bool {
        hessian.write_inverse_factor(&mut iterate.set.factor.z);
        iterate.solve_programme(run, F::ONE) == Outcome::Solved
    }

    /// Tries the planned step.
    pub fn step(
        &mut self,
        run: &mut Run<'_, F>,
        iterate: &mut Iterate<F>,
        hessian: &mut Hessian<F>,
        noise: F,
    ) -> Flow<Fate> {
        let description = run.description;
        let length = iterate.scaling.length(&iterate.set.step);
        if !iterate.place_trial(description, (self.longest / length).min(F::ONE)) {
            return Ok(Fate::Futile);
        }
        let objective = iterate.objective + iterate.evaluate_trial(run)?;
        if !(objective.is_finite() && run.differentiate(&mut iterate.trial)?) {
            return Ok(Fate::Rejected);
        }
        iterate.measure_move(description);
        hessian.update(iterate);

        let residual = residual_at_trial(description, iterate, objective);
        let lowest = self.lowest_objective.unwrap_or(iterate.objective);
        let contracts = self.residual.is_none_or(|before| residual <= F::of(CONTRACTION) * before);
        if !(contracts || objective < lowest - noise) {
            return Ok(Fate::Rejected);
        }

        iterate.accept(description);
        self.residual = Some(residual);
        if objective <= lowest + noise {
            (self.lowest_objective, self.useful_length) = (None, length.min(self.longest));
            self.longest = self.longest.max(F::of(GROW) * self.useful_length);
        } else if self.lowest_objective.replace(lowest).is_none() {
            std::mem::swap(&mut iterate.trial, &mut self.lowest);
        }
        Ok(Fate::Accepted)
    }
}

/// `|R|` at the trial point, whose maximum is `objective`. The iterate's `y` is overwritten.
fn residual_at_trial<F: Real>(description: &Description<F>, iterate: &mut Iterate<F>, objective: F) -> F {
    let model = Model::new(description, &iterate.trial);
    iterate.y.fill(F::ZERO);
    iterate.set.add_lagrangian(&model, &mut iterate.y);
    let functions = iterate.set.iter().filter(|(member, _)| member.is_function());
    let gap = functions.fold(F::ZERO, |most, (member, _)| most.max(model.slack(member, objective)));
    iterate.scaling.steepness(&iterate.y) + gap
}

//! Step acceptance after Powell (1978): a line search on the merit function
//!
//! ```text
//! Φ(β) = f(x + βp) + Σ μⱼ violationⱼ(x + βp).
//! ```
//!
//! We add a second-order correction (Fletcher 1982), for a full step that is good but for the
//! curvature of the constraints, and an allowance for rounding in `Φ`.

use serde::{Deserialize, Serialize};

use super::quasi_newton::QuasiNewton;
use crate::ad::Real;
use crate::linalg::{larger, refill, smaller};
use crate::parts::backtrack::{Rejected, tangent_parabola};
use crate::parts::filter::Pair;
use crate::problem::Point;
use crate::run::{Flow, Run};
use crate::sqp::iterate::Iterate;
use crate::sqp::linearisation::{Linearisation, hidden_noise};
use crate::sqp::strategy::Outcome;

/// The part of the predicted decrease that a step must achieve.
const SUFFICIENT: f64 = 0.1;

/// A rejected step is cut to between these parts: not so far that one wild value ends the search, and far
/// enough to make headway.
const CUT: (f64, f64) = (0.1, 0.55);

/// The cut where the functions are not finite, and nothing can be interpolated.
const BLIND_CUT: f64 = 0.25;

/// Descent on the violation can creep along a valley, or settle in a hollow, that Newton's method would leap.
/// So a bold opening takes up to this many steps unjudged, for as long as the iterates are infeasible.
const BOLD_STEPS: u32 = 40;

/// Powell allows five trials; more let a step come back from far beyond the functions' domain.
const MOST_TRIALS: usize = 16;

/// The first trial moves no variable by more than this many times its unit, or the distance already covered.
const LONGEST: f64 = 1e2;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Merit<F> {
    /// `μ`, for each row.
    weights: Vec<F>,
    is_first: bool,
    /// A limit on the next step alone.
    longest: F,
    /// The last `β`.
    pub length: F,
    /// How many more steps to take whatever the merit function says.
    bold_steps: u32,
    pub corrections: u64,
}

impl<F: Real> Merit<F> {
    /// `longest` limits the first step, whose matrix is only a guess.
    pub fn reset(&mut self, rows: usize, longest: F, is_bold: bool) {
        refill(&mut self.weights, rows, F::ZERO);
        (self.is_first, self.length, self.bold_steps) = (true, F::ONE, if is_bold { BOLD_STEPS } else { 0 });
        self.longest = longest;
    }

    /// Looks along the step for a trial point that lowers the merit function.
    pub fn search(&mut self, at: &mut Iterate<F>, hessian: &mut QuasiNewton<F>, run: &mut Run<'_, F>) -> Flow<Outcome> {
        self.weigh(at);
        let penalty = self.penalty(&at.model, &at.current);
        let merit = at.model.objective + penalty;
        let slope = at.step.slope - at.step.relaxation * penalty;
        let longest = smaller(
            std::mem::replace(&mut self.longest, F::INFINITY),
            F::of(LONGEST) * larger(F::ONE, at.model.travel),
        );
        self.length = smaller(F::ONE, longest / at.step.length);
        let is_bold = self.bold_steps > 0 && run.infeasibility() > F::ONE;
        self.bold_steps = if is_bold { self.bold_steps - 1 } else { 0 };
        for trial in 0..MOST_TRIALS {
            hessian.remember(self.length);
            let Some(pair) = at.try_step(run, self.length)? else { break };
            let rise = pair.objective + self.penalty(&at.model, &at.trial) - merit;
            let wanted = F::of(SUFFICIENT) * self.length * slope;
            if rise <= wanted && slope < F::ZERO || is_bold && rise.is_finite() {
                if at.complete_trial(run)? {
                    return Ok(Outcome::Improved);
                }
            } else if self.is_lost_in_rounding(at, -self.length * slope, rise) && at.complete_trial(run)? {
                return Ok(Outcome::LostInRounding);
            }
            if !(slope < F::ZERO) {
                break;
            }
            if trial == 0 && self.may_correct(at, pair, merit + wanted) {
                if self.correct(at, hessian, run, merit + wanted)? {
                    return Ok(Outcome::Improved);
                }
                // The engine must hold the plain step again, for the update.
                at.reset_bounds();
                if !hessian.solve(&at.model, &mut at.bounds, false, &mut at.step, run.interrupt) {
                    break;
                }
            }
            let cut = tangent_parabola(slope, Rejected { length: self.length, rise }).unwrap_or(F::of(BLIND_CUT));
            self.length *= cut.max(F::of(CUT.0)).min(F::of(CUT.1));
        }
        Ok(Outcome::Failed)
    }

    /// Powell's weights: each is at least its multiplier's size, and falls towards it only by halves.
    fn weigh(&mut self, at: &Iterate<F>) {
        let rows = || at.model.nonlinear.clone();
        for (weight, multiplier) in self.weights[rows()].iter_mut().zip(&at.step.multipliers[rows()]) {
            let size = multiplier.abs();
            *weight = if self.is_first { size } else { larger(size, F::of(0.5) * (*weight + size)) };
        }
        self.is_first = false;
    }

    fn penalty(&self, model: &Linearisation<F>, point: &Point<F>) -> F {
        model.violations(point).zip(&self.weights[model.nonlinear.clone()]).map(|(by, &weight)| weight * by).sum()
    }

    /// Whether both the decrease that was predicted and the rise that was found are mere rounding.
    fn is_lost_in_rounding(&self, at: &Iterate<F>, predicted: F, rise: F) -> bool {
        let Iterate { model, current, step, .. } = at;
        let rows = model.nonlinear.clone().filter(|&row| self.weights[row] > F::ZERO);
        // Where the objective and its slopes all vanish, its terms need not: its curvature tells their size.
        let noise = model.objective_noise(current)
            + Linearisation::rounding_in(smaller(step.slope.abs() / step.length.powi(2), F::ONE))
            + rows.map(|row| self.weights[row] * model.violation_noise(current, row)).sum();
        let noise = hidden_noise::<F>() * noise;
        predicted <= noise && rise <= noise
    }

    /// Whether a rejected trial was a full step that a correction promises to bring down to `wanted`.
    fn may_correct(&self, at: &Iterate<F>, Pair { violation, objective }: Pair<F>, wanted: F) -> bool {
        let Iterate { model, step, trial, .. } = at;
        let is_full = self.length == F::ONE && step.relaxation == F::ONE;
        // At the corrected point the merit function is about the Lagrangian at the trial point.
        is_full
            && violation.is_finite()
            && model.has_curved_rows()
            && model.lagrangian(trial, objective, &step.multipliers) <= wanted
    }

    /// Tries the step again with the rows shifted by the curvature that the rejected trial showed.
    fn correct(
        &mut self,
        at: &mut Iterate<F>,
        hessian: &mut QuasiNewton<F>,
        run: &mut Run<'_, F>,
        wanted: F,
    ) -> Flow<bool> {
        at.model.correct_bounds(&at.step.direction, &at.trial, &mut at.bounds);
        if !hessian.solve(&at.model, &mut at.bounds, false, &mut at.correction, run.interrupt)
            || !at.correction.is_near(&at.step)
        {
            return Ok(false);
        }
        self.corrections += 1;
        hessian.remember(F::ONE);
        let Pair { objective, .. } = at.try_correction(run)?;
        Ok(objective + self.penalty(&at.model, &at.trial) <= wanted && at.complete_trial(run)?)
    }
}

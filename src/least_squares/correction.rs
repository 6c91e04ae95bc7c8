//! The way back into a curved valley.
//!
//! A step `d` along a narrow valley leaves its floor, because the residuals there are `r + J d + e`. The correction
//! `a = −(JᵀJ + λD²)⁻¹ Jᵀe` cancels as much of `e` as the damping allows. It is the geodesic acceleration of Transtrum
//! and Sethna (2012), but takes `e` from a trial point that has failed, so a step that succeeds pays nothing for it.

use serde::{Deserialize, Serialize};

use super::model::Model;
use super::region::POOR;
use super::subproblem::{Setting, Subproblem};
use crate::ad::Real;
use crate::linalg::{assign, axpy, larger, refill};
use crate::problem::{Calls, Halt, Loss, Sample};

const MOST_CORRECTIONS: usize = 3;

/// A correction that is longer than this part of the step shows that the expansion does not hold.
const LONGEST: f64 = 0.5;

/// A correction is tried only if it promises to add this much to the ratio of gain to prediction.
const WORTHWHILE: f64 = 0.1;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Correction<F> {
    /// How many have been kept.
    pub count: u64,
    #[serde(skip)]
    error: Vec<F>,
    #[serde(skip)]
    change: Vec<F>,
    #[serde(skip)]
    total: Vec<F>,
    #[serde(skip)]
    other: Sample<F>,
}

impl<F: Real> Correction<F> {
    /// Makes room for samples like this one.
    pub fn reserve(&mut self, sample: &Sample<F>) {
        [&mut self.error, &mut self.change, &mut self.total].into_iter().for_each(|vector| assign(vector, &sample.x));
        assign(&mut self.other.x, &sample.x);
        self.other.residuals.clear();
        self.other.residuals.reserve(sample.residuals.len());
    }

    /// Improves `trial` while it is poor, and a correction promises to make it not so.
    pub fn improve(
        &mut self,
        (calls, loss): (&mut Calls<'_, F>, Loss),
        (model, subproblem, setting): (&mut Model<F>, &Subproblem<F>, Setting<'_, F>),
        current: &Sample<F>,
        trial: &mut Sample<F>,
    ) -> Result<(), Halt> {
        let (Subproblem { d, held, step, .. }, region) = (subproblem, setting.region);
        assign(&mut self.total, d);
        refill(&mut self.error, d.len(), F::ZERO);
        for _ in 0..MOST_CORRECTIONS {
            let ratio = (current.cost - trial.cost) / step.decrease;
            if !(ratio < F::of(POOR)) || trial.residuals.len() != current.residuals.len() {
                break;
            }
            model.project_error(calls, current, (d, &trial.residuals), &mut self.error)?;
            self.change.clear();
            self.change.extend(self.error.iter().zip(held).map(|(&entry, &held)| if held { F::ZERO } else { -entry }));
            model.solve(&mut self.change);

            // At the trial point the linearisation has the gradient `Jᵀe − λD²d`.
            let gradient = |j: usize| self.error[j] - step.damping * region.units[j] * (region.units[j] * d[j]);
            let slope: F = self.change.iter().enumerate().map(|(j, &entry)| entry * gradient(j)).sum();
            let gain = (-slope - model.curvatures(&self.change).0 / F::of(2.0)) / step.decrease;
            let is_short = region.length(&self.change) < F::of(LONGEST) * step.length;
            if !(is_short && gain > larger(F::of(WORTHWHILE), F::of(POOR) - ratio)) {
                break;
            }
            axpy(F::ONE, &self.change, &mut self.total);
            setting.place(&self.total, &mut self.other.x);
            if !(calls.evaluate(loss, &mut self.other)? && self.other.cost < trial.cost) {
                break;
            }
            std::mem::swap(trial, &mut self.other);
            self.count += 1;
        }
        Ok(())
    }
}

//! A second-order correction of the step.
//!
//! Where the active functions meet in a curved valley, a straight step climbs its side, and the search
//! of the published method accepts only very short ones (Maratos 1978). After a full step `d` is
//! rejected, we find the least change `e` that would make the active functions equal again, and search
//! along the arc `x + α (d + α e)` instead (Mayne and Polak 1982).

use serde::{Deserialize, Serialize};

use crate::ad::Real;
use crate::linalg::{axpy, refill};
use crate::minimax::iterate::Iterate;
use crate::minimax::model::Model;
use crate::minimax::working_set::WorkingSet;
use crate::problem::Description;

/// `e`, with its coordinates in the metric.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Correction<F> {
    step: Vec<F>,
    coordinates: Vec<F>,
    /// The multiple of `e` that the working set's step now includes, if it is bent at all.
    included: Option<F>,
}

impl<F: Real> Correction<F> {
    /// Makes room, with no correction.
    pub fn reset(&mut self, n: usize) {
        refill(&mut self.step, n, F::ZERO);
        refill(&mut self.coordinates, n, F::ZERO);
        self.included = None;
    }

    /// Forgets the last step's correction.
    pub fn clear(&mut self) {
        self.included = None;
    }

    /// Bends the step, whose end is the trial point, if that is likely to help and keeps it feasible.
    /// Returns the rise in the objective to be expected at its new end.
    pub fn find(&mut self, description: &Description<F>, iterate: &mut Iterate<F>) -> Option<F> {
        let (here, there) = (Model::new(description, &iterate.current), Model::new(description, &iterate.trial));
        let set = &iterate.set;
        if !(set.holds(there.highest()) && set.members.iter().any(|member| member.is_function())) {
            return None;
        }
        self.reset(set.step.len());
        let (level, gaps) = (there.value(set.reference), &mut self.coordinates[..set.members.len()]);
        for (gap, &member) in gaps.iter_mut().zip(&set.members).filter(|(_, member)| member.is_function()) {
            *gap = there.slack(member, level);
        }
        set.factor.r.solve_transposed(gaps);
        set.factor.z.add_transposed(0, F::ONE, gaps, &mut self.step);

        let mut is_usable = iterate.scaling.length(&self.step) < iterate.scaling.length(&set.step);
        let set = &mut iterate.set;
        if is_usable {
            self.included = Some(F::ZERO);
            self.bend(set, F::ONE);
            here.for_violated_constraints(&set.step, |member, violation| {
                is_usable &= set.holds(member) || violation <= here.rounding(member);
            });
        }
        if !is_usable {
            self.bend(set, F::ZERO);
            self.included = None;
            return None;
        }
        let functions = set.iter().filter(|(member, _)| member.is_function());
        Some(functions.map(|(member, multiplier)| multiplier * (there.value(member) - iterate.objective)).sum())
    }

    /// Makes the step `d + α e`, if there is a correction.
    pub fn bend(&mut self, set: &mut WorkingSet<F>, alpha: F) {
        if let Some(included) = &mut self.included {
            axpy(alpha - *included, &self.step, &mut set.step);
            axpy(alpha - *included, &self.coordinates, &mut set.coordinates);
            *included = alpha;
        }
    }
}

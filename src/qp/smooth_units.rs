//! Units for the variables of a smooth objective with linear constraints.
//!
//! The user's units are kept while they serve. When they do not, they are [fitted](fit_units) to the rows, the point
//! and the objective's slopes. A slope can be slight by accident, as it is near a minimum, so each is the steepest
//! that its variable has had (Moré 1978).

use serde::{Deserialize, Serialize};

use super::constraints::Constraints;
use crate::ad::Real;
use crate::linalg::equilibration::{Data, fit_units};
use crate::linalg::{assign, refill};
use crate::problem::{Description, Point};

/// Units that are wrong by this factor are replaced before the method has failed in them.
const GROSS: f64 = 1e6;

/// The units are reviewed after this many steps and so many more for each variable, for BFGS seldom needs more in
/// good ones; and again whenever the steps have doubled.
const PATIENCE: (u64, u64) = (30, 10);

/// What a run has seen of its variables.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Evidence<F> {
    /// In the user's units.
    steepest: Vec<F>,
    steps: u64,
    #[serde(skip)]
    work: Vec<F>,
}

impl<F: Real> Evidence<F> {
    pub fn reset(&mut self, variables: usize) {
        refill(&mut self.steepest, variables, F::ZERO);
        refill(&mut self.work, variables, F::ZERO);
        self.steps = 0;
    }

    /// Takes in the slopes at a point.
    pub fn note(&mut self, point: &Point<F>) {
        let slopes = self.steepest.iter_mut().zip(point.jacobian.row(0)).filter(|(_, slope)| slope.is_finite());
        slopes.for_each(|(most, slope)| *most = most.max(slope.abs()));
    }

    /// Counts a step, and says whether a review of the units is due.
    pub fn is_review_due(&mut self) -> bool {
        let patience = PATIENCE.0 + PATIENCE.1 * self.steepest.len() as u64;
        self.steps += 1;
        self.steps.is_multiple_of(patience) && (self.steps / patience).is_power_of_two()
    }

    /// Replaces the units if the problem is far out of scale in them at `x`, and says whether it has.
    pub fn fit(&self, description: &Description<F>, x: &[F], units: &mut [F]) -> bool {
        let constraints = Constraints::of(description);
        // Large bounds on a variable often stand for none.
        let small = |size: F| if size < F::ONE { size } else { F::ZERO };
        let size = |index: usize| match x.get(index) {
            Some(&x) if x != F::ZERO => x.abs(),
            Some(_) => small(constraints.size(index)),
            None => constraints.size(index),
        };
        fit_units(Data { rows: constraints.rows, hessian: None, slopes: &self.steepest, size: &size }, units)
    }

    /// As [`fit`](Self::fit), but only if some unit is grossly wrong, and the user has given no scales.
    pub fn fit_if_gross(&mut self, description: &Description<F>, x: &[F], units: &mut [F]) -> bool {
        let mut fitted = std::mem::take(&mut self.work);
        assign(&mut fitted, units);
        let is_gross = description.scales.is_empty()
            && self.fit(description, x, &mut fitted)
            && units.iter().zip(&fitted).any(|(&a, &b)| a.max(b) > F::of(GROSS) * a.min(b));
        if is_gross {
            units.copy_from_slice(&fitted);
        }
        self.work = fitted;
        is_gross
    }
}

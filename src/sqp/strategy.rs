//! What the supervisor asks of a strategy.

use serde::{Deserialize, Serialize};

use super::iterate::Iterate;
use super::radius::Radius;
use crate::ad::Real;
use crate::parts::filter::Pair;
use crate::parts::scaling::Scaling;
use crate::run::{Flow, Run};
use crate::solution::Solution;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Kind {
    #[default]
    LineSearch,
    TrustRegion,
}

impl Kind {
    pub fn other(self) -> Self {
        if self == Self::LineSearch { Self::TrustRegion } else { Self::LineSearch }
    }
}

/// What came of an attempt to move.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// The new point is better.
    Improved,
    /// There is a new point, but rounding hides whether it is better.
    LostInRounding,
    /// The linearised constraints cannot be met.
    Inconsistent,
    /// No acceptable point was found.
    Failed,
}

impl Outcome {
    pub fn has_moved(self) -> bool {
        matches!(self, Self::Improved | Self::LostInRounding)
    }
}

/// How a strategy is to set out.
#[derive(Clone, Copy, Debug)]
pub struct Opening {
    /// Whether it may ask for second derivatives.
    pub uses_hessian: bool,
    /// A limit on the length of its first step, in scaled units.
    pub radius: f64,
    /// Whether descent has failed to reach a feasible point, so that whole Newton steps are worth a try.
    pub is_bold: bool,
}

/// A way to find and accept steps.
pub trait Strategy<F: Real> {
    /// Forgets all that it has learnt. The iterate has just been scaled.
    fn reset(&mut self, at: &Iterate<F>, opening: Opening);

    /// Takes over the working set and the Hessian estimate of an earlier solution.
    fn warm_start(&mut self, at: &Iterate<F>, earlier: &Solution<F>, run: &Run<'_, F>);

    /// Restates what it has learnt for a scaling that the iterate is about to take. False if it would rather be
    /// [`reset`](Self::reset).
    fn convert(&mut self, at: &Iterate<F>, scaling: &Scaling<F>) -> bool;

    /// One iteration. If it moves, it shows the new iterate to the check.
    fn iterate(&mut self, at: &mut Iterate<F>, run: &mut Run<'_, F>) -> Flow<Outcome>;

    /// Makes way for the restoration phase, and gives the radius for that to begin with.
    fn suspend(&mut self, at: &Iterate<F>) -> Radius<F>;

    /// Whether it could go on from a point that the restoration phase has reached.
    fn accepts(&self, point: Pair<F>) -> bool;

    /// Goes on after the restoration phase, which ended with this radius. False if what it had learnt is of no
    /// use here, and it must be [`reset`](Self::reset).
    fn resume(&mut self, at: &Iterate<F>, radius: Radius<F>) -> bool;
}

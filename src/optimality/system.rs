//! The Newton system on the working set, in the free variables:
//!
//! ```text
//! H d + Jᵀ Δy = −r        J d = −gaps
//! ```
//!
//! Its factors also give the *doubtful* directions, which keep the working set and have no positive curvature.

use super::curvature::Curvature;
use super::model::{Context, Model};
use crate::ad::Real;
use crate::problem::{Description, Halt};

/// A solution of the system.
#[derive(Clone, Debug, Default)]
pub struct Step<F> {
    /// `d`. Its entries for held variables are given, and move them onto their bounds.
    pub x: Vec<F>,
    /// `Δy`, for each entry.
    pub weights: Vec<F>,
    /// `H d`, as far as it is known.
    pub bend: Vec<F>,
}

/// Why a direction is doubtful.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Doubt {
    /// Its curvature is zero, or lost in rounding.
    Flat,
    /// Its curvature is negative.
    Negative,
    /// Its curvature is too slight beside that of other directions for differences to resolve.
    Unresolved,
}

/// A way to factorise the system.
pub trait System<F: Real> {
    /// Factorises it at the model's point, and says whether that could be done.
    fn factorise(
        &mut self,
        context: &mut Context<'_, F>,
        model: &Model<F>,
        curvature: &mut Curvature<F>,
    ) -> Result<bool, Halt>;

    /// Adds the solution for the model's residual and these gaps to `step`.
    fn solve(
        &mut self,
        context: &mut Context<'_, F>,
        model: (&Model<F>, &mut Curvature<F>),
        gaps: &[F],
        step: &mut Step<F>,
    ) -> Result<(), Halt>;

    /// Adds to `x` a move of the free variables that closes these gaps.
    fn close(&mut self, description: &Description<F>, gaps: &[F], x: &mut [F]);

    /// The `k`-th doubtful direction, if there are so many.
    fn doubt(&self, k: usize) -> Option<(Doubt, &[F])>;
}

//! The engine's memory, and what can be read from it.

use serde::{Deserialize, Serialize};

use super::plateau::Plateau;
use super::point::Point;
use super::point::Side;
use super::ratio::Search;
use super::reduced::Reduced;
use crate::linalg::Element;
use crate::qp::fletcher::basis::Basis;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Stage {
    /// Adding violated constraints to the guessed working set.
    #[default]
    Guess,
    /// Fletcher's vertex finder: lessening the sum of the violations.
    Feasibility,
    Optimality,
}

/// The counts and flags of one run.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Progress {
    pub(super) stage: Stage,
    pub(super) has_begun: bool,
    /// Whether the run has only ever gone downhill from a feasible start.
    pub(super) is_descent: bool,
    /// Whether the point is the least over the free coordinates.
    pub(super) is_stationary: bool,
    /// Whether the point has been recomputed since the working set last changed.
    pub(super) is_polished: bool,
    /// Whether the last step had no length.
    pub(super) is_stalled: bool,
    /// Whether the basis needs a new factorisation.
    pub(super) is_worn: bool,
    /// The coordinate that is on its way out of the working set.
    pub(super) passive: Option<usize>,
    pub(super) pivots: usize,
    /// The pivots made at infeasible points.
    pub(super) early_pivots: usize,
    pub(super) factorisations: usize,
    /// Passes through the main loop.
    pub(super) passes: usize,
    /// How often a polished point turned out not to be stationary.
    pub(super) false_ends: usize,
    /// How often a polished point turned out not to be feasible.
    pub(super) relapses: usize,
    /// Factorisations made only to confirm that a ray is endless.
    pub(super) confirmations: usize,
    /// Directions of negative curvature taken in a row without getting anywhere.
    pub(super) futile_escapes: usize,
    /// The length of the last step, as a multiple of its direction.
    pub(super) step: f64,
    /// The constraints before this one have been tried for a way back to the start.
    pub(super) retreats: usize,
}

impl Progress {
    /// A factor on the noise allowed in a multiplier. It grows if the end keeps receding, for then
    /// the pivots are chasing rounding errors.
    pub(super) fn leniency<F: Element>(&self) -> F {
        F::of(f64::from(1_u32 << self.false_ends.saturating_sub(4).min(20)))
    }
}

/// Fletcher's method, with all its memory. Only [`reset`](Self::reset) allocates.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(bound = "")]
pub(crate) struct Engine<F: Element> {
    /// Set if the solution is a user's answer, and not a step of another method. The search for a way
    /// off a saddle is then more patient, and any of several equally good points will do.
    pub is_final: bool,
    pub(super) point: Point<F>,
    pub(super) basis: Basis<F>,
    pub(super) reduced: Reduced<F>,
    pub(super) search: Search<F>,
    pub(super) plateau: Plateau<F>,
    pub(super) progress: Progress,
    /// The largest size of an entry of the Hessian.
    pub(super) hessian_size: F,
    /// The slope of the function along each edge; at the end, the multipliers.
    pub(super) multipliers: Vec<F>,
    /// An estimate of the length of each edge.
    pub(super) lengths: Vec<F>,
    /// The rate of change of every constraint along the present direction.
    pub(super) direction: Vec<F>,
    /// The Hessian times the direction.
    pub(super) bend: Vec<F>,
    /// The held coordinates that the direction changes.
    pub(super) moving: Vec<usize>,
    /// The slopes of some vector along the edges.
    pub(super) slopes: Vec<F>,
    pub(super) edge: Vec<F>,
}

impl<F: Element> Engine<F> {
    /// Whether `c` is a coordinate that is not free.
    #[inline]
    pub(super) fn is_held(&self, c: usize) -> bool {
        self.basis.is_coordinate(c) && !self.reduced.contains(c)
    }

    /// The point. It may overstep a bound by a rounding error, or by more if it is not feasible.
    pub fn x(&self) -> &[F] {
        self.point.x()
    }

    /// `λ`, once the run has ended.
    pub fn row_multipliers(&self) -> &[F] {
        &self.multipliers[self.point.n..]
    }

    /// `z`, once the run has ended.
    pub fn bound_multipliers(&self) -> &[F] {
        &self.multipliers[..self.point.n]
    }

    /// The side of each variable, then of each row.
    pub fn sides(&self) -> &[Side] {
        &self.point.side
    }

    /// The working set for the next [`Start::Warm`], to be changed at will.
    pub fn sides_mut(&mut self) -> &mut [Side] {
        self.progress.is_worn = true;
        &mut self.point.side
    }

    /// The last direction: after an unbounded ending, the one along which the objective falls.
    pub fn ray(&self) -> &[F] {
        &self.direction[..self.point.n]
    }

    /// The largest violation of a hard constraint.
    pub fn violation(&self) -> F {
        self.point.violated().fold(F::ZERO, |most, (_, by)| most.max(by))
    }

    /// Whether the point satisfies the hard constraints.
    pub fn is_feasible(&self) -> bool {
        self.progress.stage == Stage::Optimality
    }

    /// Whether there are directions of negative curvature, and all those tried were blocked at once
    /// by degenerate constraints. The point is then not known to be a local minimum.
    pub fn is_doubtful(&self) -> bool {
        self.has_given_up_escaping()
    }

    /// The pivots made before the point was feasible.
    pub fn early_pivots(&self) -> usize {
        self.progress.early_pivots
    }

    pub fn factorisations(&self) -> usize {
        self.progress.factorisations
    }

    /// The dimension of the space over which the objective is kept least.
    pub fn free(&self) -> usize {
        self.reduced.members().len()
    }

    /// The held coordinates with no multiplier, once the run has ended.
    pub fn level(&self) -> usize {
        let is_level = |&c: &usize| self.is_held(c) && !self.point.is_equality(c) && self.multipliers[c] == F::ZERO;
        (0..self.point.len()).filter(is_level).count()
    }

    /// The changes of the working set since the run began.
    pub fn pivots(&self) -> usize {
        self.progress.pivots
    }
}

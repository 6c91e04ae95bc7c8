//! The iteration of Fletcher's method, on borrowed data:
//!
//! ```text
//! minimise    gᵀx + ½ xᵀH x + Σ penaltyᵢ violationᵢ(x)
//! subject to  lower ≤ x ≤ upper,   row_lower ≤ A x ≤ row_upper  (the rows of infinite penalty)
//! ```
//!
//! `H` is any symmetric matrix. At the solution `g + H x = Aᵀλ + z`, and a multiplier is positive at
//! a lower bound.
//!
//! The working set is completed to `n` [coordinates](super::basis) by variables that are not on a bound.
//! Each coordinate is *active* (kept on a bound), *free* (the objective is kept least over these),
//! or held where it is by a temporary constraint. The Hessian in the space of the free ones is
//! always [positive definite](reduced). Fletcher, "A general quadratic programming algorithm" (1971),
//! gets that by starting at a vertex; temporary constraints get it at any point.

mod direction;
mod level;
mod pivot;
mod point;
mod pricing;
mod ratio;
mod reduced;
mod start;
#[cfg(test)]
mod tests;

use serde::{Deserialize, Serialize};

use self::level::Plateau;
use self::pivot::Move;
use self::point::Point;
pub(crate) use self::point::Side;
use self::ratio::Search;
use self::reduced::Reduced;
use super::basis::Basis;
use super::tolerance;
use crate::linalg::{Element, RowMatrix, norm_max, refill};
use crate::qp::constraints::Constraints;

/// The data of a problem. They must stay the same from [`Engine::begin`] to the outcome.
#[derive(Clone, Copy)]
pub(crate) struct Model<'a, F> {
    /// `n` rows, with both triangles.
    pub hessian: &'a RowMatrix<F>,
    pub gradient: &'a [F],
    pub constraints: Constraints<'a, F>,
    /// For each row, the cost of a unit of violation: infinite if the row is hard. Empty if all are.
    pub penalties: &'a [F],
    /// The point to begin at and stay near, which is moved within the bounds. Empty for 0.
    pub start: &'a [F],
    /// A positive violation that the caller accepts in a constraint. It is used only where less
    /// cannot be had, as when rounding has made dependent equalities inconsistent.
    pub tolerance: F,
}

/// What a run begins with.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Start {
    /// The equalities, and the bounds that the start is on.
    #[default]
    Cold,
    /// The equalities alone, which suits a convex problem with few active constraints.
    Free,
    /// The last working set, factorised again: any of the data may have changed.
    Warm,
    /// The last working set and its factors: the Hessian and the rows must not have changed.
    SameMatrices,
}

/// How a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Outcome {
    /// At a local minimum.
    Optimal,
    /// The multipliers combine the hard constraints into a contradiction: `Aᵀλ + z = 0`.
    Infeasible,
    /// The point is feasible, and the objective falls for ever.
    Unbounded,
    /// The point is feasible if [`Engine::is_feasible`] says so.
    PivotLimit,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
enum Stage {
    /// Adding violated constraints to the guessed working set.
    #[default]
    Guess,
    /// Fletcher's vertex finder: lessening the sum of the violations.
    Feasibility,
    Optimality,
}

/// The counts and flags of one run.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Progress {
    stage: Stage,
    has_begun: bool,
    /// Whether the run has only ever gone downhill from a feasible start.
    is_descent: bool,
    /// Whether the point is the least over the free coordinates.
    is_stationary: bool,
    /// Whether the point has been recomputed since the working set last changed.
    is_polished: bool,
    /// Whether the last step had no length.
    is_stalled: bool,
    /// Whether the basis needs a new factorisation.
    is_worn: bool,
    /// The coordinate that is on its way out of the working set.
    passive: Option<usize>,
    pivots: usize,
    /// The pivots made at infeasible points.
    early_pivots: usize,
    factorisations: usize,
    /// Passes through the main loop.
    passes: usize,
    /// How often a polished point turned out not to be stationary.
    false_ends: usize,
    /// How often a polished point turned out not to be feasible.
    relapses: usize,
    /// Factorisations made only to confirm that a ray is endless.
    confirmations: usize,
    /// Directions of negative curvature taken in a row without getting anywhere.
    futile_escapes: usize,
    /// The length of the last step, as a multiple of its direction.
    step: f64,
    /// The constraints before this one have been tried for a way back to the start.
    retreats: usize,
}

impl Progress {
    /// A factor on the noise allowed in a multiplier. It grows if the end keeps receding, for then
    /// the pivots are chasing rounding errors.
    fn leniency<F: Element>(&self) -> F {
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
    point: Point<F>,
    basis: Basis<F>,
    reduced: Reduced<F>,
    search: Search<F>,
    plateau: Plateau<F>,
    progress: Progress,
    /// The largest size of an entry of the Hessian.
    hessian_size: F,
    /// The slope of the function along each edge; at the end, the multipliers.
    multipliers: Vec<F>,
    /// An estimate of the length of each edge.
    lengths: Vec<F>,
    /// The rate of change of every constraint along the present direction.
    direction: Vec<F>,
    /// The Hessian times the direction.
    bend: Vec<F>,
    /// The held coordinates that the direction changes.
    moving: Vec<usize>,
    /// The slopes of some vector along the edges.
    slopes: Vec<F>,
    edge: Vec<F>,
}

impl<F: Element> Engine<F> {
    /// Makes room for `n` variables and `m` rows, and forgets the working set.
    pub fn reset(&mut self, n: usize, m: usize) {
        self.point.reset(n, m);
        self.basis.reset(n, m, n.min(m));
        self.reduced.reset(n, m);
        self.search.reset(n + m);
        self.plateau.reset(n);
        self.progress = Progress::default();
        for vector in [&mut self.multipliers, &mut self.lengths, &mut self.direction, &mut self.slopes, &mut self.edge]
        {
            refill(vector, n + m, F::ZERO);
        }
        refill(&mut self.bend, n, F::ZERO);
        refill(&mut self.moving, n, 0);
    }

    /// Runs to the end. Just after a [`reset`](Self::reset), every start is as good as a cold one.
    pub fn solve(&mut self, model: &Model<'_, F>, start: Start) -> Outcome {
        self.begin(model, start);
        loop {
            if let Some(outcome) = self.step(model) {
                return outcome;
            }
        }
    }

    /// Prepares for [`step`](Self::step).
    pub fn begin(&mut self, model: &Model<'_, F>, start: Start) {
        let start = match start {
            Start::SameMatrices if !self.progress.has_begun || self.progress.is_worn => Start::Warm,
            start => start,
        };
        let is_blank = !self.progress.has_begun && self.point.side.iter().all(|&side| side == Side::Inside);
        let start = if start == Start::Warm && is_blank { Start::Cold } else { start };
        self.progress = Progress::default();
        self.search.begin();
        self.point.load(model);
        self.point.is_final = self.is_final;
        self.guess_sides(start);
        if start != Start::SameMatrices {
            self.hessian_size = norm_max(model.hessian.values());
            self.point.measure(model.constraints.rows);
            self.lengths.fill(F::ONE);
            self.factorise(model);
        }
        self.progress.has_begun = true;
        self.free_where_convex(model);
        let is_feasible = self.place(model);
        self.progress.is_descent = is_feasible && self.point.x() == &self.point.origin[..self.point.n];
        self.enter(model, if is_feasible { Stage::Optimality } else { Stage::Guess });
    }

    /// Goes on until the working set has changed once, or the run has ended.
    pub fn step(&mut self, model: &Model<'_, F>) -> Option<Outcome> {
        while self.progress.passes < self.budget() {
            self.progress.passes += 1;
            match self.pass(model) {
                Ok(Move::Plain) => {}
                Ok(Move::Pivot) => {
                    self.progress.pivots += 1;
                    self.progress.early_pivots += usize::from(!self.is_feasible());
                    self.progress.is_polished = false;
                    if self.point.is_seeking && self.point.discharge(model.constraints.rows) {
                        self.refresh(model);
                    }
                    return None;
                }
                Ok(Move::Endless) if self.doubts_ray() => self.progress.is_worn = true,
                Ok(Move::Endless) => return Some(self.finish(Outcome::Unbounded)),
                Err(outcome) => return Some(self.finish(outcome)),
            }
        }
        Some(self.finish(Outcome::PivotLimit))
    }

    /// The most passes. For a final answer it is only a last guard against cycling. A subproblem
    /// that takes many has data that are mostly noise, and any feasible point below the start will serve.
    fn budget(&self) -> usize {
        let per_constraint = if self.is_final {
            100
        } else if self.is_feasible() {
            4
        } else {
            8
        };
        per_constraint * (self.point.len() + 25)
    }

    /// One pass through Fletcher's steps.
    fn pass(&mut self, model: &Model<'_, F>) -> Result<Move, Outcome> {
        if self.progress.is_worn {
            self.refactorise(model);
        }
        if self.progress.stage == Stage::Guess {
            return Ok(if self.improve_guess(model) { Move::Pivot } else { Move::Plain });
        }
        // Go to the least point on the working set, adding any constraint that blocks the way.
        if !self.progress.is_stationary
            && let Some(ray) = self.newton(model)
        {
            return Ok(self.step_to_least(model, ray));
        }
        self.progress.is_stationary = true;
        // Release a constraint whose multiplier has the wrong sign.
        if let Some((leaving, sign, ray)) = self.choose_leaving(model) {
            self.progress.false_ends += usize::from(self.progress.is_polished);
            return Ok(self.release(model, leaving, sign, ray));
        }
        // Fletcher's retest: nothing is concluded from values that have been updated.
        if !self.progress.is_polished {
            self.progress.is_polished = true;
            self.refresh(model);
            return Ok(Move::Plain);
        }
        self.conclude(model)
    }

    /// Ends the run at a stationary point, unless there is a way on.
    fn conclude(&mut self, model: &Model<'_, F>) -> Result<Move, Outcome> {
        if self.point.is_seeking {
            if !self.is_nearly_feasible(model) {
                return Err(Outcome::Infeasible);
            }
            self.point.relax_violated();
            self.refresh(model);
            return Ok(Move::Plain);
        }
        if let Some(moved) = self.leave_saddle(model) {
            return Ok(moved);
        }
        if !self.progress.is_descent && self.start_is_better(model) {
            let Progress { pivots, early_pivots, factorisations, passes, .. } = self.progress;
            self.begin(model, Start::Cold);
            self.progress =
                Progress { pivots, early_pivots, factorisations, passes, is_descent: true, ..self.progress };
            return Ok(Move::Pivot);
        }
        if self.is_final { None } else { self.retreat(model) }.ok_or(Outcome::Optimal)
    }

    fn refactorise(&mut self, model: &Model<'_, F>) {
        self.factorise(model);
        if !self.point.is_seeking {
            self.free_where_convex(model);
        }
        self.refresh(model);
    }

    /// Whether an endless ray should be looked at again with new factors. A sum of violations has none.
    fn doubts_ray(&mut self) -> bool {
        self.progress.confirmations += 1;
        if self.point.is_seeking {
            self.progress.false_ends += 1;
        }
        self.point.is_seeking || self.progress.confirmations <= 2
    }

    fn finish(&mut self, outcome: Outcome) -> Outcome {
        for (c, multiplier) in self.multipliers.iter_mut().enumerate() {
            *multiplier = self.point.multiplier(c, *multiplier);
        }
        outcome
    }

    /// Whether `c` is a coordinate that is not free.
    #[inline]
    fn is_held(&self, c: usize) -> bool {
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

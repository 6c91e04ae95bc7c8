//! The feasibility phase, which never evaluates the objective.
//!
//! It minimises the sum of the violations, a piecewise linear function whose gradient is the sum of
//! the violated faces' outward normals, along the directions of the main iteration. When no direction
//! is downhill at the finest tolerance, the constraints seem to conflict. The caller has that proved.

use serde::{Deserialize, Serialize};

use super::direction::Block;
use super::polytope::{Face, Side, make_room, rounding};
use super::walk::Walk;
use crate::ad::Real;
use crate::linalg::{norm_max, refill};
use crate::problem::Interrupt;

/// A stage ends after this many steps in a row that neither satisfy a constraint nor lower the sum.
const MOST_IDLE_STEPS: usize = 2;

/// A stage ends after this many steps for each constraint: a guard against endless creeping.
const MOST_STEPS_EACH: usize = 50;

/// Which constraints are to be satisfied.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    /// The equalities, among which are the fixed variables.
    Equalities,
    EqualitiesAndBounds,
    All,
}

/// Memory for the feasibility phase.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Feasibility<F> {
    violated: Vec<Face>,
    /// The constraints that are in the scope and satisfied, and so must stay satisfied.
    is_kept: Vec<bool>,
    gradient: Vec<F>,
    /// The lengths at which violated faces are crossed.
    crossings: Vec<(F, Face)>,
}

impl<F: Real> Feasibility<F> {
    /// Activates a maximal independent set of equalities, fixed variables first, and satisfies them.
    /// Violations up to `allowed`, relative to a constraint's size, are put down to inexact data.
    pub fn hold_equalities(&mut self, walk: &mut Walk<F>, allowed: F, interrupt: &Interrupt) -> Result<(), Scope> {
        let (m, all) = (walk.polytope.rows.rows(), walk.polytope.constraints());
        make_room(&mut self.violated, all);
        make_room(&mut self.crossings, all);
        for index in (m..all).chain(0..m).filter(|&index| walk.polytope.is_equality(index)) {
            if interrupt.is_due() {
                return Err(Scope::Equalities);
            }
            walk.active.add(&walk.polytope, Face { index, side: Side::Both });
        }
        walk.settle();
        let Walk { polytope, nearness, active, .. } = walk;
        let mut dependent = (0..all).filter(|&index| polytope.is_equality(index) && !active.contains[index]);
        if dependent.any(|index| nearness.violated(polytope, index, allowed).is_some()) {
            Err(Scope::Equalities)
        } else {
            Ok(())
        }
    }

    /// Moves the point until it satisfies the constraints in `scope`, keeping the equalities: to the
    /// relative violation that is `wanted` or, failing that, to the one that is `allowed`.
    pub fn restore(
        &mut self,
        walk: &mut Walk<F>,
        scope: Scope,
        (wanted, allowed): (F, F),
        interrupt: &Interrupt,
    ) -> Result<(), Scope> {
        loop {
            walk.settle();
            if self.descend(walk, scope, wanted, interrupt) {
                return Ok(());
            }
            if walk.nearness.is_final() {
                break;
            }
            walk.reduce_tolerance();
        }
        if self.descend(walk, scope, allowed, interrupt) { Ok(()) } else { Err(scope) }
    }

    /// Lowers the sum of the violations at the present tolerance. True if none above `allowed` is left.
    fn descend(&mut self, walk: &mut Walk<F>, scope: Scope, allowed: F, interrupt: &Interrupt) -> bool {
        let (mut fewest, mut least, mut idle_steps) = (usize::MAX, F::INFINITY, 0);
        let mut steps_left = MOST_STEPS_EACH * walk.polytope.constraints();
        loop {
            let sum = self.measure(walk, scope, allowed);
            if self.violated.is_empty() {
                return true;
            }
            idle_steps = if self.violated.len() < fewest || sum < least { 0 } else { idle_steps + 1 };
            (fewest, least, steps_left) = (fewest.min(self.violated.len()), least.min(sum), steps_left - 1);

            let Walk { polytope, nearness, active, direction, .. } = walk;
            direction.find(polytope, nearness, active, &self.gradient, |index| self.is_kept[index], interrupt);
            if interrupt.is_due() {
                return false;
            }
            match self.step(walk) {
                Some(block) if idle_steps < MOST_IDLE_STEPS && steps_left > 0 => walk.land_on(block.length, block.face),
                _ => return false,
            }
        }
    }

    /// Finds the violated faces, and returns the sum of the violations, whose gradient it writes.
    fn measure(&mut self, walk: &Walk<F>, scope: Scope, allowed: F) -> F {
        let Walk { polytope, nearness, active, .. } = walk;
        let first = if scope == Scope::All { 0 } else { polytope.rows.rows() };
        refill(&mut self.gradient, polytope.variables(), F::ZERO);
        refill(&mut self.is_kept, polytope.constraints(), false);
        self.violated.clear();
        for index in (first..polytope.constraints()).filter(|&index| !polytope.is_equality(index)) {
            match nearness.violated(polytope, index, allowed).filter(|_| !active.contains[index]) {
                Some(face) => {
                    polytope.normal(index).add_to(face.outward(), &mut self.gradient);
                    self.violated.push(face);
                }
                None => self.is_kept[index] = true,
            }
        }
        self.violated.iter().map(|&face| -nearness.gap(polytope, face)).sum()
    }

    /// Crosses violated faces while the sum falls, and stops at the face where it ceases to, or at a
    /// satisfied face that blocks the way. `None` if the direction is not downhill.
    fn step(&mut self, walk: &Walk<F>) -> Option<Block<F>> {
        let Walk { polytope, nearness, active, direction, .. } = walk;
        let mut stop = direction.block(polytope, nearness, active, |index| self.is_kept[index]);
        let (mut rate, mut noise) = (F::ZERO, F::ZERO);
        self.crossings.clear();
        for &face in &self.violated {
            let slope = direction.slopes[face.index];
            rate += face.outward::<F>() * slope;
            noise += rounding::<F>() * polytope.normal(face.index).dot_abs(&direction.d);
            if face.outward::<F>() * slope < F::ZERO {
                self.crossings.push((-nearness.gap(polytope, face) / slope.abs(), face));
                let far_side = Face::towards(face.index, slope);
                let length = nearness.gap(polytope, far_side) / slope.abs();
                if length < stop.map_or(F::INFINITY, |stop| stop.length) {
                    stop = Some(Block { length, face: far_side });
                }
            }
        }
        let terms = F::of(self.violated.len() as f64).max(norm_max(&active.multipliers));
        let is_downhill = rate < -noise && norm_max(&direction.residual) > rounding::<F>() * terms;
        if !is_downhill {
            return None;
        }
        self.crossings.sort_unstable_by(|a, b| a.0.widen().total_cmp(&b.0.widen()));
        let turn = self.crossings.iter().find(|(_, face)| {
            rate += direction.slopes[face.index].abs();
            rate >= -noise
        });
        let turn = turn.or(self.crossings.last()).map(|&(length, face)| Block { length, face });
        turn.filter(|turn| stop.is_none_or(|stop| turn.length < stop.length)).or(stop).filter(|b| b.length.is_finite())
    }
}

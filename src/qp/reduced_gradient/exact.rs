//! Phase 2 for a quadratic objective, with the inertia control of Gill, Murray, Saunders and Wright (1991).
//!
//! A variable is released only at the minimum of the subspace, and moves along the direction that keeps the
//! reduced gradient zero. If the objective curves upwards along it, the reduced Hessian stays positive
//! definite. If not, the step goes on to a bound, and holding that bound makes it definite again.

use super::basis::Place;
use super::curvature::Form;
use super::phases::Memory;
use super::ratio::Block;
use crate::ad::Real;
use crate::run::{Flow, Run};

/// The Newton steps that may follow one that reached the subspace's minimum, to remove its rounding errors.
const MOST_REFINEMENTS: u32 = 2;

/// They are taken if the reduced gradient is more than this share of the entering variable's reduced cost.
const LEFT_OVER: f64 = 0.01;

/// A Newton step whose length is off by this much shows that the factor has drifted.
const DRIFT: f64 = 0.2;

/// A slope is clearly more than rounding if it is this many times the tolerance.
const CLEAR_SLOPE: f64 = 1e3;

impl<F: Real> Memory<F> {
    pub(super) fn step_exactly(&mut self, run: &mut Run<'_, F>) -> Flow {
        let steepest = self.iterate.slopes(&self.space.basis).fold(F::ZERO, |most, slope| most.max(slope.abs()));
        let is_level = steepest <= self.space.pricing.tolerance;
        if !is_level && self.counts.minimisations == 0 {
            return self.minimise_in_subspace(run);
        }
        let entering = self.price();
        let cost = entering.map_or(F::ZERO, |j| self.iterate.reduced[j].abs());
        if !is_level && steepest > F::of(LEFT_OVER) * cost && self.counts.minimisations <= MOST_REFINEMENTS {
            return self.minimise_in_subspace(run);
        }
        let Some(entering) = entering else { return self.finish(run) };
        if self.space.release_attractive(&self.model, &self.iterate.reduced) {
            self.counts.minimisations = 0;
            return self.minimise_in_subspace(run);
        }
        if self.space.make_room(&self.model) {
            self.release(run, entering)
        } else {
            self.space.gather_unknown(&self.model, &self.iterate);
            Ok(())
        }
    }

    /// Newton's step in the superbasic variables.
    fn minimise_in_subspace(&mut self, run: &mut Run<'_, F>) -> Flow {
        let Self { model, space, direction, iterate, counts, .. } = self;
        let is_solved = direction.newton(model, &mut space.basis, &mut space.hessian, &iterate.reduced);
        let slope = direction.slope(&iterate.reduced);
        let has_drifted = (slope + direction.curvature).abs() > F::of(DRIFT) * slope.abs();
        // Gathering costs about one step for each superbasic variable.
        let is_affordable =
            space.hessian.form == Form::Cholesky && counts.since_gathering > space.basis.superbasic.len();
        if !is_solved || has_drifted && is_affordable {
            return self.gather(run);
        }
        let Some(block) = self.descend(run, slope)? else { return Ok(()) };
        let is_retired = self.space.retire(&self.model, &mut self.iterate, block);
        self.note_doubt(run, !is_retired)
    }

    /// Makes a variable superbasic, and steps along its conjugate direction.
    fn release(&mut self, run: &mut Run<'_, F>, entering: usize) -> Flow {
        let Self { model, space, direction, iterate, .. } = self;
        direction.edge(model, &mut space.basis, entering);
        // The edge gives the reduced cost anew, free of the errors that updates have left in it.
        let (cost, checked) = (iterate.reduced[entering], direction.dot(&iterate.gradient));
        let noise = space.pricing.tolerance * F::of(0.5).max(F::by_precision(1e-2, 1e-4) * direction.largest);
        if checked * cost.signum() <= noise {
            self.is_doubtful |= cost.abs() > F::of(CLEAR_SLOPE) * noise && space.basis.lu.updates() > 0;
            iterate.reduced[entering] = F::ZERO;
            return Ok(());
        }
        if !direction.make_conjugate(model, &mut space.basis, &mut space.hessian, &[(entering as u32, F::ONE)]) {
            return self.gather(run);
        }
        let slope = direction.slope(&iterate.reduced);
        if slope * cost.signum() <= F::ZERO {
            iterate.reduced[entering] = F::ZERO;
            return Ok(());
        }
        let steps = self.counts.steps;
        let block = self.descend(run, slope)?;
        let Self { model, space, direction, iterate, .. } = self;
        if self.counts.steps == steps {
            iterate.reduced[entering] = F::ZERO;
            return Ok(());
        }
        space.release(entering, direction);
        let Some(block) = block else {
            self.counts.minimisations = 1;
            space.rebalance(model, iterate);
            return Ok(());
        };
        let mut is_inexact = false;
        let is_retired = if direction.is_concave() {
            space.retire_concave(model, iterate, block, &mut is_inexact)
        } else {
            space.retire(model, iterate, block)
        };
        if !is_retired && space.basis.places[entering] == Place::Superbasic {
            space.hold(space.basis.superbasic.len() - 1, Place::at(model, entering, iterate.x[entering]));
        }
        if is_retired && is_inexact { self.gather(run) } else { self.note_doubt(run, !is_retired) }
    }

    /// Goes to the least point of a quadratic objective along the direction, either way, or to the bound
    /// that comes first, which is returned. Along a ray that proves nothing, no step is counted.
    pub(super) fn descend(&mut self, run: &mut Run<'_, F>, slope: F) -> Flow<Option<Block<F>>> {
        let Self { model, space, direction, iterate, expand, counts, .. } = self;
        if slope > F::ZERO {
            direction.reverse();
        }
        let block = expand.ratio_test(model, &iterate.x, direction);
        let least = if direction.is_convex() { slope.abs() / direction.curvature } else { F::INFINITY };
        let step = least.min(block.map_or(F::INFINITY, |block| block.step));
        if step == F::INFINITY {
            counts.minimisations += 1;
            if !self.is_fresh() {
                self.is_doubtful = true;
            } else if self.direction.is_concave() || slope.abs() > F::of(CLEAR_SLOPE) * self.space.pricing.tolerance {
                self.certify_unbounded(run)?;
            }
            return Ok(None);
        }
        let is_blocked = Block::advance(block, direction, step, &mut iterate.x);
        // What a degenerate step does to the gradient can wait until that is next computed.
        if !direction.product.is_clear() && (!is_blocked || step * direction.largest > expand.tolerance) {
            let signed = if slope > F::ZERO { -step } else { step };
            iterate.add_to_gradient(model, &mut space.basis, signed, &direction.product);
        }
        counts.count_step(is_blocked);
        run.visit_scaled(&iterate.x, &model.scales);
        Ok(block.filter(|_| is_blocked))
    }
}

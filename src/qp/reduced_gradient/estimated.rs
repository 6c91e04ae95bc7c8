//! Phase 2 with a quasi-Newton reduced Hessian, for any smooth objective.
//!
//! A quadratic objective comes here too when no exact form of its reduced Hessian fits in memory. Its
//! steps are then exact, which makes limited-memory BFGS a method of conjugate gradients.

use super::line_search::Line;
use super::options::Options;
use super::phases::Memory;
use super::ratio::Block;
use super::subspace::Subspace;
use crate::ad::Real;
use crate::linalg::scale;
use crate::run::{Exit, Flow, Run};

/// Variables whose reduced costs are this share of the largest are released together.
const BATCH_SHARE: f64 = 0.5;

/// Steps that leave the objective no lower, beyond one for each superbasic variable, before it counts as stuck.
const MOST_IDLE: usize = 20;

impl<F: Real> Memory<F> {
    pub(super) fn step_by_estimate(&mut self, options: &Options, run: &mut Run<'_, F>) -> Flow {
        if !self.widen_subspace(F::of(options.subspace_tolerance)) {
            return self.finish(run);
        }
        let Self { model, space, direction, iterate, slopes, .. } = self;
        let is_solved = direction.newton(model, &mut space.basis, &mut space.hessian, &iterate.reduced);
        let slope = direction.slope(&iterate.reduced);
        if !(is_solved && slope < F::ZERO) {
            return self.recover(run);
        }
        slopes.clear();
        slopes.extend(iterate.slopes(&space.basis));
        let block = if model.is_quadratic {
            self.step_on_parabola(run, slope)?
        } else {
            self.search_line(run, slope, F::of(options.line_search_tolerance))?
        };
        let is_retired = block.is_none_or(|block| self.space.retire(&self.model, &mut self.iterate, block));
        self.note_doubt(run, !is_retired)
    }

    /// Prices, once the reduced gradient is small beside the reduced costs. False if no variable can move.
    fn widen_subspace(&mut self, subspace_tolerance: F) -> bool {
        let entering = self.price();
        let Self { space, iterate, counts, .. } = self;
        let is_stuck = counts.idle > MOST_IDLE + space.basis.superbasic.len();
        let steepest = iterate.slopes(&space.basis).fold(F::ZERO, |most, slope| most.max(slope.abs()));
        let gain = |space: &Subspace<F>, j: usize| space.basis.places[j].gain(iterate.reduced[j]);
        let largest =
            entering.map_or(F::ZERO, |_| (0..iterate.x.len()).fold(F::ZERO, |most, j| most.max(gain(space, j))));
        let Some(entering) = entering.filter(|_| steepest <= subspace_tolerance * largest) else {
            return steepest > space.pricing.tolerance && !is_stuck;
        };
        // Few superbasic variables mean a nearly linear problem, where one at a time is best.
        let batch = space.basis.superbasic.len();
        if batch == 0 {
            space.release_unknown(entering);
        }
        for j in 0..iterate.x.len() {
            if space.basis.superbasic.len() < 2 * batch && gain(space, j) >= F::of(BATCH_SHARE) * largest {
                space.release_unknown(j);
            }
        }
        !is_stuck
    }

    fn step_on_parabola(&mut self, run: &mut Run<'_, F>, slope: F) -> Flow<Option<Block<F>>> {
        let (steps, curvature) = (self.counts.steps, self.direction.curvature);
        let block = self.descend(run, slope)?;
        if self.counts.steps == steps {
            self.counts.idle += 1;
        } else if block.is_none() {
            self.update_estimate(-slope / curvature);
        }
        Ok(block)
    }

    fn search_line(&mut self, run: &mut Run<'_, F>, slope: F, tolerance: F) -> Flow<Option<Block<F>>> {
        let block = self.expand.ratio_test(&self.model, &self.iterate.x, &self.direction);
        let is_degenerate = |block: &Block<F>| block.step * self.direction.largest <= self.expand.tolerance;
        if let Some(block) = block.filter(is_degenerate) {
            Block::advance(Some(block), &self.direction, block.step, &mut self.iterate.x);
            self.counts.count_step(true);
            return Ok(Some(block));
        }
        let Self { model, space, direction, iterate, objective, line_search, counts, .. } = self;
        // Degenerate steps may have moved the iterate; the search needs the value there.
        if objective.follow(run, model, &iterate.x)? == Some(false) {
            return Err(Exit::STALLED);
        }
        let before = objective.point.values[0];
        let line = Line { x: &iterate.x, direction, slope, block, tolerance };
        let Some(step) = line_search.search(run, model, line, &mut objective.point)? else {
            return self.recover(run).map(|()| None);
        };
        let is_blocked = Block::advance(block, direction, step, &mut iterate.x);
        counts.count_step(is_blocked);
        counts.idle = if objective.point.values[0] < before { 0 } else { counts.idle + usize::from(!is_blocked) };
        objective.write_gradient(model, &mut iterate.gradient);
        iterate.find_reduced_costs(model, &mut space.basis);
        objective.take_multipliers(model, iterate);
        run.check(&objective.point, &objective.multipliers)?;
        self.evidence.note(&objective.point);
        if self.evidence.is_review_due() {
            self.review_units(run, false);
        }
        self.update_estimate(step);
        Ok(block.filter(|_| is_blocked))
    }

    /// The BFGS update for this step along the direction.
    fn update_estimate(&mut self, step: F) {
        let Self { space, direction, iterate, slopes, .. } = self;
        slopes.iter_mut().zip(iterate.slopes(&space.basis)).for_each(|(before, after)| *before = after - *before);
        scale(step, &mut direction.rates);
        space.hessian.update(&mut direction.rates, slopes);
    }

    /// After a direction that did not descend: forgets the estimate, or ends if there was nothing to forget.
    fn recover(&mut self, run: &mut Run<'_, F>) -> Flow {
        if self.space.hessian.updates == 0 || self.objective.point.is_rough {
            return self.finish(run);
        }
        self.counts.idle += 1;
        self.space.gather_unknown(&self.model, &self.iterate);
        Ok(())
    }
}

//! Tells a minimum of a quadratic programme from a saddle, and leaves a saddle.
//!
//! The reduced Hessian is positive definite, so only *weak* variables can lead lower: nonbasic ones whose
//! reduced costs are zero. The curvatures along their conjugate directions form a matrix `M`, and the point
//! is a local minimum if `vᵀM v ≥ 0` for all feasible moves `v` of theirs (Contesse 1980). A basic or
//! superbasic variable that lies on a bound restricts those moves, once it has blocked one.

use super::cone::Saddle;
use super::copositive::Finding;
use super::phases::Memory;
use super::ratio::Block;
use crate::ad::Real;
use crate::linalg::{norm_max, refill};
use crate::run::{Flow, Run};

/// A reduced cost or a step within this many tolerances is zero.
const WEAK: f64 = 100.0;

/// For up to this many weak variables, `M` costs less than to show that the whole objective is convex.
const FEW: usize = 16;

/// Beyond this many weak variables, those along whose edges the gradient stays the same are left out.
const MANY: usize = 100;

/// How many ways down may turn out to be blocked at once.
const MOST_CUTS: usize = 100;

impl<F: Real> Memory<F> {
    /// At a stationary point: follows a way down if there is one, and otherwise tells the check whether it is a minimum.
    pub(super) fn leave_saddle(&mut self, run: &mut Run<'_, F>) -> Flow<Finding> {
        let Self { model, space, iterate, saddle, .. } = self;
        let least = F::of(WEAK) * space.pricing.tolerance;
        let is_weak = |j: usize| {
            space.basis.places[j].can_enter() && space.basis.places[j].way::<F>() * iterate.reduced[j] <= least
        };
        saddle.weak.clear();
        saddle.weak.extend((0..model.variables()).filter(|&j| is_weak(j)).map(|j| j as u32));
        let (is_exact, room) = (space.hessian.is_exact(), space.most_entries(model, usize::MAX));
        let convexity = if is_exact && saddle.weak.len() <= FEW {
            None
        } else {
            space.convexity.of(&model.hessian, &model.scales, room)
        };
        if convexity == Some(true) || !is_exact {
            // Without an exact reduced Hessian, the check's own search for negative curvature must do.
            run.vouch_for_curvature(convexity == Some(true));
            return Ok(Finding::Copositive);
        }
        let finding = self.go_down(run)?;
        if finding == Finding::Way {
            run.visit_scaled(&self.iterate.x, &self.model.scales);
            return Ok(finding);
        }
        // Rounding can leave a trace of negative curvature in a convex problem.
        let is_minimum = finding == Finding::Copositive
            || self.space.convexity.of(&self.model.hessian, &self.model.scales, room) == Some(true);
        run.vouch_for_curvature(is_minimum);
        Ok(if is_minimum { Finding::Copositive } else { Finding::Undecided })
    }

    /// Looks for a way down, and follows it to a bound.
    fn go_down(&mut self, run: &mut Run<'_, F>) -> Flow<Finding> {
        let count = self.saddle.weak.len();
        if !self.form_cone() {
            return Ok(Finding::Undecided);
        }
        for _ in 0..MOST_CUTS {
            let Self { model, space, direction, iterate, expand, saddle, .. } = self;
            let Saddle { weak, leaders, cone, .. } = saddle;
            match cone.examine() {
                Finding::Way => leaders.clear(),
                finding => return Ok(finding),
            }
            leaders.extend(weak.iter().copied().zip(cone.way().iter().copied()).filter(|entry| entry.1 != F::ZERO));
            let basis = &mut space.basis;
            refill(&mut direction.rates, basis.superbasic.len(), F::ZERO);
            let is_found = direction.complete(model, basis, leaders)
                && direction.make_conjugate(model, basis, &mut space.hessian, leaders);
            if !(is_found && direction.is_concave()) {
                break;
            }
            let Some(block) = expand.ratio_test(model, &iterate.x, direction) else {
                self.certify_unbounded(run)?;
                break;
            };
            let mean_slope = direction.slope(&iterate.reduced) + F::of(0.5) * block.step * direction.curvature;
            if block.step * direction.largest > F::of(WEAK) * expand.tolerance && mean_slope < F::ZERO {
                Block::advance(Some(block), direction, block.step, &mut iterate.x);
                basis.dismiss_superbasics(model, &iterate.x);
                basis.release_from_bounds(model, &iterate.x);
                self.counts.count_step(true);
                return Ok(Finding::Way);
            }
            // A constraint may be better kept by leaving the conjugate directions, so the superbasics join the cone.
            if basis.superbasic.is_empty() || count + basis.superbasic.len() > MANY {
                self.cut_cone(block);
            } else {
                weak.extend(&basis.superbasic);
                basis.dismiss_superbasics(model, &iterate.x);
                space.hessian.clear();
                return self.go_down(run);
            }
        }
        Ok(Finding::Undecided)
    }

    /// Forms `M`, with its diagonal raised by what rounding can explain. False if that fails.
    fn form_cone(&mut self) -> bool {
        let Self { model, space, direction, saddle: Saddle { weak, column, cone, .. }, .. } = self;
        let (basis, count, most) = (&mut space.basis, weak.len(), space.dense_limit.max(MANY));
        if count > MANY {
            weak.retain(|&j| {
                direction.edge(model, basis, j as usize);
                !direction.product.is_clear()
            });
        }
        if weak.len() > most {
            // Too many to show a minimum, but one variable alone may still lead down.
            weak.retain(|&j| direction.conjugate_edge(model, basis, &mut space.hessian, j) && direction.is_concave());
            weak.truncate(MANY);
            if weak.is_empty() {
                return false;
            }
        }
        cone.reset(weak.len(), weak.len() == count && basis.superbasic.is_empty());
        for (k, &j) in weak.iter().enumerate() {
            if !direction.conjugate_edge(model, basis, &mut space.hessian, j) {
                return false;
            }
            basis.reduce(model, &direction.product, Some(weak), column);
            let terms = direction.product.norm_max() * direction.largest + norm_max(column);
            column[k] = direction.curvature + direction.noise + F::by_precision(1e-4, 1e-10) * terms;
            cone.set_row(k, column, basis.places[j as usize].way());
        }
        true
    }

    /// Rules out the moves that push a variable through the bound that blocked it.
    fn cut_cone(&mut self, block: Block<F>) {
        let Self { model, space, direction, saddle: Saddle { weak, column, cone, .. }, .. } = self;
        column.clear();
        for &j in &*weak {
            direction.conjugate_edge(model, &mut space.basis, &mut space.hessian, j);
            let noise = F::by_precision(1e-5, 1e-12) * direction.largest;
            let own = direction.moves.iter().find(|&&(k, rate)| k as usize == block.variable && rate.abs() > noise);
            column.push(own.map_or(F::ZERO, |&(_, rate)| if block.is_upper { -rate } else { rate }));
        }
        cone.cut(column);
    }
}

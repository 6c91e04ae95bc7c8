//! Tells a minimum of a quadratic programme from a saddle, and leaves a saddle.
//!
//! The reduced Hessian is positive definite, so only *weak* variables can lead lower: nonbasic ones whose
//! reduced costs are zero. The curvatures along their conjugate directions form a matrix `M`, and the point
//! is a local minimum if `vᵀM v ≥ 0` for all moves `v` that their bounds allow (Contesse 1980).

use serde::{Deserialize, Serialize};

use super::basis::Place;
use super::copositive::{Copositivity, Finding};
use super::phases::Memory;
use super::ratio::Block;
use crate::linalg::{norm_max, refill};
use crate::run::{Exit, Flow, Run};
use crate::scalar::Real;

/// A reduced cost within this many pricing tolerances is zero.
const WEAK: f64 = 100.0;

/// For up to this many weak variables, `M` costs less than to show that the whole objective is convex.
const FEW: usize = 16;

/// How often running a way down may turn out to be blocked at once.
const MOST_DETOURS: u32 = 100;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Saddle<F: Real> {
    /// Weak variables that a degenerate constraint keeps from moving.
    pinned: Vec<u32>,
    detours: u32,
    #[serde(skip)]
    weak: Vec<u32>,
    /// Weak variables along whose edges the gradient does not change.
    #[serde(skip)]
    flat: Vec<u32>,
    #[serde(skip)]
    column: Vec<F>,
    /// The weak variables' moves on a way down.
    #[serde(skip)]
    leaders: Vec<(u32, F)>,
    #[serde(skip)]
    cone: Copositivity<F>,
}

impl<F: Real> Saddle<F> {
    pub fn reset(&mut self) {
        self.pinned.clear();
        self.detours = 0;
    }
}

impl<F: Real> Memory<F> {
    /// At a stationary point: false if it is a minimum, true if the run goes on, and an exit if neither can be shown.
    pub(super) fn leave_saddle(&mut self, run: &mut Run<'_, F>) -> Flow<bool> {
        let Self { model, space, iterate, saddle, .. } = self;
        let least = F::of(WEAK) * space.pricing.tolerance;
        let is_weak = |place: Place, cost: F| place.can_enter() && place.way::<F>() * cost <= least;
        saddle.weak.clear();
        saddle.weak.extend(
            (0..).zip(&space.basis.places).zip(&iterate.reduced).filter(|((_, p), d)| is_weak(**p, **d)).map(|e| e.0.0),
        );
        saddle.weak.retain(|j| !saddle.pinned.contains(j));
        let (is_exact, room) = (space.hessian.is_exact(), space.most_entries(model, usize::MAX));
        let convexity = if is_exact && saddle.weak.len() <= FEW { None } else { space.convexity.of(model, room) };
        if convexity == Some(true) || !is_exact {
            // Without an exact reduced Hessian, the driver's own search for negative curvature must do.
            run.vouch_for_curvature(convexity == Some(true));
            return Ok(false);
        }
        match self.find_way_down() {
            Finding::Way if self.saddle.detours < MOST_DETOURS => self.take_way_down(run).map(|()| true),
            // Rounding can leave a trace of negative curvature in a convex problem.
            finding if finding == Finding::Copositive || self.space.convexity.of(&self.model, room) == Some(true) => {
                run.vouch_for_curvature(true);
                Ok(false)
            }
            _ => Err(Exit::NONCONVEX),
        }
    }

    /// Forms `M`, and looks for negative curvature in it. A way down is left in the direction.
    fn find_way_down(&mut self) -> Finding {
        let Self { model, space, direction, saddle: Saddle { weak, flat, column, leaders, cone, .. }, .. } = self;
        let (basis, hessian) = (&mut space.basis, &mut space.hessian);
        flat.clear();
        weak.retain(|&j| {
            direction.edge(model, basis, j as usize);
            flat.extend(direction.product.is_clear().then_some(j));
            !direction.product.is_clear()
        });
        let is_too_large = weak.len() > space.dense_limit.max(FEW);
        cone.reset(if is_too_large { 0 } else { weak.len() });
        let mut concave = None;
        for (k, &j) in weak.iter().enumerate() {
            direction.edge(model, basis, j as usize);
            if !direction.make_conjugate(model, basis, hessian, &[(j, F::ONE)]) {
                return Finding::Undecided;
            }
            let noise =
                direction.noise + F::by_precision(1e-4, 1e-10) * direction.product.norm_max() * direction.largest;
            if direction.curvature < -noise {
                concave = Some(j);
                break;
            }
            if !is_too_large {
                basis.reduce(model, &direction.product, Some(weak), column);
                column[k] = direction.curvature + noise + F::by_precision(1e-4, 1e-10) * norm_max(column);
                cone.set_row(k, column, basis.places[j as usize].way());
            }
        }
        leaders.clear();
        match concave {
            Some(j) => leaders.push((j, if basis.places[j as usize] == Place::Upper { -F::ONE } else { F::ONE })),
            None if is_too_large => return Finding::Undecided,
            None => match cone.examine() {
                Finding::Way => leaders.extend(weak.iter().copied().zip(cone.way()).filter(|entry| entry.1 != F::ZERO)),
                finding => return finding,
            },
        }
        refill(&mut direction.rates, basis.superbasic.len(), F::ZERO);
        let is_found =
            direction.complete(model, basis, leaders) && direction.make_conjugate(model, basis, hessian, leaders);
        if is_found && direction.is_concave() { Finding::Way } else { Finding::Undecided }
    }

    /// Follows the direction to a bound. If it is blocked at once, the constraint in the way is held instead.
    fn take_way_down(&mut self, run: &mut Run<'_, F>) -> Flow {
        let Self { model, space, direction, iterate, expand, saddle, .. } = self;
        let Some(block) = expand.ratio_test(model, &iterate.x, direction) else { return Err(Exit::UNBOUNDED) };
        let mean_slope = direction.slope(&iterate.reduced) + F::of(0.5) * block.step * direction.curvature;
        let basis = &mut space.basis;
        basis.dismiss_superbasics(model, &iterate.x);
        if block.step * direction.largest > F::of(WEAK) * expand.tolerance && mean_slope < F::ZERO {
            Block::advance(Some(block), direction, block.step, &mut iterate.x);
            basis.release_from_bounds(model, &iterate.x);
            saddle.reset();
            self.objective.visit(run, model, &iterate.x);
        } else {
            saddle.detours += 1;
            self.hold_blocker(block);
        }
        self.counts.count_step(true);
        self.resume(run)
    }

    fn hold_blocker(&mut self, block: Block<F>) {
        let Self { model, space, direction, saddle, .. } = self;
        let (basis, place) = (&mut space.basis, Place::on(model, block.variable, block.is_upper));
        if basis.places[block.variable] != Place::Basic {
            basis.places[block.variable] = place;
            return;
        }
        let position = basis.positions[block.variable] as usize;
        basis.find_row(model, position);
        let noise = F::by_precision(1e-5, 1e-10) * basis.row.norm_max();
        // The rate at which a variable pushes the blocker outwards.
        let push = |j: usize| basis.row.values()[j] * if block.is_upper { -F::ONE } else { F::ONE };
        let is_free = |j: usize| basis.places[j] == Place::Between && push(j).abs() > noise;
        let pulls = |&j: &u32| basis.places[j as usize].gain(push(j as usize)) > noise;
        if !(0..model.variables()).any(is_free) && !saddle.weak.iter().chain(&saddle.flat).any(pulls) {
            saddle.pinned.extend(saddle.weak.iter().chain(&saddle.flat).filter(|&&j| push(j as usize).abs() > noise));
            return;
        }
        let movers = direction.moves.iter().map(|entry| entry.0 as usize).filter(|&j| basis.places[j] != Place::Basic);
        if let Some(entering) = movers.max_by(|&a, &b| push(a).abs().widen().total_cmp(&push(b).abs().widen())) {
            basis.seat(position, entering, place);
        }
    }
}

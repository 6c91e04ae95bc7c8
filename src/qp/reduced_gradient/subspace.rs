//! Changes of the superbasic set, which the basis, the reduced Hessian and the prices must all follow.

use serde::{Deserialize, Serialize};

use super::basis::{Basis, Place};
use super::curvature::{Curvature, Form};
use super::direction::Direction;
use super::iterate::Iterate;
use super::kkt;
use super::model::Model;
use super::pricing::Pricing;
use super::ratio::Block;
use crate::ad::Real;
use crate::linalg::norm_max;
use crate::qp::convexity::Convexity;

/// A step costs about the same with a dense triangle of order `s` and with `s²` over this many sparse entries.
const DENSE_ADVANTAGE: usize = 4;

/// The sparse form is first tried when `s²` is this many times the KKT matrix's entries, and `s` at least that.
const TRIAL_RATIO: usize = 3;
const LEAST_SPARSE: usize = 100;

/// The sparse factors may have this many entries (some 200 MB in f64), or that many for each one of the data.
const MOST_ENTRIES: usize = 4_000_000;
const MOST_FILL: usize = 20;

/// To release fewer variables than this at once is not worth a factorisation.
const LEAST_BATCH: usize = 48;

/// How often a batch that makes the reduced Hessian singular is thinned and tried again.
const MOST_BATCHES: usize = 4;

/// A superbasic variable may become basic if its pivot is this share of the largest.
const PIVOT_SHARE: f64 = 0.1;

/// A superbasic variable that moves a basic one this many times as fast changes places with it.
const MOST_LEVERAGE: f64 = 1e3;

/// The variables that are free to move, and the objective's curvature in them.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Subspace<F: Real> {
    pub basis: Basis<F>,
    pub hessian: Curvature<F>,
    pub pricing: Pricing<F>,
    pub convexity: Convexity<F>,
    pub dense_limit: usize,
    /// The number of superbasic variables at which to try the sparse form, and a batch, again.
    sparse_from: usize,
    batch_from: usize,
    #[serde(skip)]
    places_before: Vec<Place>,
}

impl<F: Real> Subspace<F> {
    /// Forgets what was learnt of another problem.
    pub fn reset(&mut self, model: &Model<F>, dense_limit: usize) {
        // A triangle no larger than the Hessian itself is always allowed.
        self.dense_limit = dense_limit.max(model.hessian.values().len().isqrt());
        self.sparse_from = (TRIAL_RATIO * kkt::entries(model)).isqrt().max(LEAST_SPARSE).min(self.dense_limit);
        self.batch_from = 0;
        self.hessian.clear();
        self.hessian.kkt.clear();
        self.convexity.forget();
    }

    /// Makes superbasic all the variables between their bounds that have curvature, with a new exact Hessian.
    pub fn gather(&mut self, model: &Model<F>, x: &[F], direction: &mut Direction<F>) {
        self.basis.dismiss_superbasics(model, x);
        self.hessian.clear();
        if self.release_batch(model, self.sparse_from.max(1), |_, place| place == Place::Between) {
            return;
        }
        for j in 0..model.variables() {
            if self.basis.places[j] == Place::Between && self.make_room(model) {
                direction.edge(model, &mut self.basis, j);
                if !(direction.couple(model, &mut self.basis, &self.hessian)
                    || direction.make_conjugate(model, &mut self.basis, &mut self.hessian, &[(j as u32, F::ONE)]))
                {
                    self.basis.dismiss_superbasics(model, x);
                    return self.hessian.clear();
                }
                if direction.is_convex() {
                    self.release(j, direction);
                }
            }
        }
    }

    /// Makes superbasic all the variables between their bounds, with a new estimate of the Hessian.
    pub fn gather_unknown(&mut self, model: &Model<F>, iterate: &Iterate<F>) {
        self.basis.dismiss_superbasics(model, &iterate.x);
        for j in 0..model.variables() {
            if self.basis.places[j] == Place::Between {
                self.enrol(j);
            }
        }
        // The first step changes the variables by about their size.
        let slope = iterate.reduced.iter().zip(&self.basis.places).filter(|(_, place)| **place != Place::Fixed);
        let steepest = slope.fold(F::ZERO, |most, (d, _)| most.max(d.abs()));
        let size = norm_max(&iterate.x[..model.structurals]);
        let typical = steepest / if size > F::ZERO { size } else { F::ONE };
        let typical = if typical.is_normal() { typical } else { F::ONE };
        self.hessian.guess(self.basis.superbasic.len(), typical, self.dense_limit);
    }

    /// Makes a variable superbasic, given its conjugate direction.
    pub fn release(&mut self, variable: usize, direction: &Direction<F>) {
        self.hessian.push(variable, &direction.coupling, direction.curvature);
        self.enrol(variable);
    }

    /// Makes a variable superbasic, with nothing known of its curvature.
    pub fn release_unknown(&mut self, variable: usize) {
        self.hessian.push_unknown(self.dense_limit);
        self.enrol(variable);
    }

    /// In the sparse form, releases at once all the curved variables that can lower the objective, if they are many.
    pub fn release_attractive(&mut self, model: &Model<F>, reduced: &[F]) -> bool {
        let tolerance = self.pricing.tolerance;
        self.hessian.form == Form::Kkt
            && self.release_batch(model, LEAST_BATCH, |j, place| place.gain(reduced[j]) > tolerance)
    }

    /// Changes to the sparse form when that is faster. False if no exact form has room for another variable.
    pub fn make_room(&mut self, model: &Model<F>) -> bool {
        let order = self.basis.superbasic.len();
        if self.hessian.form == Form::Cholesky && order >= self.sparse_from {
            if self.hessian.kkt.begin(model, &self.basis, self.most_entries(model, order)) {
                self.hessian.form = Form::Kkt;
            } else {
                self.sparse_from =
                    if order < self.dense_limit { (2 * order).min(self.dense_limit) } else { usize::MAX };
            }
        }
        self.hessian.form == Form::Kkt || order < self.dense_limit
    }

    /// Makes superbasic number `k` nonbasic.
    pub fn hold(&mut self, k: usize, place: Place) {
        let variable = self.basis.superbasic.remove(k) as usize;
        self.basis.places[variable] = place;
        self.hessian.remove(k, variable);
    }

    /// Holds the variable that blocked a step; if it is basic, a superbasic one takes its position.
    /// False, with nothing changed, if the factors are too inaccurate for that.
    pub fn retire(&mut self, model: &Model<F>, iterate: &mut Iterate<F>, block: Block<F>) -> bool {
        let place = Place::on(model, block.variable, block.is_upper);
        if let Some(k) = self.number_of(block.variable) {
            self.hold(k, place);
            return true;
        }
        let position = self.basis.positions[block.variable] as usize;
        self.basis.find_row(model, position);
        self.successor(model, &iterate.x, self.basis.superbasic.len())
            .is_some_and(|k| self.exchange(model, iterate, position, k, place))
    }

    /// As [`retire`](Self::retire), when the last superbasic variable has negative curvature. The factor
    /// cannot hold that, so the variable becomes nonbasic where it is, to go on later. If it had to become
    /// basic instead, the factor may no longer be exact, and `is_inexact` is set.
    pub fn retire_concave(
        &mut self,
        model: &Model<F>,
        iterate: &mut Iterate<F>,
        block: Block<F>,
        is_inexact: &mut bool,
    ) -> bool {
        let last = self.basis.superbasic.len() - 1;
        let leader = self.basis.superbasic[last] as usize;
        if self.basis.places[block.variable] == Place::Basic {
            let position = self.basis.positions[block.variable] as usize;
            self.basis.find_row(model, position);
            let pivot = |k: usize| self.basis.row.values()[self.basis.superbasic[k] as usize].abs();
            let other = self.successor(model, &iterate.x, last);
            if other.is_none_or(|k| pivot(k) < F::of(PIVOT_SHARE * PIVOT_SHARE) * pivot(last)) {
                *is_inexact = other.is_some();
                let place = Place::on(model, block.variable, block.is_upper);
                return self.exchange(model, iterate, position, last, place);
            }
        }
        if block.variable != leader {
            self.hold(last, Place::Between);
            self.pricing.unfinished = Some(leader);
        }
        self.retire(model, iterate, block)
    }

    /// Keeps `Z` well conditioned: makes the last superbasic variable basic if its column is very long.
    pub fn rebalance(&mut self, model: &Model<F>, iterate: &mut Iterate<F>) {
        let (mut longest, mut leverage) = (None, F::of(MOST_LEVERAGE));
        self.basis.column.for_each(|position, entry| {
            if entry.abs() > leverage {
                (longest, leverage) = (Some(position), entry.abs());
            }
        });
        if let Some(position) = longest {
            self.basis.find_row(model, position);
            self.exchange(model, iterate, position, self.basis.superbasic.len() - 1, Place::Superbasic);
        }
    }

    fn number_of(&self, variable: usize) -> Option<usize> {
        let is_superbasic = self.basis.places[variable] == Place::Superbasic;
        is_superbasic.then(|| self.basis.superbasic.iter().rposition(|&j| j as usize == variable))?
    }

    fn enrol(&mut self, variable: usize) {
        self.basis.places[variable] = Place::Superbasic;
        self.basis.superbasic.push(variable as u32);
    }

    /// Of the first `count` superbasic variables, one with a large pivot in the basis's row. A variable at a
    /// bound would soon have to leave the basis again, so its pivot counts for less.
    fn successor(&self, model: &Model<F>, x: &[F], count: usize) -> Option<usize> {
        let (mut best, mut most) = (None, F::ZERO);
        for (k, j) in self.basis.superbasic[..count].iter().map(|&j| j as usize).enumerate().rev() {
            let pivot = self.basis.row.values()[j].abs();
            if pivot > most {
                let room = (-model.excess(j, x[j])).max(F::ZERO).min(F::ONE);
                let merit = pivot * (F::of(PIVOT_SHARE) + F::of(1.0 - PIVOT_SHARE) * room);
                if merit > most {
                    (best, most) = (Some(k), merit);
                }
            }
        }
        best
    }

    /// Makes superbasic number `k` basic in the position of the basis's row, whose variable goes to `place`.
    fn exchange(
        &mut self,
        model: &Model<F>,
        iterate: &mut Iterate<F>,
        position: usize,
        k: usize,
        place: Place,
    ) -> bool {
        let Self { basis, hessian, pricing, .. } = self;
        let (entering, leaving) = (basis.superbasic[k] as usize, basis.basic[position]);
        basis.find_column(model, entering);
        if !basis.is_pivot_sound(position, entering) {
            return false;
        }
        hessian.exchange(
            k,
            basis.superbasic.iter().map(|&j| basis.row.values()[j as usize]),
            place != Place::Superbasic,
        );
        pricing.pivot(basis, position, entering);
        iterate.pivot(basis, entering);
        basis.pivot(position, entering, Place::Superbasic);
        basis.superbasic[k] = leaving;
        if place != Place::Superbasic {
            self.hold(k, place);
        }
        true
    }

    /// Releases all the `wanted` variables that have curvature, in the sparse form, if there are at `least`
    /// so many. With a convex objective the reduced Hessian is definite if it is not singular.
    fn release_batch(&mut self, model: &Model<F>, least: usize, wanted: impl Fn(usize, Place) -> bool) -> bool {
        let is_wanted = |j: usize, place: Place| model.bends[j] > F::ZERO && wanted(j, place);
        let before = self.basis.superbasic.len();
        let count = (0..model.structurals).filter(|&j| is_wanted(j, self.basis.places[j])).count();
        let room = self.most_entries(model, before + count);
        if count < least
            || before < self.batch_from
            || self.convexity.of(&model.hessian, &model.scales, room) != Some(true)
        {
            return false;
        }
        self.places_before.clone_from(&self.basis.places);
        for j in 0..model.structurals {
            if is_wanted(j, self.basis.places[j]) {
                self.enrol(j);
            }
        }
        for _ in 0..MOST_BATCHES {
            if self.hessian.kkt.begin(model, &self.basis, room) {
                self.hessian.form = Form::Kkt;
                // Variables that have no curvature beyond the others' would only come back in the next batch.
                let is_mostly_flat = 2 * (self.basis.superbasic.len() - before) < count;
                self.batch_from = if is_mostly_flat { 2 * before + LEAST_BATCH } else { 0 };
                return true;
            }
            let Basis { places, superbasic, .. } = &mut self.basis;
            if !self.hessian.kkt.take_back(places, &self.places_before) {
                break;
            }
            superbasic.retain(|&j| places[j as usize] == Place::Superbasic);
        }
        self.basis.superbasic.truncate(before);
        self.basis.places.clone_from(&self.places_before);
        self.batch_from = 2 * before + LEAST_BATCH;
        if self.hessian.form == Form::Kkt {
            // If this fails too, so will the next solve, which leads to a new start.
            self.hessian.kkt.begin(model, &self.basis, room);
        }
        false
    }

    /// The most entries that sparse factors may have in place of a triangle of this order.
    pub fn most_entries(&self, model: &Model<F>, order: usize) -> usize {
        let affordable = MOST_ENTRIES.max(MOST_FILL * kkt::entries(model));
        if order >= self.dense_limit { affordable } else { affordable.min(order * order / DENSE_ADVANTAGE) }
    }
}

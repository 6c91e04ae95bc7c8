//! Phase 1: the dual simplex method of Lemke (1954), with the steepest edges of Forrest and Goldfarb (1992).
//!
//! Each pivot puts one infeasible basic variable on its bound. The costs are the objective's gradient,
//! shifted until the reduced costs have the signs of an optimum, so the feasible point that results is
//! also a good one. Since any costs would do, random shifts break all ties, which prevents cycling, and a
//! small pivot is passed over. A row that no variable can mend proves that the problem is infeasible.

use serde::{Deserialize, Serialize};

use super::basis::{Basis, Place};
use super::iterate::Iterate;
use super::model::Model;
use super::pricing::steepest_row;
use crate::ad::Real;
use crate::linalg::{irregular_factor, refill};

/// A pivot below this share of the largest that would serve is passed over.
const THRESHOLD: f64 = 1e-4;

/// The random shifts, as a share of a typical cost. Large ones let the ratio test take large pivots.
const SHIFT: f64 = 0.1;

/// The least weight of a row, lest rounding make one zero or negative.
const LEAST_WEIGHT: f64 = 1e-4;

/// What a step of phase 1 came to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Progress<F> {
    Pivoted,
    Feasible,
    /// The factors are too inaccurate to go on with.
    Doubtful,
    /// The variable in this position is that far outside its bounds, and the basis's row shows that it must be.
    Stuck(usize, F),
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Feasibility<F> {
    /// The squared length of each row of `B⁻¹`, and the squared violation in each position.
    weights: Vec<F>,
    violations: Vec<F>,
    /// Variables that could mend the row, with the sizes of their entries and reduced costs.
    candidates: Vec<(u32, F, F)>,
    /// The size of the random shifts, and the place in their sequence.
    shift: F,
    seed: u32,
    tolerance: F,
    /// How far the ratio test lets a reduced cost take the wrong sign. It shrinks, so that progress becomes monotone.
    slack: F,
}

impl<F: Real> Feasibility<F> {
    /// Gives the reduced costs the signs of an optimum. There must be no superbasic variables.
    pub fn begin(&mut self, basis: &Basis<F>, iterate: &mut Iterate<F>) {
        let sizes = iterate.gradient.iter().filter(|&&g| g != F::ZERO).map(|g| g.abs().sqrt());
        let (sum, count) = sizes.fold((F::ZERO, F::ZERO), |(sum, count), size| (sum + size, count + F::ONE));
        self.shift = if sum.is_normal() { F::of(SHIFT) * (sum / count).powi(2) } else { F::ONE };
        (self.seed, self.slack) = (1, self.shift);
        for (cost, place) in iterate.reduced.iter_mut().zip(&basis.places) {
            let way: F = place.way();
            *cost = way * ((way * *cost).max(F::ZERO) + self.random_shift());
        }
        refill(&mut self.weights, basis.basic.len(), F::ONE);
    }

    /// Finds the violations above `tolerance`, after the basic variables have been computed afresh.
    pub fn measure(&mut self, model: &Model<F>, basis: &Basis<F>, x: &[F], tolerance: F) {
        self.tolerance = tolerance;
        self.violations.clear();
        self.violations
            .extend(basis.basic.iter().map(|&j| squared(model.excess(j as usize, x[j as usize]), tolerance)));
    }

    pub fn step(&mut self, model: &Model<F>, basis: &mut Basis<F>, iterate: &mut Iterate<F>) -> Progress<F> {
        let Some(position) = steepest_row(&self.violations, &self.weights) else { return Progress::Feasible };
        let leaving = basis.basic[position] as usize;
        let is_above = iterate.x[leaving] > model.upper[leaving];
        let overshoot = iterate.x[leaving] - if is_above { model.upper[leaving] } else { model.lower[leaving] };
        basis.find_row(model, position);
        let Some(entering) = self.entering_variable(basis, &iterate.reduced, overshoot.signum()) else {
            return if basis.lu.updates() == 0 {
                Progress::Stuck(position, overshoot.abs())
            } else {
                Progress::Doubtful
            };
        };
        basis.find_column(model, entering);
        if !basis.is_pivot_sound(position, entering) {
            self.weights[position] *= F::of(LEAST_WEIGHT).recip();
            return Progress::Doubtful;
        }
        let way: F = basis.places[entering].way();
        iterate.reduced[entering] = way * (way * iterate.reduced[entering]).max(F::of(THRESHOLD) * self.random_shift());
        iterate.reduced[leaving] = F::ZERO;
        iterate.pivot(basis, entering);

        let step = overshoot / basis.column.values()[position];
        self.advance(model, basis, &mut iterate.x, position, step);
        iterate.x[entering] += step;
        iterate.x[leaving] = if is_above { model.upper[leaving] } else { model.lower[leaving] };
        self.violations[position] = squared(model.excess(entering, iterate.x[entering]), self.tolerance);
        basis.pivot(position, entering, Place::on(model, leaving, is_above));
        self.slack *= F::ONE - F::of(self.weights.len() as f64 + 1.0).recip();
        Progress::Pivoted
    }

    /// The two-pass ratio test of Harris (1973) on the reduced costs. `sign` is that of the overshoot.
    fn entering_variable(&mut self, basis: &Basis<F>, reduced: &[F], sign: F) -> Option<usize> {
        // Fresh factors can be trusted with smaller entries.
        let share = if basis.lu.updates() == 0 { F::by_precision(2e-6, 1e-11) } else { F::by_precision(1e-4, 1e-8) };
        let noise = share * basis.work.norm_max();
        self.candidates.resize(reduced.len() + 1, (0, F::ZERO, F::ZERO));
        let (mut count, mut largest) = (0, F::ZERO);
        basis.row.for_each(|j, entry| {
            let size = basis.places[j].gain(-sign * entry);
            self.candidates[count] = (j as u32, size, basis.places[j].way::<F>() * reduced[j]);
            count += usize::from(size > noise);
            largest = if size > largest { size } else { largest };
        });
        let least = F::of(THRESHOLD) * largest;
        let candidates = self.candidates[..count].iter().filter(|candidate| candidate.1 >= least);
        let mut longest = F::INFINITY;
        for &(_, size, cost) in candidates.clone() {
            let room = self.slack + if cost > F::ZERO { cost } else { F::ZERO };
            if room < longest * size {
                longest = room / size;
            }
        }
        let within = candidates.filter(|&&(_, size, cost)| cost <= longest * size);
        within.reduce(|best, next| if next.1 > best.1 { next } else { best }).map(|best| best.0 as usize)
    }

    /// Moves the basic variables along the basis's column, and updates their violations and weights.
    fn advance(&mut self, model: &Model<F>, basis: &mut Basis<F>, x: &mut [F], position: usize, step: F) {
        let pivot = basis.column.values()[position];
        let weight = basis.work.dot(basis.work.values()) / (pivot * pivot);
        basis.lu.solve(&mut basis.work);
        let (products, factor) = (basis.work.values(), F::of(2.0) / pivot);
        basis.column.for_each(|i, entry| {
            let j = basis.basic[i] as usize;
            x[j] -= step * entry;
            self.violations[i] = squared(model.excess(j, x[j]), self.tolerance);
            let updated = self.weights[i] + entry * (entry * weight - factor * products[i]);
            self.weights[i] = if updated > F::of(LEAST_WEIGHT) { updated } else { F::of(LEAST_WEIGHT) };
        });
        self.weights[position] = weight.max(F::of(LEAST_WEIGHT));
    }

    /// Between once and twice the size of the shifts.
    fn random_shift(&mut self) -> F {
        self.shift * irregular_factor(&mut self.seed)
    }
}

#[inline]
fn squared<F: Real>(excess: F, tolerance: F) -> F {
    if excess > tolerance { excess * excess } else { F::ZERO }
}

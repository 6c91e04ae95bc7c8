//! Which nonbasic variable to release: the Devex rule of Harris (1973).
//!
//! A reduced cost is the slope for a unit change of one variable, however far that moves the others.
//! Devex divides it by an estimate of the edge's length in a reference set of variables.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::basis::{Basis, Place};
use super::iterate::Iterate;
use super::model::Model;
use crate::ad::Real;
use crate::linalg::{Element, norm_max, refill, vectorised};

/// The reference set is renewed when this many estimates have been too large by that factor.
const MOST_MISJUDGED: u32 = 4;
const MISJUDGEMENT: f64 = 9.0;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Pricing<F> {
    /// The estimates of the edges' squared lengths.
    weights: Vec<F>,
    /// 1 for the variables of the reference set, and 0 for the others.
    reference: Vec<F>,
    misjudged: u32,
    /// Reduced costs up to this size count as zero.
    pub tolerance: F,
    /// A variable that was stopped on its way down a direction of negative curvature, and goes on first.
    pub unfinished: Option<usize>,
}

impl<F: Real> Pricing<F> {
    pub fn reset(&mut self, basis: &Basis<F>) {
        refill(&mut self.weights, basis.places.len(), F::ONE);
        self.reference.clear();
        self.reference.extend(basis.places.iter().map(|&place| if place == Place::Basic { F::ZERO } else { F::ONE }));
        (self.misjudged, self.unfinished) = (0, None);
    }

    /// Sets the tolerance to a share of the terms that cancel in the reduced costs: the multipliers, and
    /// the terms of the gradient for the variables that are free to move.
    pub fn set_tolerance(&mut self, model: &Model<F>, basis: &Basis<F>, iterate: &Iterate<F>, share: F) {
        let mut size = norm_max(&iterate.reduced[model.structurals..]);
        for (j, &place) in basis.places[..model.structurals].iter().enumerate() {
            if matches!(place, Place::Basic | Place::Superbasic | Place::Between) {
                let term = iterate.gradient[j].abs() + (model.bends[j] * iterate.x[j]).abs();
                size = if term > size { term } else { size };
            }
        }
        self.tolerance = share * size;
    }

    /// The variable with the steepest edge, if any can lower the objective.
    pub fn choose(&mut self, basis: &Basis<F>, reduced: &[F]) -> Option<usize> {
        if let Some(j) = self.unfinished.filter(|&j| basis.places[j].gain(reduced[j]) > self.tolerance) {
            return Some(j);
        }
        self.unfinished = None;
        steepest_edge(&basis.places, reduced, &self.weights, self.tolerance)
    }

    /// Updates the estimates for a pivot in the basis's row and column.
    pub fn pivot(&mut self, basis: &Basis<F>, position: usize, entering: usize) {
        let mut weight = self.reference[entering];
        basis.column.for_each(|i, entry| weight += self.reference[basis.basic[i] as usize] * entry * entry);
        self.misjudged += u32::from(self.weights[entering] > F::of(MISJUDGEMENT) * weight.max(F::ONE));
        if self.misjudged >= MOST_MISJUDGED || !weight.is_finite() {
            return self.reset(basis);
        }
        let unit = weight / basis.column.values()[position].powi(2);
        basis.row.for_each(|j, entry| {
            let through_pivot = unit * entry * entry;
            self.weights[j] = if through_pivot > self.weights[j] { through_pivot } else { self.weights[j] };
        });
        self.weights[basis.basic[position] as usize] = unit.max(F::ONE);
    }
}

/// Entries tested together for a new best, which is rare. The compiler vectorises the test.
const BLOCK: usize = 32;

/// The number of the largest positive merit over its weight. `merits` gives those of a range, in order.
#[inline(always)]
fn largest_ratio<F: Element, I: Iterator<Item = F>>(
    weights: &[F],
    merits: impl Fn(Range<usize>) -> I,
) -> Option<usize> {
    let (mut best, mut most) = (None, F::ZERO);
    let mut block = [F::ZERO; BLOCK];
    for (weights, first) in weights.chunks(BLOCK).zip((0..).step_by(BLOCK)) {
        let mut better = 0_u32;
        for (k, ((merit, &weight), kept)) in
            merits(first..first + weights.len()).zip(weights).zip(&mut block).enumerate()
        {
            better |= u32::from(merit > most * weight) << k;
            *kept = merit;
        }
        while better != 0 {
            let k = better.trailing_zeros() as usize;
            let ratio = block[k] / weights[k];
            (best, most) = if ratio > most { (Some(first + k), ratio) } else { (best, most) };
            better &= better - 1;
        }
    }
    best
}

vectorised! {
    fn steepest_edge<'a, F>(_simd, places: &'a [Place], costs: &'a [F], weights: &'a [F], tolerance: F) -> Option<usize> {
        let merit = |(place, &cost): (&Place, &F)| {
            let gain = place.gain(cost) - tolerance;
            gain * gain.abs()
        };
        largest_ratio(weights, |range| places[range.clone()].iter().zip(&costs[range]).map(merit))
    }
}

vectorised! {
    /// The position with the largest squared violation over its weight, if any is violated.
    pub fn steepest_row<'a, F>(_simd, violations: &'a [F], weights: &'a [F]) -> Option<usize> {
        largest_ratio(weights, |range| violations[range].iter().copied())
    }
}

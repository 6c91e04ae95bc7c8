//! Which nonbasic variable to release: the Devex rule of Harris (1973).
//!
//! A reduced cost is the slope for a unit change of one variable, however far that moves the others.
//! Devex divides it by an estimate of the edge's length in a reference set of variables.

use serde::{Deserialize, Serialize};

use super::basis::{Basis, Place};
use super::iterate::Iterate;
use super::model::Model;
use crate::linalg::{norm_max, refill};
use crate::scalar::Real;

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
        let (mut best, mut steepest) = (None, F::ZERO);
        for (j, ((place, &cost), &weight)) in basis.places.iter().zip(reduced).zip(&self.weights).enumerate() {
            let gain = place.gain(cost) - self.tolerance;
            if gain * gain.abs() > steepest * weight {
                (best, steepest) = (Some(j), gain * gain / weight);
            }
        }
        best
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

//! The point, its gradient `g`, and the reduced costs `d = g − Eᵀπ`, where `Bᵀπ = g_B`.
//!
//! The superbasic entries of `d` are the reduced gradient, and those of the slacks are `−π`. Steps
//! update all three; each factorisation of `B` is followed by computing them afresh.

use serde::{Deserialize, Serialize};

use super::basis::{Basis, Place};
use super::model::Model;
use crate::ad::Real;
use crate::linalg::sparse::Scattered;
use crate::linalg::{assign, axpy, norm_max, refill};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Iterate<F> {
    pub x: Vec<F>,
    pub gradient: Vec<F>,
    pub reduced: Vec<F>,
}

impl<F: Real> Iterate<F> {
    /// Moves to the user's `start`, with no gradient yet.
    pub fn reset(&mut self, model: &Model<F>, start: &[F]) {
        self.x.clear();
        self.x.extend(start.iter().zip(&model.scales).map(|(&x, &scale)| x / scale));
        for i in 0..model.constraints() {
            self.x.push(-model.rows.row(i).dot(&self.x[..start.len()]));
        }
        refill(&mut self.gradient, model.variables(), F::ZERO);
        refill(&mut self.reduced, model.variables(), F::ZERO);
    }

    /// Puts the nonbasic variables exactly on their bounds.
    pub fn snap(&mut self, model: &Model<F>, basis: &Basis<F>) {
        for (j, (x, place)) in self.x.iter_mut().zip(&basis.places).enumerate() {
            match place {
                Place::Lower | Place::Fixed => *x = model.lower[j],
                Place::Upper => *x = model.upper[j],
                Place::Between | Place::Superbasic => *x = x.max(model.lower[j]).min(model.upper[j]),
                Place::Basic => {}
            }
        }
    }

    /// Moves the basic variables so that `E x = 0`. To repeat this is iterative refinement.
    pub fn correct_basics(&mut self, model: &Model<F>, basis: &mut Basis<F>) {
        let (structurals, slacks) = self.x.split_at(model.structurals);
        basis.work.clear();
        for (i, &slack) in slacks.iter().enumerate() {
            let residual = model.rows.row(i).dot(structurals) + slack;
            if residual != F::ZERO {
                basis.work.set(i, residual);
            }
        }
        basis.lu.solve(&mut basis.work);
        basis.work.drain(|position, error| self.x[basis.basic[position] as usize] -= error);
    }

    /// Makes zero the values that are no more than rounding errors of the largest, and small besides.
    pub fn zero_rounding_errors(&mut self, model: &Model<F>) {
        let noise = F::of(4.0) * F::EPSILON * norm_max(&self.x[..model.structurals]).min(F::by_precision(1.0, 1e3));
        for (j, x) in self.x.iter_mut().enumerate().filter(|(_, x)| x.abs() <= noise) {
            *x = F::ZERO.max(model.lower[j]).min(model.upper[j]);
        }
    }

    /// The most by which a basic variable lies outside its bounds.
    pub fn violation(&self, model: &Model<F>, basis: &Basis<F>) -> F {
        basis.basic.iter().map(|&j| model.excess(j as usize, self.x[j as usize])).fold(F::ZERO, F::max)
    }

    /// Computes the gradient of a quadratic objective.
    pub fn find_gradient(&mut self, model: &Model<F>) {
        let gradient = &mut self.gradient[..model.structurals];
        model.hessian.multiply(&self.x[..model.structurals], gradient);
        axpy(F::ONE, &model.cost, gradient);
    }

    pub fn find_reduced_costs(&mut self, model: &Model<F>, basis: &mut Basis<F>) {
        assign(&mut self.reduced, &self.gradient);
        self.correct_reduced_costs(model, basis);
    }

    /// Changes `π` so that `d_B = 0`. To repeat this is iterative refinement.
    pub fn correct_reduced_costs(&mut self, model: &Model<F>, basis: &mut Basis<F>) {
        basis.work.clear();
        for (position, &j) in basis.basic.iter().enumerate() {
            if self.reduced[j as usize] != F::ZERO {
                basis.work.set(position, self.reduced[j as usize]);
            }
        }
        basis.lu.solve_transposed(&mut basis.work);
        self.subtract_rows(model, F::ONE, &mut basis.work);
    }

    /// Adds `step × change` to the gradient.
    pub fn add_to_gradient(&mut self, model: &Model<F>, basis: &mut Basis<F>, step: F, change: &Scattered<F>) {
        change.for_each(|j, value| {
            self.gradient[j] += step * value;
            self.reduced[j] += step * value;
        });
        basis.find_multipliers(change);
        self.subtract_rows(model, step, &mut basis.work);
    }

    /// Updates the reduced costs for a pivot in the basis's row and the column of `entering`.
    pub fn pivot(&mut self, basis: &Basis<F>, entering: usize) {
        let multiple = self.reduced[entering] / basis.row.values()[entering];
        if multiple != F::ZERO {
            basis.row.for_each(|j, entry| self.reduced[j] -= multiple * entry);
        }
        self.reduced[entering] = F::ZERO;
    }

    /// The reduced gradient.
    pub fn slopes<'a>(&'a self, basis: &'a Basis<F>) -> impl Iterator<Item = F> + 'a {
        basis.superbasic.iter().map(|&j| self.reduced[j as usize])
    }

    /// `d −= step × Eᵀ multipliers`.
    fn subtract_rows(&mut self, model: &Model<F>, step: F, multipliers: &mut Scattered<F>) {
        let (structurals, slacks) = self.reduced.split_at_mut(model.structurals);
        multipliers.drain(|i, multiplier| {
            model.rows.row(i).add_to(-step * multiplier, structurals);
            slacks[i] -= step * multiplier;
        });
    }
}

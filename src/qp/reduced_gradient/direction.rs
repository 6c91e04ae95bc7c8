//! A direction `p = Z p_S` that keeps `E x = 0`: given the moves of other variables, `B p_B = −S p_S`.

use serde::{Deserialize, Serialize};

use super::basis::Basis;
use super::curvature::Curvature;
use super::model::Model;
use crate::linalg::sparse::Scattered;
use crate::linalg::{assign, scale};
use crate::scalar::Real;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Direction<F> {
    /// The variables that move, with their rates, and the largest size of a rate.
    pub moves: Vec<(u32, F)>,
    pub largest: F,
    /// The rates of the superbasic variables.
    pub rates: Vec<F>,
    /// For a quadratic objective: `H p`, `pᵀH p`, and how much of the latter may be rounding.
    pub product: Scattered<F>,
    pub curvature: F,
    pub noise: F,
    /// For a released variable: its column of the reduced Hessian's factor, above the diagonal.
    pub coupling: Vec<F>,
    sizes: Scattered<F>,
}

impl<F: Real> Direction<F> {
    pub fn reset(&mut self, model: &Model<F>) {
        self.product.reset(model.variables());
        self.sizes.reset(model.structurals);
    }

    /// The edge on which only `variable` and the basic variables move.
    pub fn edge(&mut self, model: &Model<F>, basis: &mut Basis<F>, variable: usize) {
        basis.find_column(model, variable);
        self.moves.clear();
        self.moves.push((variable as u32, F::ONE));
        basis.column.for_each(|position, entry| self.moves.push((basis.basic[position], -entry)));
        self.measure(model);
    }

    /// Adds to a direction on which no superbasic variable moves the moves that leave the reduced gradient
    /// as it is. `leaders` are the nonbasic variables' moves. False if the reduced Hessian cannot be solved with.
    pub fn make_conjugate(
        &mut self,
        model: &Model<F>,
        basis: &mut Basis<F>,
        hessian: &mut Curvature<F>,
        leaders: &[(u32, F)],
    ) -> bool {
        self.rates.clear();
        if !(basis.superbasic.is_empty() || self.product.is_clear()) {
            basis.reduce(model, &self.product, None, &mut self.rates);
        }
        if self.rates.iter().all(|&rate| rate == F::ZERO) {
            self.rates.resize(basis.superbasic.len(), F::ZERO);
            assign(&mut self.coupling, &self.rates);
            return true;
        }
        if !hessian.solve(model, basis, &mut self.rates, &mut self.coupling) {
            return false;
        }
        scale(-F::ONE, &mut self.rates);
        self.complete(model, basis, leaders)
    }

    /// Newton's direction in the superbasic variables. False if the reduced Hessian cannot be solved with.
    pub fn newton(
        &mut self,
        model: &Model<F>,
        basis: &mut Basis<F>,
        hessian: &mut Curvature<F>,
        reduced: &[F],
    ) -> bool {
        self.rates.clear();
        self.rates.extend(basis.superbasic.iter().map(|&j| -reduced[j as usize]));
        hessian.solve(model, basis, &mut self.rates, &mut self.coupling) && self.complete(model, basis, &[])
    }

    /// The direction with the superbasic `rates` and the moves of the nonbasic `leaders`. False if it is not finite.
    pub fn complete(&mut self, model: &Model<F>, basis: &mut Basis<F>, leaders: &[(u32, F)]) -> bool {
        assign(&mut self.moves, leaders);
        self.moves.extend(basis.superbasic.iter().copied().zip(self.rates.iter().copied()).filter(|m| m.1 != F::ZERO));
        basis.work.clear();
        self.moves.iter().for_each(|&(j, rate)| basis.work.add_line(-rate, model.columns.line(j as usize)));
        basis.lu.solve(&mut basis.work);
        basis.work.drain(|position, rate| self.moves.push((basis.basic[position], rate)));
        self.measure(model);
        self.dot_with(|_| F::ZERO) == F::ZERO && self.curvature.is_finite()
    }

    /// The product with a vector over all the variables.
    pub fn dot(&self, vector: &[F]) -> F {
        self.dot_with(|j| vector[j])
    }

    /// Turns the moves round, but not the product or the coupling.
    pub fn reverse(&mut self) {
        self.moves.iter_mut().for_each(|entry| entry.1 = -entry.1);
    }

    /// Whether the objective curves upwards, beyond doubt.
    pub fn is_convex(&self) -> bool {
        self.curvature > self.noise
    }

    /// Whether it curves downwards, likewise.
    pub fn is_concave(&self) -> bool {
        self.curvature < -self.noise
    }

    fn dot_with(&self, entry: impl Fn(usize) -> F) -> F {
        self.moves.iter().fold(F::ZERO, |sum, &(j, rate)| sum + rate * entry(j as usize))
    }

    fn measure(&mut self, model: &Model<F>) {
        self.product.clear();
        let (mut largest, mut bends, mut terms) = (F::ZERO, F::ZERO, F::ZERO);
        for &(j, rate) in &self.moves {
            let bend = model.bends[j as usize];
            largest = if rate.abs() > largest { rate.abs() } else { largest };
            if bend != F::ZERO {
                self.product.add_row(rate, model.hessian.row(j as usize));
                bends += bend;
                terms += bend * rate * rate;
            }
        }
        (self.largest, self.curvature, self.noise) = (largest, F::ZERO, F::ZERO);
        if bends == F::ZERO {
            return;
        }
        self.curvature = self.dot(self.product.values());
        // Rates that are themselves rounding errors make this much curvature.
        self.noise = bends * (F::by_precision(1e-6, 1e-13) * largest).powi(2);
        if self.curvature.abs() <= F::by_precision(1e-3, 1e-8) * terms {
            let curved =
                || self.moves.iter().map(|&(j, rate)| (j as usize, rate)).filter(|m| model.bends[m.0] != F::ZERO);
            curved().for_each(|(j, rate)| self.sizes.set(j, rate));
            let terms: F =
                curved().map(|(j, rate)| rate.abs() * model.hessian.row(j).dot_abs(self.sizes.values())).sum();
            self.noise += F::of(4.0) * F::EPSILON * terms;
            self.sizes.clear();
        }
    }
}

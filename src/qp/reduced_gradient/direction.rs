//! A direction `p = Z p_S` that keeps `E x = 0`: given the moves of other variables, `B p_B = −S p_S`.

use serde::{Deserialize, Serialize};

use super::basis::{Basis, MANY};
use super::curvature::{Curvature, Form};
use super::model::Model;
use crate::ad::Real;
use crate::linalg::sparse::Scattered;
use crate::linalg::{all_finite, assign, dot, scale};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Direction<F> {
    /// The variables that move, with their rates, and the largest size of a rate.
    pub moves: Vec<(u32, F)>,
    pub largest: F,
    /// The number of moves that come before those of the basic variables.
    independent: usize,
    /// The rates of the superbasic variables.
    pub rates: Vec<F>,
    /// For a quadratic objective: `H p`, `pᵀH p`, and how much of the latter may be rounding.
    pub product: Scattered<F>,
    pub curvature: F,
    pub noise: F,
    /// For a released variable: its column of the reduced Hessian's factor, above the diagonal.
    pub coupling: Vec<F>,
    /// The moves of variables that appear in the Hessian, as a list and spread out.
    #[serde(skip)]
    curved: Vec<(usize, F)>,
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
        self.independent = 1;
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

    /// The conjugate direction of one variable. False if the reduced Hessian cannot be solved with.
    pub fn conjugate_edge(
        &mut self,
        model: &Model<F>,
        basis: &mut Basis<F>,
        hessian: &mut Curvature<F>,
        variable: u32,
    ) -> bool {
        self.edge(model, basis, variable as usize);
        self.make_conjugate(model, basis, hessian, &[(variable, F::ONE)])
    }

    /// Finds the coupling and the curvature of an edge's conjugate direction without forming it, if the
    /// reduced Hessian is a triangle and the result is clearly positive.
    pub fn couple(&mut self, model: &Model<F>, basis: &mut Basis<F>, hessian: &Curvature<F>) -> bool {
        if hessian.form != Form::Cholesky || !self.is_convex() {
            return false;
        }
        basis.reduce(model, &self.product, None, &mut self.coupling);
        hessian.factor.solve_transposed(&mut self.coupling);
        let left = self.curvature - dot(&self.coupling, &self.coupling);
        let is_clear = left > self.noise + F::by_precision(1e-1, 1e-4) * self.curvature;
        self.curvature = if is_clear { left } else { self.curvature };
        is_clear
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
        self.independent = self.moves.len();
        basis.work.clear();
        self.moves.iter().for_each(|&(j, rate)| basis.work.add_line(-rate, model.columns.line(j as usize)));
        basis.lu.solve(&mut basis.work);
        basis.work.drain(|position, rate| self.moves.push((basis.basic[position], rate)));
        self.measure(model);
        self.largest.is_finite() && self.curvature.is_finite() && all_finite(&self.rates)
    }

    /// The objective's slope, given the reduced costs. Those of the basic variables are only rounding errors.
    pub fn slope(&self, reduced: &[F]) -> F {
        self.moves[..self.independent].iter().map(|&(j, rate)| rate * reduced[j as usize]).sum()
    }

    /// The product with a vector over all the variables.
    pub fn dot(&self, vector: &[F]) -> F {
        self.moves.iter().map(|&(j, rate)| rate * vector[j as usize]).sum()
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

    fn measure(&mut self, model: &Model<F>) {
        self.product.clear();
        let (mut largest, mut terms) = (F::ZERO, F::ZERO);
        // Without a branch, which would often be mispredicted.
        self.curved.resize(self.moves.len() + 1, (0, F::ZERO));
        let mut count = 0;
        for &(j, rate) in &self.moves {
            let bend = model.bends[j as usize];
            largest = if rate.abs() > largest { rate.abs() } else { largest };
            self.curved[count] = (j as usize, rate);
            count += usize::from(bend != F::ZERO);

            terms += bend * rate * rate;
        }
        (self.largest, self.curvature, self.noise) = (largest, F::ZERO, F::ZERO);
        if count == 0 {
            return;
        }
        let (curved, n) = (&self.curved[..count], model.structurals);
        if count * MANY < n {
            curved.iter().for_each(|&(j, rate)| self.product.add_row(rate, model.hessian.row(j)));
        } else {
            self.product
                .change(n, F::ZERO, |sum| curved.iter().for_each(|&(j, rate)| model.hessian.row(j).add_to(rate, sum)));
        }
        self.curvature = curved.iter().map(|&(j, rate)| rate * self.product.values()[j]).sum();
        // Rates that are themselves rounding errors make this much curvature.
        let blur = F::by_precision(1e-6, 1e-13) * largest;
        let slight = curved.iter().filter(|entry| entry.1.abs() < blur);
        self.noise = slight.map(|&(j, rate)| model.bends[j] * blur * rate.abs()).sum();
        if self.curvature.abs() <= F::by_precision(1e-3, 1e-8) * terms {
            curved.iter().for_each(|&(j, rate)| self.sizes.set(j, rate));
            let terms: F =
                curved.iter().map(|&(j, rate)| rate.abs() * model.hessian.row(j).dot_abs(self.sizes.values())).sum();
            self.noise += F::of(4.0) * F::EPSILON * terms;
            self.sizes.clear();
        }
    }
}

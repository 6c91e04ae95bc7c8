//! Models that are quadratic programmes: every constraint linear, and the objective of degree 2 at most.

use super::error::{FileError, Result};
use super::limits;
use super::model::{Function, Model, effective};
use crate::ad::Real;
use crate::ad::programme::Programme;
use crate::problem::expansion::{expand, symmetric};
use crate::problem::{Error, Goal, Quadratic};
use crate::qp::Qp;

impl<F: Real> From<&Qp<F>> for Model {
    /// The programme as a model without names, which [`to_mps`](Model::to_mps) can write.
    fn from(qp: &Qp<F>) -> Self {
        let widen = |(j, value): (usize, F)| (j as u32, value.widen());
        let pairs = |lower: &[F], upper: &[F]| lower.iter().zip(upper).map(|(l, u)| (l.widen(), u.widen())).collect();
        let mut model = Self::blank(qp.variables(), qp.constraints());
        (model.bounds, model.row_bounds) = (pairs(qp.lower(), qp.upper()), pairs(qp.row_lower(), qp.row_upper()));
        model.rows.iter_mut().enumerate().for_each(|(i, row)| row.terms = qp.row(i).map(widen).collect());
        model.objective.terms = qp.gradient().iter().copied().enumerate().map(widen).collect();
        model.objective.tidy();
        (model.objective.constant, model.is_maximized) = (qp.constant().widen(), qp.goal() == Goal::Maximize);
        for i in 0..qp.variables() {
            let lower = qp.hessian_row(i).take_while(|entry| entry.0 <= i).map(widen);
            model.hessian.extend(lower.map(|(j, entry)| (i as u32, j, entry)));
        }
        model
    }
}

impl Model {
    /// The model as a quadratic programme, which can be changed and solved again.
    ///
    /// # Errors
    /// If a constraint is not linear, the objective is not quadratic, or a pair of bounds admits no value.
    pub fn to_qp<F: Real>(&self) -> Result<Qp<F>> {
        let Quadratic { hessian, gradient, constant } = self.require_quadratic()?;
        let range = |(lower, upper)| lower..=upper;
        let build = || {
            let entries = |i: usize| hessian.row(i).nonzeros().map(move |(j, entry)| (i, j, F::of(entry)));
            let triplets: Vec<_> = (0..hessian.rows()).flat_map(entries).collect();
            let gradient: Vec<F> = gradient.iter().map(|&entry| F::of(entry)).collect();
            let bounds = self.bounds.iter().map(|&bounds| range(effective(bounds)));
            let mut qp =
                Qp::from_triplets(&triplets, &gradient)?.with_constant(F::of(constant))?.with_bounds(bounds)?;
            for (i, row) in self.rows.iter().enumerate() {
                let terms: Vec<_> = row.terms.iter().map(|&(j, value)| (j as usize, F::of(value))).collect();
                qp.push_row(&terms, range(effective(self.bounds_on_terms(i))))?;
            }
            Ok(if self.is_maximized { qp.maximize() } else { qp })
        };
        build().map_err(|error: Error| FileError::malformed(error.to_string()))
    }

    pub(super) fn require_quadratic(&self) -> Result<Quadratic<f64>> {
        let list = |_, operands: &mut _| self.objective.list(1.0, self.objective.constant, None, operands);
        self.quadratic(&mut Programme::new(&self.graph, 1, &list, None)).ok_or_else(|| {
            FileError::unsupported("the model is not a quadratic programme: it has terms of another kind, or too many")
        })
    }

    /// The objective's coefficients, if the model is a quadratic programme by the form of its
    /// expressions and they fit in memory. The programme's first function must be the objective.
    pub(super) fn quadratic<F: Real>(&self, programme: &mut Programme<F>) -> Option<Quadratic<F>> {
        if self.graph.degree(self.objective.body) > 2 || !self.rows.iter().all(Function::is_linear) {
            return None;
        }
        let n = self.variables();
        let mut quadratic = if self.objective.is_linear() {
            let mut gradient = vec![F::ZERO; n];
            self.objective.terms.iter().for_each(|&(j, coefficient)| gradient[j as usize] = F::of(coefficient));
            Quadratic { hessian: symmetric(n, &self.hessian), gradient, constant: F::of(self.objective.constant) }
        } else {
            expand(programme, n, limits::TERMS)?
        };
        if quadratic.hessian.is_finite() {
            quadratic.hessian.share();
        }
        Some(quadratic)
    }
}

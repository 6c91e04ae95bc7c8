//! Models that are quadratic programmes: every constraint linear, and the objective of degree 2 at most.

use std::sync::Arc;

use super::Model;
use super::error::{FileError, Result};
use super::limits;
use super::model::{BYTES_PER_CURVATURE, Function, effective};
use crate::ad::Real;
use crate::ad::programme::Programme;
use crate::linalg::RowMatrix;
use crate::linalg::memory::is_granted;
use crate::problem::dense::spread;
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
        let (mut constant, mut gradient) = ([F::of(self.objective.constant)], vec![F::ZERO; n]);
        self.objective.terms.iter().for_each(|&(j, coefficient)| gradient[j as usize] = F::of(coefficient));
        let mut hessian = if self.objective.is_linear() {
            symmetric(n, &self.hessian)
        } else {
            // A quadratic is its own Taylor series about the origin.
            let origin = vec![F::ZERO; n];
            programme.values(&origin, &mut constant);
            let pattern = Arc::clone(programme.jacobian_pattern().ok()?);
            let mut entries = vec![F::ZERO; pattern.entries()];
            programme.jacobian(&origin, &mut entries);
            spread(&pattern, &entries, &mut gradient);

            let pattern = Arc::clone(programme.hessian_pattern_within(limits::TERMS).ok()?);
            is_granted(pattern.entries() * BYTES_PER_CURVATURE).then_some(())?;
            entries.resize(pattern.entries(), F::ZERO);
            programme.hessian(&origin, &[F::ONE], &mut entries);
            let places = (0..n).flat_map(|i| pattern.row(i).iter().map(move |&j| (i as u32, j)));
            symmetric(n, &places.zip(entries).map(|((i, j), entry)| (i, j, entry)).collect::<Vec<_>>())
        };
        if hessian.is_finite() {
            hessian.share();
        }
        Some(Quadratic { hessian, gradient, constant: constant[0] })
    }
}

/// Whether a small Hessian has two columns that are nearly parallel and of very different sizes, like those of 1 and
/// `t` far from `t = 0`. Its entries then keep less than half of the digits of its least curvature.
pub(super) fn loses_digits<F: Real>(Quadratic { hessian, .. }: &Quadratic<F>) -> bool {
    /// Up to this many variables, a method for any smooth objective costs little.
    const SMALL: usize = 100;
    let root = |j: usize| hessian.row(j).entry(j).abs().sqrt();
    let is_parallel = |i: usize, (j, entry): (usize, F)| {
        let cosine = entry.abs() / root(i) / root(j);
        (cosine - F::ONE).abs() < F::EPSILON.sqrt() && root(i) > F::of(1e3) * root(j)
    };
    hessian.rows() <= SMALL && (0..hessian.rows()).any(|i| hessian.row(i).nonzeros().any(|entry| is_parallel(i, entry)))
}

/// The whole matrix, from its lower triangle in order of rows.
fn symmetric<F: Real, G: Real>(n: usize, lower: &[(u32, u32, G)]) -> RowMatrix<F> {
    // Chain each column's entries below the diagonal, from the top down.
    let (mut top, mut below, mut counts) = (vec![u32::MAX; n], vec![u32::MAX; lower.len()], vec![0; n]);
    for (k, &(i, j, _)) in lower.iter().enumerate().rev() {
        counts[i as usize] += 1;
        if i != j {
            counts[j as usize] += 1;
            below[k] = std::mem::replace(&mut top[j as usize], k as u32);
        }
    }
    let mut matrix = RowMatrix::default();
    matrix.reset(n);
    matrix.reserve_for(counts.into_iter());
    let mut rest = lower;
    for (i, &top) in top.iter().enumerate() {
        let row;
        (row, rest) = rest.split_at(rest.iter().take_while(|entry| entry.0 as usize == i).count());
        let chain = std::iter::successors(Some(top), |&k| below.get(k as usize).copied());
        let column = chain.map_while(|k| lower.get(k as usize)).map(|&(i, _, entry)| (i as usize, entry));
        let entries = row.iter().map(|&(_, j, entry)| (j as usize, entry)).chain(column);
        matrix.push_sparse(entries.map(|(j, entry)| (j, F::of(entry.widen()))));
    }
    matrix
}

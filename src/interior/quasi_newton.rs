//! A limited-memory BFGS estimate of the Hessian, in the unrolled form of Nocedal and Wright (2006, section 7.2):
//!
//! ```text
//! B = σ I + Σ (bᵢ bᵢᵀ − aᵢ aᵢᵀ),     bᵢ = yᵢ / √(sᵢᵀyᵢ),     aᵢ = Bᵢsᵢ / √(sᵢᵀBᵢsᵢ).
//! ```
//!
//! Each term is one more row of the KKT system, with −1 or 1 on the diagonal. Eliminating the row would add the term to
//! the Hessian, but the ordering leaves dense rows to the end, so the factor stays sparse.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::ad::Real;
use crate::linalg::sparse::{Pattern, SparseMatrix};
use crate::linalg::{assign, axpy, dot, scale};

/// Powell's (1978) damping keeps the curvature along a step at this part of the estimate's, or more.
/// A pair whose `s` and `y` have a cosine above the second number is safe without it, and teaches more.
const LEAST_CURVATURE: f64 = 0.2;
const LEAST_COSINE: f64 = 1e-3;

/// The pairs that are kept. The work grows with their square, which only a small problem does not notice.
const PAIRS: usize = 6;
const MANY_PAIRS: usize = 20;
const SMALL: usize = 200;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct QuasiNewton<F> {
    /// `σ`, which is 0 if the Hessian is exact.
    pub multiple: F,
    /// All `bᵢ` and then all `aᵢ`, oldest first. Those not yet known are zero.
    pub terms: SparseMatrix<F>,
    /// The `sᵢ`, one after another.
    steps: Vec<F>,
    /// Memory for the latest `s` and `y`, which the caller fills.
    pub step: Vec<F>,
    pub change: Vec<F>,
    #[serde(skip)]
    product: Vec<F>,
}

impl<F: Real> QuasiNewton<F> {
    /// Becomes the identity, or nothing unless it `is_needed`.
    pub fn reset(&mut self, columns: usize, is_needed: bool) {
        let pairs = if !is_needed {
            0
        } else if columns <= SMALL {
            MANY_PAIRS
        } else {
            PAIRS
        };
        let mut pattern = Pattern::new(columns);
        (0..2 * pairs).for_each(|_| pattern.push_row(0..columns as u32));
        self.terms.reset(&Arc::new(pattern));
        self.multiple = if is_needed { F::ONE } else { F::ZERO };
        self.steps.clear();
        self.steps.reserve(pairs * columns);
        for vector in [&mut self.step, &mut self.change, &mut self.product] {
            crate::linalg::refill(vector, if is_needed { columns } else { 0 }, F::ZERO);
        }
    }

    /// The most pairs that are kept.
    pub fn pairs(&self) -> usize {
        self.terms.pattern.rows() / 2
    }

    pub fn is_used(&self) -> bool {
        self.pairs() > 0
    }

    /// Drops the pairs, and says whether there were any.
    pub fn forget(&mut self) -> bool {
        self.terms.values.fill(F::ZERO);
        self.steps.drain(..).len() > 0
    }

    /// Follows a change of the objective's scale.
    pub fn rescale(&mut self, factor: F) {
        self.multiple *= factor;
        scale(factor.sqrt(), &mut self.terms.values);
    }

    /// `product = B s`, for the estimate that the first `count` pairs make.
    fn multiply(terms: &[F], multiple: F, count: usize, s: &[F], product: &mut Vec<F>) {
        assign(product, s);
        scale(multiple, product);
        let (added, removed) = terms.split_at(terms.len() / 2);
        for (b, a) in added.chunks_exact(s.len()).zip(removed.chunks_exact(s.len())).take(count) {
            axpy(dot(b, s), b, product);
            axpy(-dot(a, s), a, product);
        }
    }

    /// Learns from `step` and `change`.
    pub fn update(&mut self) {
        let (n, pairs) = (self.step.len(), self.pairs());
        let Self { multiple, terms, steps, step, change, product } = self;
        Self::multiply(&terms.values, *multiple, steps.len() / n, step, product);
        let (expected, mut curvature) = (dot(step, product), dot(step, change));
        if curvature < F::of(LEAST_CURVATURE) * expected
            && curvature <= F::of(LEAST_COSINE) * (dot(step, step) * dot(change, change)).sqrt()
        {
            let part = F::of(1.0 - LEAST_CURVATURE) * expected / (expected - curvature);
            scale(part, change);
            axpy(F::ONE - part, product, change);
            curvature = dot(step, change);
        }
        let along = curvature / dot(step, step);
        let across = dot(change, change) / curvature;
        if !(along > F::min_positive_value().sqrt() && across.is_finite()) {
            return;
        }
        if steps.len() == pairs * n {
            steps.drain(..n);
            terms.values.copy_within(n..pairs * n, 0);
        }
        scale(curvature.sqrt().recip(), change);
        terms.values[steps.len()..][..n].copy_from_slice(change);
        steps.extend_from_slice(step);
        // The two usual choices (Barzilai and Borwein 1988) bracket the curvature, so we take their mean.
        *multiple = along.sqrt() * across.sqrt();
        for (i, s) in steps.chunks_exact(n).enumerate() {
            Self::multiply(&terms.values, *multiple, i, s, product);
            let curvature = dot(s, product);
            scale(if curvature > F::ZERO { curvature.sqrt().recip() } else { F::ZERO }, product);
            terms.values[(pairs + i) * n..][..n].copy_from_slice(product);
        }
    }
}

//! Turns a convex Hessian into the engine's metric.
//!
//! A Hessian that is only semidefinite gets a small multiple of a diagonal added. Solving again and
//! again about the latest point is then the proximal-point method, which converges to the true solution
//! (Arnström, Bemporad and Axehill 2022).

use serde::{Deserialize, Serialize};

use crate::ad::Real;
use crate::linalg::{Conjugate, Inverter, Row, RowMatrix, larger, norm_max, refill, smaller};
use crate::qp::convexity::Convexity;

/// A pivot below this part of its diagonal entry marks the Hessian as singular (ε^⅔).
fn singular<F: Real>() -> F {
    F::by_precision(2.4e-5, 3.7e-11)
}

/// The first proximal weight, and the least, relative to the diagonal.
pub fn proximal_weights<F: Real>() -> (F, F) {
    (F::by_precision(1e-3, 1e-6), F::by_precision(1e-5, 1e-11))
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Metric<F: Real> {
    /// The multiple of `diagonal` that has been added; 0 for a definite Hessian.
    #[serde(bound = "")]
    pub proximal: F,
    #[serde(bound = "")]
    diagonal: Vec<F>,
    #[serde(skip)]
    inverter: Inverter<F>,
    #[serde(skip)]
    convexity: Convexity<F>,
}

impl<F: Real> Metric<F> {
    /// Takes the Hessian's diagonal, and says whether it is positive and even. The metric then measures all
    /// variables alike, and the engine measures each row by its own length, so scaling could add nothing.
    pub fn take_diagonal(&mut self, hessian: &RowMatrix<F>) -> bool {
        refill(&mut self.diagonal, hessian.rows(), F::ZERO);
        let (mut least, mut most) = (F::INFINITY, F::ZERO);
        for (j, entry) in self.diagonal.iter_mut().enumerate() {
            *entry = hessian.row(j).entry(j);
            (least, most) = (smaller(least, *entry), larger(most, *entry));
        }
        least > F::by_precision(1e-3, 1e-6) * most
    }

    /// Sets `factor` from the Hessian, whose diagonal has been taken. False if that is not convex.
    pub fn choose(&mut self, hessian: &RowMatrix<F>, gradient: &[F], factor: &mut Conjugate<F>) -> bool {
        if self.diagonal.iter().all(|&entry| entry > F::ZERO) && self.factorise(hessian, F::ZERO, factor) {
            return true;
        }
        self.convexity.forget();
        if self.convexity.of(hessian, &[], usize::MAX) == Some(false) {
            return false;
        }
        let candidates = [norm_max(&self.diagonal), norm_max(gradient), F::ONE];
        let typical = candidates.into_iter().find(|&size| size > F::ZERO).unwrap_or(F::ONE);
        self.diagonal.iter_mut().filter(|entry| **entry == F::ZERO).for_each(|entry| *entry = typical);
        self.factorise(hessian, proximal_weights().0, factor)
    }

    /// Divides the weights of the variables with no curvature by `ratio`, unless there are none or they are negligible.
    /// They were borrowed from other variables, whose units may be quite different.
    pub fn lighten_flat(&mut self, hessian: &RowMatrix<F>, ratio: F) -> bool {
        let (least, mut is_changed) = (singular::<F>() * norm_max(hessian.values()), false);
        for (j, entry) in self.diagonal.iter_mut().enumerate() {
            if least > F::ZERO && *entry > least && hessian.row(j).nonzeros().next().is_none() {
                (*entry, is_changed) = (*entry / ratio, true);
            }
        }
        is_changed
    }

    /// Sets `factor` from the Hessian with this proximal weight. False, with `factor` as it was, if
    /// that is not safely positive definite.
    pub fn factorise(&mut self, hessian: &RowMatrix<F>, proximal: F, factor: &mut Conjugate<F>) -> bool {
        let n = self.diagonal.len();
        if (0..n).all(|j| hessian.row(j).nonzeros().all(|(k, _)| k == j)) {
            let entry = |j: usize| hessian.row(j).values().iter().copied().sum::<F>() + proximal * self.diagonal[j];
            factor.reset((0..n).map(|j| entry(j).sqrt().recip()), n);
            self.proximal = proximal;
            return true;
        }
        let matrix = self.inverter.blank(n);
        for (j, &diagonal) in self.diagonal.iter().enumerate() {
            match hessian.row(j) {
                Row::Dense(row) => matrix.row_mut(j).copy_from_slice(row),
                row => row.add_to(F::ONE, matrix.row_mut(j)),
            }
            if proximal > F::ZERO {
                matrix[(j, j)] += proximal * diagonal;
            }
        }
        let least = if proximal > F::ZERO { proximal / F::of(2.0) } else { singular() };
        let is_definite = self.inverter.invert(least, &mut factor.z);
        if is_definite {
            self.proximal = proximal;
        }
        is_definite
    }
}

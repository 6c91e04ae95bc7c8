//! Whether `vᵀM v ≥ 0` for all `v` in a cone where each entry is free or has one sign.
//!
//! The question is NP-hard (Murty and Kabadi 1987). Cheap tests settle most cases, and an exact search of
//! bounded effort the small ones: a least principal submatrix that is not copositive has definite proper
//! submatrices and an inverse with no positive entry (Cottle, Habetler and Lemke 1970).

use crate::ad::Real;
use crate::linalg::{Matrix, Triangle, axpy, dot, norm, norm_max, refill, scale};

/// The steps of the projected power method.
const POWER_STEPS: usize = 200;

/// The submatrices that the exact search may factorise.
const MOST_SUBMATRICES: usize = 1 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Finding {
    Copositive,
    /// There is a `v` with `vᵀM v < 0`.
    Way,
    Undecided,
}

#[derive(Clone, Debug, Default)]
pub struct Copositivity<F> {
    matrix: Matrix<F>,
    /// The sign of each entry of `v`, or 0 if it is free.
    signs: Vec<F>,
    /// The edges of the cone that could matter, as an index and a sign, and those of the submatrix in hand.
    edges: Vec<(usize, F)>,
    chosen: Vec<(usize, F)>,
    factor: Triangle<F>,
    effort: usize,
    v: Vec<F>,
    work: Vec<F>,
}

impl<F: Real> Copositivity<F> {
    pub fn reset(&mut self, order: usize) {
        self.matrix.reset(order, order);
        refill(&mut self.signs, order, F::ZERO);
        refill(&mut self.v, order, F::ZERO);
    }

    pub fn set_row(&mut self, k: usize, row: &[F], sign: F) {
        self.matrix.row_mut(k).copy_from_slice(row);
        self.signs[k] = sign;
    }

    /// The `v` that was found.
    pub fn way(&self) -> impl Iterator<Item = F> {
        self.v.iter().copied()
    }

    pub fn examine(&mut self) -> Finding {
        if self.is_definite(false) || self.is_definite(true) {
            return Finding::Copositive;
        }
        if self.power_method_finds_way() {
            return Finding::Way;
        }
        self.find_edges();
        self.effort = 0;
        self.factor.reset(self.edges.len());
        self.chosen.clear();
        for order in 1..=self.edges.len() {
            match self.search(0, order) {
                Finding::Copositive => {}
                finding => return finding,
            }
        }
        Finding::Copositive
    }

    /// Whether `M` is positive definite, perhaps `without` the terms that the signs keep from being negative.
    fn is_definite(&mut self, without: bool) -> bool {
        let order = self.signs.len();
        self.factor.reset(order);
        self.factor.set_identity(order, F::ZERO);
        for i in 0..order {
            for (entry, k) in self.factor.row_mut(i).iter_mut().zip(i..) {
                let is_harmless = k != i && self.signs[i] * self.signs[k] * self.matrix[(i, k)] > F::ZERO;
                *entry = if without && is_harmless { F::ZERO } else { self.matrix[(i, k)] };
            }
            if self.matrix.row(i).iter().all(|&entry| entry == F::ZERO) {
                self.factor.row_mut(i)[0] = F::ONE;
            }
        }
        self.factor.factorise()
    }

    /// Projected steepest descent of `vᵀM v` on the unit sphere.
    fn power_method_finds_way(&mut self) -> bool {
        let Self { matrix, signs, v, work, .. } = self;
        let bound = (0..signs.len()).map(|i| matrix.row(i).iter().map(|m| m.abs()).sum()).fold(F::ZERO, F::max);
        v.clear();
        // Unequal entries, so that symmetry does not hide a way.
        v.extend(signs.iter().zip(1..).map(|(&sign, k)| F::of(1.0 + (f64::from(k) * 0.618).fract()).copysign(sign)));
        refill(work, signs.len(), F::ZERO);
        for _ in 0..POWER_STEPS {
            scale(norm(v).recip(), v);
            matrix.multiply(0, v, work);
            if dot(v, work) < F::ZERO {
                return true;
            }
            axpy(-bound.recip(), work, v);
            v.iter_mut().zip(&*signs).filter(|(v, sign)| **v * **sign < F::ZERO).for_each(|(v, _)| *v = F::ZERO);
        }
        false
    }

    /// Lists the edges, leaving out those whose product with every other is at least zero.
    fn find_edges(&mut self) {
        self.edges.clear();
        for (i, &sign) in self.signs.iter().enumerate() {
            let can_oppose = |k: usize| {
                let entry = self.matrix[(i, k)];
                entry != F::ZERO && if k == i { entry < F::ZERO } else { sign * self.signs[k] * entry <= F::ZERO }
            };
            if (0..self.signs.len()).any(can_oppose) {
                self.edges
                    .extend([F::ONE, -F::ONE].into_iter().filter(|&way| way * sign >= F::ZERO).map(|way| (i, way)));
            }
        }
    }

    /// Tries every way to extend the chosen edges to `order` of them, with edges from number `first` on.
    fn search(&mut self, first: usize, order: usize) -> Finding {
        let size = self.chosen.len();
        for next in first..(self.edges.len() + size + 1).saturating_sub(order) {
            self.effort += 1;
            if self.effort > MOST_SUBMATRICES {
                return Finding::Undecided;
            }
            let (i, sign) = self.edges[next];
            if self.chosen.last().is_some_and(|edge| edge.0 == i) {
                continue;
            }
            self.work.clear();
            self.work.extend(self.chosen.iter().map(|&(k, other)| sign * other * self.matrix[(i, k)]));
            self.factor.solve_transposed(&mut self.work);
            let pivot = self.matrix[(i, i)] - dot(&self.work, &self.work);
            if pivot < F::ZERO && self.is_way((i, sign)) {
                return Finding::Way;
            }
            if pivot > F::ZERO && size + 1 < order {
                self.factor.push_column(&self.work, pivot.sqrt());
                self.chosen.push((i, sign));
                let finding = self.search(next + 1, order);
                self.chosen.pop();
                self.factor.truncate(size);
                if finding != Finding::Copositive {
                    return finding;
                }
            }
        }
        Finding::Copositive
    }

    /// Whether the direction of negative curvature that the last edge brings lies in the cone.
    fn is_way(&mut self, (last, sign): (usize, F)) -> bool {
        self.factor.solve(&mut self.work);
        let noise = F::EPSILON.sqrt() * norm_max(&self.work);
        self.v.fill(F::ZERO);
        self.v[last] = sign;
        self.chosen.iter().zip(&self.work).for_each(|(&(k, sign), &u)| self.v[k] = sign * (-u).max(F::ZERO));
        self.work.iter().all(|&u| u <= noise)
    }
}

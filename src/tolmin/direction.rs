//! The search direction, which solves
//!
//! ```text
//! minimise gᵀd + ½ dᵀB d    subject to    aᵀd = 0 (equalities),    d approaches no near face,
//! ```
//!
//! by the dual method of Goldfarb and Idnani (1983), beginning with the last active list. For a given
//! list the answer is `d = −Z₂w`, where `w = Z₂ᵀg`; each face that enters lowers `|w|² = −gᵀd`.

use serde::{Deserialize, Serialize};

use super::active::ActiveList;
use super::nearness::Nearness;
use super::polytope::{Face, Polytope, last_bits, make_room, rounding};
use crate::ad::Real;
use crate::linalg::{axpy, dot, norm_max, refill, scale};
use crate::problem::Interrupt;

/// `d` is updated as faces enter, and computed afresh once it has shrunk to this part of its length.
const CANCELLATION: f64 = 1e-2;

/// Against cycling, `d` is accepted after this many fresh values of `|w|²` that are not the least.
const MOST_SETBACKS: usize = 2;

/// The direction, and what was found on the way.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Direction<F> {
    pub d: Vec<F>,
    /// `w = Z₂ᵀg`.
    pub reduced_gradient: Vec<F>,
    /// `ρ = g − N λ`.
    pub residual: Vec<F>,
    /// `aₖᵀd`; zero where it is only a rounding error of a near constraint.
    pub slopes: Vec<F>,
    /// If `d` closes the gaps of the active faces instead: the fall that this promises.
    pub closing: Option<F>,
    /// The diagonal of `Z₂Z₂ᵀ`, or nothing until it is needed.
    mobility: Vec<F>,
    /// The near constraints that `d` seems to approach, but only through rounding errors.
    passed_over: Vec<usize>,
}

/// The first face that a step would meet.
#[derive(Clone, Copy, Debug)]
pub struct Block<F> {
    pub length: F,
    pub face: Face,
}

impl<F: Real> Direction<F> {
    pub fn reset(&mut self, polytope: &Polytope<F>) {
        refill(&mut self.d, polytope.variables(), F::ZERO);
        refill(&mut self.residual, polytope.variables(), F::ZERO);
        refill(&mut self.slopes, polytope.constraints(), F::ZERO);
        make_room(&mut self.reduced_gradient, polytope.variables());
        make_room(&mut self.mobility, polytope.variables());
        make_room(&mut self.passed_over, polytope.constraints());
        self.closing = None;
    }

    /// `gᵀd`, free of the cancellation in that product.
    pub fn slope(&self) -> F {
        -self.closing.unwrap_or_else(|| dot(&self.reduced_gradient, &self.reduced_gradient))
    }

    /// Follows a multiplication of `Z` by `factor`.
    pub fn scale(&mut self, factor: F) {
        scale(factor, &mut self.reduced_gradient);
        scale(factor * factor, &mut self.d);
        scale(factor * factor, &mut self.slopes);
    }

    /// Solves the subproblem for the gradient `g`, heeding only the constraints that `counts`.
    pub fn find(
        &mut self,
        polytope: &Polytope<F>,
        nearness: &Nearness<F>,
        active: &mut ActiveList<F>,
        g: &[F],
        counts: impl Fn(usize) -> bool,
        interrupt: &Interrupt,
    ) {
        active.release(polytope, g);
        self.mobility.clear();
        self.closing = None;
        let (mut steepest, mut setbacks) = (-F::INFINITY, 0);
        loop {
            self.project(polytope, active, g);
            self.passed_over.clear();
            setbacks = if self.slope() > steepest { 0 } else { setbacks + 1 };
            steepest = steepest.max(self.slope());
            let (short, mut changes) = (F::of(CANCELLATION) * norm_max(&self.d), 0);
            while setbacks < MOST_SETBACKS
                && changes < polytope.variables()
                && norm_max(&self.d) > short
                && !interrupt.is_due()
            {
                let Some(face) = self.most_approached(polytope, nearness, active, &counts) else { break };
                if self.enter(polytope, active, face) {
                    changes += 1;
                    polytope.multiply(&self.d, &mut self.slopes);
                } else {
                    self.passed_over.push(face.index);
                }
                self.passed_over.iter().for_each(|&index| self.slopes[index] = F::ZERO);
            }
            if changes == 0 {
                return;
            }
        }
    }

    /// The longest feasible step along `d`, unless nothing limits it.
    pub fn block(
        &self,
        polytope: &Polytope<F>,
        nearness: &Nearness<F>,
        active: &ActiveList<F>,
        counts: impl Fn(usize) -> bool,
    ) -> Option<Block<F>> {
        let (mut first, mut least) = (None, F::INFINITY);
        for (index, &slope) in self.slopes.iter().enumerate() {
            if slope != F::ZERO && !active.contains[index] && counts(index) {
                let face = Face::towards(index, slope);
                let length = nearness.gap(polytope, face).max(F::ZERO) / slope.abs();
                if length < least && !self.is_parallel(polytope, index) {
                    (first, least) = (Some(Block { length, face }), length);
                }
            }
        }
        first
    }

    /// Whether the slope of constraint `index` is zero by the rounding rule.
    pub fn is_parallel(&self, polytope: &Polytope<F>, index: usize) -> bool {
        self.slopes[index].abs() <= rounding::<F>() * polytope.normal(index).dot_abs(&self.d)
    }

    /// Computes `ρ`, `w`, `d` and the slopes for the present list.
    fn project(&mut self, polytope: &Polytope<F>, active: &mut ActiveList<F>, g: &[F]) {
        // Z₂ᵀρ equals Z₂ᵀg, and has far smaller errors when the multipliers are large.
        active.refine(polytope, g, &mut self.residual);
        let (q, z) = (active.len(), &active.factors.z);
        refill(&mut self.reduced_gradient, g.len() - q, F::ZERO);
        z.multiply(q, &self.residual, &mut self.reduced_gradient);
        self.d.fill(F::ZERO);
        z.add_transposed(q, -F::ONE, &self.reduced_gradient, &mut self.d);
        // Powell cleans each column of Z₂ as a row enters. Cleaning d also removes what gathers later.
        active.correct(polytope, &mut self.d, |_| F::ZERO);
        // Over a long step, even rounding errors would carry a variable that should stay through a near face.
        let dust = last_bits::<F>() * norm_max(&self.d);
        self.d.iter_mut().for_each(|d| *d = if d.abs() < dust { F::ZERO } else { *d });
        polytope.multiply(&self.d, &mut self.slopes);
    }

    /// The inactive near face with the greatest `(aᵀd)² / Σ aⱼ² (Z₂Z₂ᵀ)ⱼⱼ`, which estimates the fall in `|w|²`.
    fn most_approached(
        &mut self,
        polytope: &Polytope<F>,
        nearness: &Nearness<F>,
        active: &ActiveList<F>,
        counts: impl Fn(usize) -> bool,
    ) -> Option<Face> {
        let (mut best, mut greatest) = (None, -F::ONE);
        for index in 0..self.slopes.len() {
            let (slope, face) = (self.slopes[index], Face::towards(index, self.slopes[index]));
            if slope == F::ZERO || active.contains[index] || !nearness.is_near(polytope, face) || !counts(index) {
                continue;
            }
            if self.is_parallel(polytope, index) {
                continue;
            }
            if self.mobility.is_empty() {
                refill(&mut self.mobility, self.d.len(), F::ZERO);
                (active.len()..self.d.len()).for_each(|k| self.add_mobility(F::ONE, active.factors.z.row(k)));
            }
            let spread: F = polytope.normal(index).nonzeros().map(|(j, a)| a * a * self.mobility[j]).sum();
            let fall = slope * (slope / spread.max(F::min_positive_value()));
            if fall > greatest {
                (best, greatest) = (Some(face), fall);
            }
        }
        best
    }

    fn add_mobility(&mut self, sign: F, column: &[F]) {
        for (mobility, &z) in self.mobility.iter_mut().zip(column) {
            *mobility += sign * z * z;
        }
    }

    /// Raises the multiplier of `face` until `d` no longer approaches it, dropping each face whose
    /// own multiplier reaches zero on the way. False, with nothing changed, if it is passed over.
    fn enter(&mut self, polytope: &Polytope<F>, active: &mut ActiveList<F>, face: Face) -> bool {
        if !(active.consider(polytope, face.index) && active.is_free(polytope, face.index, &self.d)) {
            return false;
        }
        let (outward, normal, mut multiplier) = (face.outward::<F>(), polytope.normal(face.index), F::ZERO);
        loop {
            let candidate = &active.candidate;
            let mut step = (outward * normal.dot(&self.d)).max(F::ZERO) / candidate.freedom / candidate.freedom;
            let mut leaving = None;
            for (k, (other, &weight)) in active.faces.iter().zip(&candidate.combination).enumerate() {
                let rate = other.outward::<F>() * outward * weight;
                if rate > F::ZERO && active.multipliers[k].abs() < step * rate {
                    (step, leaving) = (active.multipliers[k].abs() / rate, Some(k));
                }
            }
            axpy(-outward * step, &candidate.direction, &mut self.d);
            axpy(outward * step, &candidate.combination, &mut active.multipliers);
            multiplier -= outward * step;
            let Some(k) = leaving else { break };
            active.remove(polytope, k);
            self.add_mobility(F::ONE, active.factors.z.row(active.len()));
            active.reconsider();
        }
        active.push(polytope, face, multiplier);
        self.add_mobility(-F::ONE, active.factors.z.row(active.len() - 1));
        true
    }
}

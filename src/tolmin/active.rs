//! The active list: independent faces with normals `N`, their multipliers `λ`, and the factors
//! `Z Zᵀ = B⁻¹`, `Z₁ᵀN = R`, `Z₂ᵀN = 0`. The equalities come first and never leave.
//!
//! A vector `g` splits as `g = N λ + ρ`, where `R λ = Z₁ᵀg`. If `g` is the gradient, the multiplier
//! of a lower limit should be positive, and that of an upper limit negative.

use serde::{Deserialize, Serialize};

use super::polytope::{Face, Polytope, Side, make_room, rounding};
use crate::ad::Real;
use crate::linalg::{Conjugate, assign, axpy, norm, norm_max, refill, scale};

/// The active faces, and the factors that go with them.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(bound = "")]
pub struct ActiveList<F: Real> {
    pub factors: Conjugate<F>,
    pub faces: Vec<Face>,
    pub multipliers: Vec<F>,
    /// For each constraint, whether one of its faces is in the list.
    pub contains: Vec<bool>,
    pub candidate: Candidate<F>,
    work: Vec<F>,
}

/// How the normal `a` of a constraint outside the list stands to those in it.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Candidate<F> {
    /// `Zᵀa`.
    pub image: Vec<F>,
    /// `Z₂Z₂ᵀa`: the cheapest way to change `aᵀx` and no active constraint.
    pub direction: Vec<F>,
    /// `R⁻¹Z₁ᵀa`: the combination of the active normals that is nearest to `a`.
    pub combination: Vec<F>,
    /// `|Z₂ᵀa|`.
    pub freedom: F,
}

impl<F: Real> ActiveList<F> {
    /// No faces, and `B = I`.
    pub fn reset(&mut self, polytope: &Polytope<F>) {
        let n = polytope.variables();
        let limited = polytope.lower.iter().zip(&polytope.upper).filter(|(l, u)| l.is_finite() || u.is_finite());
        self.factors.reset(std::iter::repeat_n(F::ONE, n), limited.count());
        make_room(&mut self.faces, n);
        make_room(&mut self.multipliers, n);
        make_room(&mut self.candidate.combination, n);
        refill(&mut self.contains, polytope.constraints(), false);
        for vector in [&mut self.candidate.image, &mut self.candidate.direction, &mut self.work] {
            refill(vector, n, F::ZERO);
        }
    }

    /// `q`.
    pub fn len(&self) -> usize {
        self.faces.len()
    }

    /// The number of equalities.
    pub fn equalities(&self) -> usize {
        self.faces.partition_point(|face| face.side == Side::Both)
    }

    /// Makes constraint `index` the candidate. False if its normal depends on the active ones.
    pub fn consider(&mut self, polytope: &Polytope<F>, index: usize) -> bool {
        let candidate = &mut self.candidate;
        self.factors.image(polytope.normal(index), &mut candidate.image);
        self.factors.free_direction(&candidate.image, &mut candidate.direction);
        self.split_candidate();
        let Candidate { image, direction, freedom, .. } = &self.candidate;
        *freedom > F::EPSILON * norm(image) && self.is_free(polytope, index, direction)
    }

    /// Brings the candidate up to date after a face has been removed.
    pub fn reconsider(&mut self) {
        let (q, candidate) = (self.len(), &mut self.candidate);
        axpy(candidate.image[q], self.factors.z.row(q), &mut candidate.direction);
        self.split_candidate();
    }

    fn split_candidate(&mut self) {
        let (along, across) = self.candidate.image.split_at(self.len());
        assign(&mut self.candidate.combination, along);
        self.factors.r.solve(&mut self.candidate.combination);
        self.candidate.freedom = norm(across);
    }

    /// Whether `v`, which should change no active constraint, changes constraint `index`, the
    /// candidate, by more than rounding errors explain.
    pub fn is_free(&self, polytope: &Polytope<F>, index: usize, v: &[F]) -> bool {
        let normal = polytope.normal(index);
        let (slope, largest) = (normal.dot(v), norm_max(v));
        if slope.abs() > F::EPSILON.cbrt() * largest {
            return true;
        }
        // The part of the slope that comes through the active normals is known to be an error.
        let (mut rest, mut size) = (slope, normal.dot_abs(v));
        for (face, &weight) in self.faces.iter().zip(&self.candidate.combination) {
            let normal = polytope.normal(face.index);
            rest -= weight * normal.dot(v);
            size += weight.abs() * normal.dot_abs(v);
        }
        rest * slope.signum() > rounding::<F>() * size
    }

    /// Appends `face`, whose constraint is the candidate.
    pub fn push(&mut self, polytope: &Polytope<F>, face: Face, multiplier: F) {
        self.factors.push(&mut self.candidate.image, &self.candidate.direction);
        self.faces.push(face);
        self.multipliers.push(multiplier);
        self.contains[face.index] = true;
        if let Some(j) = polytope.variable(face.index) {
            (self.len()..polytope.variables()).for_each(|k| self.factors.z[(k, j)] = F::ZERO);
        }
    }

    /// Appends `face`, unless it depends on the active ones.
    pub fn add(&mut self, polytope: &Polytope<F>, face: Face) -> bool {
        let is_independent = self.consider(polytope, face.index);
        if is_independent {
            self.push(polytope, face, F::ZERO);
        }
        is_independent
    }

    /// Drops entry `k`. The direction that this frees is the first column of `Z₂`.
    pub fn remove(&mut self, polytope: &Polytope<F>, k: usize) {
        self.factors.remove(k, &mut self.candidate.image);
        self.contains[self.faces.remove(k).index] = false;
        self.multipliers.remove(k);
        let freed = self.factors.z.row_mut(self.faces.len());
        self.faces.iter().filter_map(|face| polytope.variable(face.index)).for_each(|j| freed[j] = F::ZERO);
    }

    /// Finds the multipliers of `g`. While one has the wrong sign, the latest such face is dropped.
    pub fn release(&mut self, polytope: &Polytope<F>, g: &[F]) {
        self.factors.z.multiply(0, g, &mut self.candidate.image[..self.faces.len()]);
        loop {
            self.multipliers.copy_from_slice(&self.candidate.image[..self.faces.len()]);
            self.factors.r.solve(&mut self.multipliers);
            match (0..self.len()).rfind(|&k| self.faces[k].outward::<F>() * self.multipliers[k] > F::ZERO) {
                Some(k) => self.remove(polytope, k),
                None => return,
            }
        }
    }

    /// Refines the multipliers of `g` once, keeping their signs right, and writes `ρ = g − N λ`.
    pub fn refine(&mut self, polytope: &Polytope<F>, g: &[F], residual: &mut [F]) {
        self.residual(polytope, g, residual);
        if self.faces.is_empty() {
            return;
        }
        let correction = &mut self.work[..self.faces.len()];
        self.factors.z.multiply(0, residual, correction);
        self.factors.r.solve(correction);
        axpy(F::ONE, correction, &mut self.multipliers);
        for (face, multiplier) in self.faces.iter().zip(&mut self.multipliers) {
            if face.outward::<F>() * *multiplier > F::ZERO {
                *multiplier = F::ZERO;
            }
        }
        self.residual(polytope, g, residual);
    }

    fn residual(&self, polytope: &Polytope<F>, g: &[F], residual: &mut [F]) {
        residual.copy_from_slice(g);
        for (face, &multiplier) in self.faces.iter().zip(&self.multipliers) {
            polytope.normal(face.index).add_to(-multiplier, residual);
        }
    }

    /// Adds to `v` the least change, `Z₁R⁻ᵀ(target − Nᵀv)`, that gives its product with each active
    /// normal the value of `target`.
    pub fn correct(&mut self, polytope: &Polytope<F>, v: &mut [F], target: impl Fn(Face) -> F) {
        let errors = &mut self.work[..self.faces.len()];
        for (error, &face) in errors.iter_mut().zip(&self.faces) {
            *error = target(face) - polytope.normal(face.index).dot(v);
        }
        if errors.iter().all(|&error| error == F::ZERO) {
            return;
        }
        self.factors.r.solve_transposed(errors);
        self.factors.z.add_transposed(0, F::ONE, errors, v);
        for &face in &self.faces {
            if let Some(j) = polytope.variable(face.index) {
                v[j] = target(face);
            }
        }
    }

    /// Multiplies `Z` by `factor`, and so divides `B` by its square.
    pub fn scale(&mut self, factor: F) {
        scale(factor, self.factors.z.entries_mut());
        (0..self.len()).for_each(|k| scale(factor, self.factors.r.row_mut(k)));
    }
}

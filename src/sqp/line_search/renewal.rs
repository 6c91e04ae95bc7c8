//! Renews the quasi-Newton matrix from the problem's second derivatives, where it has them.
//!
//! BFGS needs many steps to learn what one Hessian tells, and a Hessian with its factor costs a few
//! steps. So the matrix is replaced whenever it predicts badly and that many steps have passed.
//!
//! Near a minimum the Lagrangian's Hessian is positive definite only along the active constraints.
//! Adding a large enough `ρ a aᵀ` for each of their normals makes it so everywhere (Finsler 1937), and
//! leaves the step as it is while they stay active. If no `ρ` will do, BFGS goes on. Success close to
//! the end also shows that the point is no saddle.

use serde::{Deserialize, Serialize};

use super::quasi_newton::QuasiNewton;
use crate::ad::Real;
use crate::linalg::{Inverter, Matrix, Row, dot, in_packs, larger, with_packs};
use crate::run::{Flow, Run};
use crate::sqp::iterate::Iterate;
use crate::sqp::linearisation::Linearisation;

/// A step costs about this many times `n²`, and once more for each active nonlinear row. A renewal costs
/// two steps and `n³`.
const STEP_COST: usize = 8;

/// With more variables than this, the first renewal is put off.
const PROMPT_UP_TO: usize = 100;

/// A matrix is kept while it predicts the change of the gradient to within this part.
const MISFIT: f64 = 0.3;

/// The values of `ρ` to try, as multiples of the Hessian's largest entry.
const AUGMENTATIONS: [f64; 3] = [0.0, 3.0, 3e2];

/// After a scaled step this short the end is near, and the multipliers are accurate.
const SHORT: f64 = 3e-2;

/// A Hessian vouches for the points within this scaled distance.
const NEAR: f64 = 3e-3;

/// Up to this many variables, a last renewal costs no more than the search for a way off a saddle.
const VOUCHES_UP_TO: usize = 64;

/// The part by which the diagonal is raised, so that a singular Hessian passes; little more than rounding.
fn ridge<F: Real>() -> F {
    F::by_precision(2e-6, 1e-11)
}

/// The curvature that a variable with none is given, as a part of the largest entry.
fn least_curvature<F: Real>() -> F {
    F::by_precision(1e-4, 1e-7)
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Renewal<F: Real> {
    /// The steps to take before the next attempt.
    wait: usize,
    /// Attempts in a row that have failed.
    failures: u32,
    /// The place in [`AUGMENTATIONS`] at which the last attempt ended.
    level: usize,
    /// How far the point has moved since the last renewal.
    distance: F,
    /// Whether that renewal rested only on constraints that are sure to stay active.
    is_proof: bool,
    pub count: u64,
    #[serde(skip)]
    hessian: Matrix<F>,
    #[serde(skip)]
    inverter: Inverter<F>,
}

impl<F: Real> Renewal<F> {
    /// Begins for `n` variables. The first attempt follows the second step, whose multipliers are the first
    /// worth having, unless the problem is so large that BFGS may well have ended for less.
    pub fn reset(&mut self, n: usize) {
        self.hessian.reserve(n, n);
        self.inverter.reserve(n);
        (self.wait, self.failures, self.level) = (1 + (n / PROMPT_UP_TO).pow(2), 0, 0);
        (self.distance, self.is_proof) = (F::INFINITY, false);
    }

    /// Notes a move of this scaled length, and says whether the last Hessian still shows that there is no saddle.
    pub fn follow(&mut self, length: F) -> bool {
        self.distance += length;
        self.is_proof && self.distance <= F::of(NEAR)
    }

    /// Whether to renew a matrix that has just mispredicted the change of the gradient by the part `misfit`.
    /// At a vertex there is none, and the matrix does not matter.
    pub fn is_due(&mut self, at: &Iterate<F>, misfit: Option<F>) -> bool {
        let has_waited = self.wait == 0;
        self.wait = self.wait.saturating_sub(1);
        let may_vouch = self.failures == 0 && at.current.x.len() <= VOUCHES_UP_TO && self.distance > F::of(NEAR);
        misfit.is_some_and(|misfit| has_waited && misfit > F::of(MISFIT) || may_vouch && at.step.length < F::of(SHORT))
    }

    /// Replaces the matrix, unless the Hessian at the current point cannot be made positive definite.
    pub fn attempt(&mut self, at: &Iterate<F>, matrix: &mut QuasiNewton<F>, run: &mut Run<'_, F>) -> Flow<bool> {
        let is_finite = run.hessian(&at.current.x, &at.multipliers, &mut self.hessian)?;
        let mut levels = if is_finite { self.level..AUGMENTATIONS.len() } else { 0..0 };
        let level = levels.find(|&level| {
            let size = self.scale(&at.model);
            self.is_proof = level == 0 || self.augment(at, F::of(AUGMENTATIONS[level]) * size, size, run);
            matrix.replace(&mut self.inverter, ridge::<F>() / F::of(4.0))
        });
        self.level = level.unwrap_or(self.level);
        self.failures = if level.is_some() { 0 } else { self.failures + 1 };
        let moving_rows = at.step.multipliers[at.model.nonlinear.clone()].iter().filter(|&&m| m != F::ZERO).count();
        let cost = 2 + at.current.x.len() / (STEP_COST + moving_rows);
        self.wait = (cost << self.failures.min(8)) - 1;
        self.is_proof &= level.is_some() && (at.model.nonlinear.is_empty() || at.step.length < F::of(SHORT));
        if level.is_some() {
            (self.distance, self.count) = (F::ZERO, self.count + 1);
        }
        Ok(level.is_some())
    }

    /// Puts the Hessian in the inverter, in scaled units and with the ridge. Returns its largest entry.
    fn scale(&mut self, model: &Linearisation<F>) -> F {
        let (n, units) = (model.units.len(), &model.units[..]);
        let (scaled, mut size) = (self.inverter.blank(n), F::ZERO);
        with_packs!(|simd| for (i, &unit) in units.iter().enumerate() {
            let (from, to) = (&self.hessian.row(i)[..n], &mut scaled.row_mut(i)[..n]);
            let [most] = in_packs!(simd, n, |at, most: largest| {
                let entry = at.get(from) * at.get(units) * (model.objective_factor * unit);
                at.set(to, entry);
                most = most.max(entry.abs());
            });
            size = larger(size, most);
        });
        for j in 0..n {
            let own = scaled[(j, j)];
            scaled[(j, j)] += if own == F::ZERO { least_curvature::<F>() * size } else { ridge::<F>() * own };
        }
        size
    }

    /// Adds `ρ a aᵀ / aᵀa` for each active normal. True if no multiplier of an inequality is so small that a
    /// Hessian of this size could turn it nearby.
    fn augment(&mut self, at: &Iterate<F>, rho: F, size: F, run: &Run<'_, F>) -> bool {
        let (model, matrix) = (&at.model, self.inverter.matrix());
        let mut is_strict = true;
        let mut hold = |normal: Row<'_, F>, multiplier: F, is_equality: bool| {
            if is_equality || multiplier != F::ZERO {
                let square = dot(normal.values(), normal.values());
                normal.nonzeros().for_each(|(i, entry)| normal.add_to(rho * entry / square, matrix.row_mut(i)));
                is_strict &= is_equality || multiplier.abs() * square.sqrt() > F::of(4.0 * NEAR) * size;
            }
        };
        for (j, (&multiplier, &unit)) in run.bound_multipliers().iter().zip(&model.units).enumerate() {
            let is_fixed = model.bounds.lower[j] == model.bounds.upper[j];
            hold(Row::Sparse(&[j as u32], &[F::ONE]), multiplier * unit * model.objective_factor, is_fixed);
        }
        for (row, &multiplier) in at.step.multipliers.iter().enumerate() {
            hold(model.normals.row(row), multiplier, model.bounds.row_lower[row] == model.bounds.row_upper[row]);
        }
        is_strict
    }
}

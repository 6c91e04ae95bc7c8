//! Renews the quasi-Newton matrix from the problem's second derivatives, where it has them.
//!
//! BFGS needs many steps to learn what one Hessian tells, and a Hessian with its factor costs a few
//! steps. So the matrix is replaced whenever it predicts badly and that many steps have passed.
//!
//! Without a Hessian, a least-squares objective offers its Gauss-Newton matrix. That lacks the curvature of the
//! residuals and of the constraints, so it is taken only if it would have predicted the last change of the gradient.
//!
//! Near a minimum the Lagrangian's Hessian is positive definite only along the active constraints.
//! Adding a large enough `ρ a aᵀ` for each of their normals makes it so everywhere (Finsler 1937), and
//! leaves the step as it is while they stay active. If no `ρ` will do, BFGS goes on.
//!
//! Where the Hessian is singular to within rounding, as in a fit of 1 and `t` with `t` near 1.7e9, its entries have
//! lost digits that the gradients still have. BFGS can then learn what no Hessian tells, and is left to do so.

use serde::{Deserialize, Serialize};

use super::quasi_newton::QuasiNewton;
use crate::ad::Real;
use crate::linalg::{Inverter, Matrix, dot, in_packs, larger, with_packs};
use crate::parts::gauss_newton::GaussNewton;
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

/// A fresh matrix that errs by about the whole of its prediction has found next to no curvature where the ridge put
/// some.
const SINGULAR: f64 = 1e-2;

/// The steps for which BFGS is then left alone, at first and for each variable.
const UNDISTURBED: (usize, usize) = (50, 4);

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
    /// Whether the matrix has just been renewed.
    is_fresh: bool,
    /// Whether the Gauss-Newton matrix stands in for the Hessian.
    pub is_gauss_newton: bool,
    pub count: u64,
    #[serde(skip)]
    gauss_newton: GaussNewton<F>,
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
        self.is_fresh = false;
    }

    /// Whether to renew a matrix that has just mispredicted the change of the gradient by the part `misfit`.
    /// At a vertex there is none, and the matrix does not matter.
    pub fn is_due(&mut self, variables: usize, misfit: Option<F>) -> bool {
        if std::mem::take(&mut self.is_fresh) && misfit.is_some_and(|misfit| (misfit - F::ONE).abs() < F::of(SINGULAR))
        {
            self.wait = UNDISTURBED.0 + UNDISTURBED.1 * variables;
        }
        let has_waited = self.wait == 0;
        self.wait = self.wait.saturating_sub(1);
        has_waited && misfit.is_some_and(|misfit| misfit > F::of(MISFIT))
    }

    /// Replaces the matrix, unless the Hessian at the current point cannot be made positive definite.
    pub fn attempt(&mut self, at: &Iterate<F>, matrix: &mut QuasiNewton<F>, run: &mut Run<'_, F>) -> Flow<bool> {
        let is_usable = if self.is_gauss_newton {
            self.gauss_newton.write(run, &at.current.x, &mut self.hessian)? && self.explains_last_move(at)
        } else {
            run.hessian(&at.current.x, &at.multipliers, &mut self.hessian)?
        };
        let mut levels = if is_usable { self.level..AUGMENTATIONS.len() } else { 0..0 };
        let level = levels.find(|&level| {
            let size = self.scale(&at.model);
            if level > 0 {
                self.augment(at, F::of(AUGMENTATIONS[level]) * size, run);
            }
            matrix.replace(&mut self.inverter, ridge::<F>() / F::of(4.0))
        });
        self.level = level.unwrap_or(self.level);
        self.failures = if level.is_some() { 0 } else { self.failures + 1 };
        let moving_rows = at.step.multipliers[at.model.nonlinear.clone()].iter().filter(|&&m| m != F::ZERO).count();
        let cost = 2 + at.current.x.len() / (STEP_COST + moving_rows);
        self.wait = (cost << self.failures.min(8)) - 1;
        self.is_fresh = level.is_some();
        self.count += u64::from(self.is_fresh);
        Ok(level.is_some())
    }

    /// Whether the matrix predicts the change of the gradient over the last move, in scaled units.
    fn explains_last_move(&self, at: &Iterate<F>) -> bool {
        let (mut error, mut size) = (F::ZERO, F::ZERO);
        for (i, &found) in at.secant[..at.current.x.len()].iter().enumerate() {
            let moves = at.current.x.iter().zip(&at.trial.x).map(|(&to, &from)| to - from);
            let product: F = self.hessian.row(i).iter().zip(moves).map(|(&entry, change)| entry * change).sum();
            let expected = product * at.model.slope_units[i] * at.model.objective_factor;
            (error, size) = (error + (found - expected).powi(2), size + found * found);
        }
        error < F::of(MISFIT * MISFIT) * size
    }

    /// Puts the Hessian in the inverter, in scaled units and with the ridge. Returns its largest entry.
    fn scale(&mut self, model: &Linearisation<F>) -> F {
        let (n, units) = (model.units.len(), &model.slope_units[..]);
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

    /// Adds `ρ a aᵀ / aᵀa` for each active normal.
    fn augment(&mut self, at: &Iterate<F>, rho: F, run: &Run<'_, F>) {
        let (Linearisation { bounds, normals, .. }, matrix) = (&at.model, self.inverter.matrix());
        for (j, &multiplier) in run.bound_multipliers().iter().enumerate() {
            if multiplier != F::ZERO || bounds.lower[j] == bounds.upper[j] {
                matrix[(j, j)] += rho;
            }
        }
        for (row, &multiplier) in at.step.multipliers.iter().enumerate() {
            if multiplier != F::ZERO || bounds.row_lower[row] == bounds.row_upper[row] {
                let normal = normals.row(row);
                let square = dot(normal.values(), normal.values());
                normal.nonzeros().for_each(|(i, entry)| normal.add_to(rho * entry / square, matrix.row_mut(i)));
            }
        }
    }
}

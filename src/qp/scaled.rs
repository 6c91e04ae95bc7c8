//! A quadratic problem in the [units](crate::linalg::equilibration) that suit pivoting.
//!
//! The units are chosen with the matrices, and kept while only the linear term and the bounds change.

use serde::{Deserialize, Serialize};

use super::constraints::Constraints;
use crate::ad::Real;
use crate::linalg::RowMatrix;
use crate::linalg::equilibration::{Equilibration, copy_scaled, tightening};
use crate::problem::{Description, Point, Quadratic};
use crate::run::{Flow, Run};

/// The share of the user's tolerance that the pivoting may use up.
const TOLERANCE_SHARE: f64 = 0.1;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Scaled<F: Real> {
    equilibration: Equilibration<F>,
    pub hessian: RowMatrix<F>,
    pub gradient: Vec<F>,
    pub rows: RowMatrix<F>,
    /// For the variables, then for the rows.
    pub lower: Vec<F>,
    pub upper: Vec<F>,
    /// A scaled violation that every row can bear.
    pub tolerance: F,
    /// The user's Hessian and rows.
    originals: [RowMatrix<F>; 2],
}

impl<F: Real> Scaled<F> {
    /// The user's value of each variable, and then of each row, for a scaled value of 1.
    pub fn units(&self) -> &[F] {
        &self.equilibration.units
    }

    /// Whether these are the matrices last taken or noted, and the units can be kept.
    pub fn has_matrices_of(&self, description: &Description<F>, quadratic: &Quadratic<F>) -> bool {
        self.originals[0] == quadratic.hessian && self.originals[1] == description.linear
    }

    /// Remembers the matrices, for a method that has no need to scale them.
    pub fn note_matrices(&mut self, description: &Description<F>, quadratic: &Quadratic<F>) {
        self.originals[0].assign(&quadratic.hessian);
        self.originals[1].assign(&description.linear);
    }

    /// Chooses the units, and scales the Hessian and the rows.
    pub fn take_matrices(&mut self, description: &Description<F>, quadratic: &Quadratic<F>) {
        self.note_matrices(description, quadratic);
        Constraints::of(description).equilibrate(Some(quadratic), &description.scales, &mut self.equilibration);
        let (of_columns, of_rows) = self.equilibration.units.split_at(description.variables());
        copy_scaled(&description.linear, |i| of_rows[i].recip(), of_columns, &mut self.rows);
        copy_scaled(&quadratic.hessian, |j| of_columns[j], of_columns, &mut self.hessian);
    }

    /// Scales the linear term, or any other gradient.
    pub fn take_gradient(&mut self, gradient: &[F]) {
        self.gradient.clear();
        self.gradient.extend(gradient.iter().zip(&self.equilibration.units).map(|(&g, &unit)| g * unit));
    }

    /// Scales the linear term and the bounds, and sets the tolerance.
    pub fn take_vectors(&mut self, run: &Run<'_, F>, quadratic: &Quadratic<F>) {
        self.take_gradient(&quadratic.gradient);
        let (Description { lower, upper, row_lower, row_upper, .. }, units) =
            (run.description, &self.equilibration.units);
        for (scaled, bounds, row_bounds) in [(&mut self.lower, lower, row_lower), (&mut self.upper, upper, row_upper)] {
            scaled.clear();
            scaled.extend(bounds.iter().chain(row_bounds).zip(units).map(|(&bound, &unit)| bound / unit));
        }
        let share = F::of(TOLERANCE_SHARE) * tightening(self.equilibration.is_fitted);
        self.tolerance = share * run.tolerances.feasibility.max(F::EPSILON);
    }

    /// A scaled violation that the user's whole tolerance may cover.
    pub fn slight_violation(&self) -> F {
        self.tolerance / F::of(TOLERANCE_SHARE * TOLERANCE_SHARE)
    }

    pub fn constraints(&self) -> Constraints<'_, F> {
        let n = self.gradient.len();
        let ((lower, row_lower), (upper, row_upper)) = (self.lower.split_at(n), self.upper.split_at(n));
        Constraints { lower, upper, rows: &self.rows, row_lower, row_upper }
    }

    /// Writes a scaled point or direction in the user's units.
    pub fn unscale(&self, scaled: &[F], x: &mut [F]) {
        x.iter_mut().zip(scaled).zip(self.units()).for_each(|((x, &scaled), &unit)| *x = scaled * unit);
    }

    /// Writes a scaled point, moved within the bounds, and its rows' multipliers as the optimality check takes them.
    pub fn present(&self, run: &Run<'_, F>, (x, rows): (&[F], &[F]), point: &mut Point<F>, multipliers: &mut Vec<F>) {
        self.unscale(x, &mut point.x);
        run.description.clamp(&mut point.x);
        run.evaluate_quadratic(point);
        multipliers.clear();
        multipliers.push(F::ONE);
        multipliers.extend(rows.iter().zip(&self.units()[x.len()..]).map(|(&multiplier, &unit)| multiplier / unit));
    }

    /// Ends the run if this scaled ray from the user's point `x` proves the problem unbounded.
    pub fn certify_unbounded(&self, run: &mut Run<'_, F>, x: &[F], scaled: &[F]) -> Flow {
        let mut ray = scaled.to_vec();
        self.unscale(scaled, &mut ray);
        run.certify_unbounded(x, &ray)
    }
}

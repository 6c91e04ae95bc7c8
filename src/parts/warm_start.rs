//! The Hessian estimate that one run hands to the next.
//!
//! A [`Solution`] holds it in the user's units, as a matrix `M` with `MᵀM = B⁻¹`. A method that divides each
//! variable by its unit and multiplies the objective by a factor `σ` works with `M D⁻¹ / √σ`, where `D` has the
//! units on its diagonal. Columns beyond the last unit belong to variables that the method has added.

use crate::ad::Real;
use crate::linalg::{Matrix, all_finite};
use crate::solution::Solution;

/// An earlier solution's `M`, if it has this order and is finite.
pub fn earlier_metric<F: Real>(earlier: &Solution<F>, order: usize) -> Option<&Matrix<F>> {
    let metric = &earlier.metric;
    ((metric.rows(), metric.columns()) == (order, order) && all_finite(metric.entries())).then_some(metric)
}

/// Overwrites `z` with an earlier solution's `M` in the method's units. False, with `z` as it was, if there is
/// none of its order.
pub fn import_metric<F: Real>(earlier: &Solution<F>, objective_factor: F, units: &[F], z: &mut Matrix<F>) -> bool {
    let Some(metric) = earlier_metric(earlier, z.rows()) else { return false };
    z.assign(metric);
    let root = objective_factor.sqrt();
    scale_columns(z, units, |unit| (root * unit).recip());
    true
}

/// Leaves `z` in the solution, in the user's units.
pub fn export_metric<F: Real>(z: &Matrix<F>, objective_factor: F, units: &[F], solution: &mut Solution<F>) {
    solution.metric.assign(z);
    let root = objective_factor.sqrt();
    scale_columns(&mut solution.metric, units, |unit| root * unit);
}

fn scale_columns<F: Real>(z: &mut Matrix<F>, units: &[F], factor: impl Fn(F) -> F) {
    for k in 0..z.rows() {
        z.row_mut(k).iter_mut().zip(units).for_each(|(entry, &unit)| *entry *= factor(unit));
    }
}

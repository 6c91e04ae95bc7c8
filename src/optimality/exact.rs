//! The short way for a convex QP, whose methods end within rounding of the solution.
//!
//! If each residual is within the rounding of its own terms, the point solves a problem whose coefficients differ from
//! the user's in their last digits (Oettli and Prager 1964). Polishing could then add nothing.

use super::measured::Measured;
use super::model::Context;
use super::newton::most_dense;
use super::rounding::{inherited_errors, noise};
use crate::ad::Real;
use crate::linalg::{dot_abs, smaller};
use crate::problem::{Derivatives, Description, Point, excess};

/// Whether the point of a convex QP, as measured, meets the conditions to rounding and needs no more.
#[inline]
pub fn is_exact<F: Real>(context: &Context<'_, F>, point: &Point<F>, iterate: &Measured<F>) -> bool {
    let (description, x, epsilon) = (context.evaluator.description, &iterate.x, F::EPSILON);
    let hessian = &description.quadratic.hessian;
    // Degenerate programmes have rows and columns whose terms are all rounding errors. For few variables it is as
    // quick to polish those away.
    let is_large = x.len() > most_dense(Derivatives::Second);
    let (mut errors, mut is_noise) = (Vec::new(), Vec::new());
    let (mut complementarity, mut size) = (F::ZERO, F::ZERO);
    for (i, &multiplier) in iterate.multipliers[1..].iter().enumerate() {
        let (value, lower, upper) = (iterate.values[1 + i], description.row_lower[i], description.row_upper[i]);
        let gap = match multiplier {
            m if m == F::ZERO => excess(value, lower, upper),
            m => (value - if m > F::ZERO { lower } else { upper }).abs(),
        };
        if gap != F::ZERO {
            let row = description.linear.row(i).dot_abs(x) + value.abs();
            if !(gap <= F::of(4.0) * epsilon * row + noise::<F>() * smaller(row, F::ONE)) {
                if is_large && errors.is_empty() {
                    inherited_errors(description, point, &mut errors);
                }
                let tolerance = context.tolerances.feasibility / F::of(1e3);
                if !(is_large && gap <= smaller(description.linear.row(i).dot_abs(&errors), tolerance)) {
                    return false;
                }
            }
            (complementarity, size) = (complementarity + multiplier.abs() * gap, size + multiplier.abs() * row);
        }
    }
    let (tolerance, mut curvature) = (context.tolerances.optimality, F::ZERO);
    let negligible = tolerance * tolerance.sqrt() * iterate.objective.abs();
    for (j, &residual) in iterate.residual.iter().enumerate() {
        let is_inside = description.lower[j] <= x[j] && x[j] <= description.upper[j];
        let bend = if residual == F::ZERO && x[j] == F::ZERO { F::ZERO } else { hessian.row(j).dot_abs(x) };
        let is_balanced = residual.abs() <= F::by_precision(8.0, 64.0) * epsilon * (iterate.terms[j] + bend);
        if is_large && !is_balanced && is_noise.is_empty() {
            is_noise = noisy_columns(description, iterate);
        }
        if !(is_inside && (is_balanced || is_large && is_noise[j])) {
            return false;
        }
        curvature += bend * x[j].abs();
    }
    // Far along a level valley, the rounding of the curvature's terms would hide a slope.
    let linear = dot_abs(&description.quadratic.gradient, x) + dot_abs(&iterate.terms, x);
    // Where the terms of the objective cancel, the problem itself may have more digits than its coefficients.
    curvature <= F::by_precision(1e2, 1e4) * linear
        && complementarity <= negligible + F::of(4.0) * epsilon * size
        && (!description.is_automatic || epsilon * curvature <= negligible)
}

/// Which variables have no cost, and only multipliers that are lost in the rounding of another variable's terms.
#[cold]
fn noisy_columns<F: Real>(description: &Description<F>, iterate: &Measured<F>) -> Vec<bool> {
    let mut is_noise: Vec<bool> = iterate.gradient.iter().map(|&slope| slope == F::ZERO).collect();
    for (i, &multiplier) in iterate.multipliers[1..].iter().enumerate().filter(|(_, m)| **m != F::ZERO) {
        let entries = description.linear.row(i).nonzeros();
        if !entries.clone().any(|(j, a)| (multiplier * a).abs() <= F::of(64.0) * F::EPSILON * iterate.terms[j]) {
            entries.for_each(|(j, _)| is_noise[j] = false);
        }
    }
    is_noise
}

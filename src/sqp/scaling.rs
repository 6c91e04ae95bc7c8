//! Units in which the variables, the objective and the constraints are all of about one size.
//!
//! Each function is divided by the size of its gradient, so multiplying one by a constant changes no iterate.

use super::strategy::Kind;
use crate::ad::Real;
use crate::linalg::Row;
use crate::problem::Description;
use crate::problem::{Point, excess};
use crate::run::Run;

/// A variable keeps the unit 1 unless its size differs from that by more than this factor, or its
/// square for BFGS, which squares the units into its first matrix and is slow to unlearn a wrong one.
const PLAIN: f64 = 32.0;

/// A gradient counts as vanishing if it would take this many units to change the value by its own size.
const FLAT: f64 = 1e3;

/// The unit of each variable, from the start. A large value is taken at its word. A small one may be
/// just a guess near zero, so it counts only as far as the bounds or the objective's slope bear it out.
/// After a stall, a variable that has been too sluggish to move gets the unit that its slope suggests.
pub fn units<F: Real>(run: &Run<'_, F>, point: &Point<F>, kind: Kind, has_stalled: bool, units: &mut Vec<F>) {
    let description = run.description;
    let (top, _) = point.top_function(description);
    let gradient = point.jacobian.row(top);
    let change = point.values[top].abs() + Row::Dense(gradient).dot_abs(&point.x);
    let plain = if kind == Kind::TrustRegion { PLAIN } else { PLAIN * PLAIN };
    units.clear();
    units.extend(point.x.iter().zip(gradient).enumerate().map(|(j, (x, slope))| {
        let (size, width) = (x.abs(), description.upper[j] - description.lower[j]);
        let borne_out = if size > F::ZERO { (change / slope.abs()).max(size) } else { F::ONE };
        let usual = if size > F::ONE { size } else { borne_out.min(F::ONE) };
        let unit = has_stalled.then(|| run.sluggishness(j)).flatten().unwrap_or(usual).min(width);
        if unit.is_normal() && (unit > F::of(plain) || unit < F::of(plain).recip()) { unit } else { F::ONE }
    }));
}

/// The factor for the objective functions, which share one.
pub fn objective_factor<F: Real>(description: &Description<F>, point: &Point<F>, units: &[F]) -> F {
    let slopes = (0..description.objectives).map(|i| steepest(point.normal(description, i), units));
    factor(slopes.fold(F::ZERO, F::max))
}

/// The factor for constraint `i`.
pub fn constraint_factor<F: Real>(description: &Description<F>, point: &Point<F>, units: &[F], i: usize) -> F {
    let entry = description.objectives + i;
    let slope = steepest(point.normal(description, entry), units);
    if i >= description.nonlinear {
        return factor(slope);
    }
    let (value, lower, upper) = (point.values[entry], description.row_lower[i], description.row_upper[i]);
    let distance = excess(value, lower, upper).max((value - lower).min(upper - value));
    let distance = if distance.is_finite() { distance } else { F::ZERO };
    factor(if slope == F::ZERO { distance } else { slope.max(distance / F::of(FLAT)) })
}

fn steepest<F: Real>(gradient: Row<'_, F>, units: &[F]) -> F {
    let slopes = gradient.nonzeros().map(|(j, slope)| (slope * units[j]).abs());
    slopes.fold(F::ZERO, |most, slope| if slope > most && slope.is_finite() { slope } else { most })
}

fn factor<F: Real>(size: F) -> F {
    if size.is_normal() { size.recip() } else { F::ONE }
}

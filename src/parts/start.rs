//! The first iterate of a method that keeps to the linear constraints: a point that satisfies them, and at
//! which the functions and their slopes are finite.
//!
//! Projection ends on the boundary, which is where logarithms, roots and quotients are not finite; so does a
//! start of zeros. The remedy is to move inwards from there and project again, which gives back only a part of
//! the move.

use crate::ad::Real;
use crate::linalg::irregular;
use crate::problem::{Description, Point};
use crate::run::{Exit, Flow, Run};

/// The moves to try, as parts of each variable's size. The short ones come first, to stay near the user's
/// start, and each sign has its turn because the domain may lie to either side. The last two are for sizes
/// that were misjudged, as that of a variable with a distant origin is.
const MOVES: [f64; 8] = [1e-4, 1e-2, -1e-2, 0.1, 1.0, -1.0, 1e-8, 1e3];

/// What a method asks of the derivatives at an iterate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Slopes {
    Finite,
    /// Finite, or as [`has_usable_slopes`] allows.
    Usable,
}

/// Moves `point.x` to the nearest point that satisfies the bounds and the linear constraints, or ends the run.
/// It may use the point's values as memory.
pub type Projection<'a, F> = &'a mut dyn FnMut(&mut Run<'_, F>, &mut Point<F>) -> Flow;

/// Projects `point`, and evaluates and differentiates it there or, failing that, nearby. `spare` is memory for
/// `x`. `units` holds the size of each variable, or is empty if the method does not know them yet.
pub fn find_start<F: Real>(
    run: &mut Run<'_, F>,
    (point, spare): (&mut Point<F>, &mut [F]),
    (units, slopes): (&[F], Slopes),
    project: Projection<'_, F>,
) -> Flow {
    project(run, point)?;
    if is_finite(run, point, slopes)? {
        return Ok(());
    }
    spare.copy_from_slice(&point.x);
    for (seed, part) in (0..).zip(MOVES) {
        point.x.copy_from_slice(spare);
        perturb(run.description, units, (F::of(part), seed), &mut point.x);
        project(run, point)?;
        if is_finite(run, point, slopes)? {
            return Ok(());
        }
    }
    Err(Exit::NOT_FINITE)
}

fn is_finite<F: Real>(run: &mut Run<'_, F>, point: &mut Point<F>, slopes: Slopes) -> Flow<bool> {
    Ok(run.evaluate(point)?
        && (run.differentiate(point)? || slopes == Slopes::Usable && has_usable_slopes(run.description, point)))
}

/// Moves each variable by about `part` of its size, and the other way if a bound is in the way. The moves are
/// unequal, so as to leave a plane of symmetry too, and differ with the `seed`.
pub fn perturb<F: Real>(description: &Description<F>, units: &[F], (part, seed): (F, u32), x: &mut [F]) {
    for (j, x) in x.iter_mut().enumerate() {
        let (lower, upper) = (description.lower[j], description.upper[j]);
        let size = units.get(j).copied().unwrap_or(if *x == F::ZERO { F::ONE } else { x.abs() });
        let change = part * F::of(0.25 + 0.75 * irregular(j as u32 + 17 * seed)) * size.min(upper - lower);
        *x += if (lower..=upper).contains(&(*x + change)) { change } else { -change };
    }
    description.clamp(x);
}

/// Whether a point with derivatives that are not all finite can be an iterate: each such derivative must belong
/// to a variable that is fixed, or that the objective presses against its bound, as `√x` does at 0.
pub fn has_usable_slopes<F: Real>(description: &Description<F>, point: &Point<F>) -> bool {
    let is_held = |j: usize| {
        let (x, slope, lower, upper) =
            (point.x[j], point.gradient(0).entry(j), description.lower[j], description.upper[j]);
        lower == upper || slope == F::INFINITY && x == lower || slope == -F::INFINITY && x == upper
    };
    (0..description.functions())
        .all(|function| point.gradient(function).nonzeros().all(|(j, slope)| slope.is_finite() || is_held(j)))
}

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

/// The move from a flat start: long enough for a product of several such moves to show beside rounding.
const FLAT_MOVE: f64 = 0.1;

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
        move_inwards(run.description, units, (F::of(part), seed), point);
        project(run, point)?;
        if is_finite(run, point, slopes)? {
            return Ok(());
        }
    }
    Err(Exit::NOT_FINITE)
}

/// Moves off a start at which the objective has no slope at all, if it is less nearby. Products such as `x y z` have
/// neither slope nor curvature at zero, and only a move of several variables at once shows that they are not least
/// there. `point` has been found by [`find_start`]; `trial` is memory.
pub fn leave_flat_start<F: Real>(
    run: &mut Run<'_, F>,
    (point, trial): (&mut Point<F>, &mut Point<F>),
    (units, slopes): (&[F], Slopes),
    project: Projection<'_, F>,
) -> Flow {
    let description = run.description;
    let is_flat = |function: usize| point.gradient(function).nonzeros().next().is_none();
    let is_stuck = |j: usize| [F::ZERO, description.lower[j], description.upper[j]].contains(&point.x[j]);
    if !((0..description.objectives).all(is_flat) && (0..point.x.len()).any(is_stuck)) {
        return Ok(());
    }
    for part in [FLAT_MOVE, -FLAT_MOVE] {
        trial.x.copy_from_slice(&point.x);
        move_inwards(description, units, (F::of(part), 0), trial);
        project(run, trial)?;
        let change =
            if run.evaluate(trial)? { trial.objective(description) - point.objective(description) } else { F::nan() };
        if change < F::ZERO && has_slopes(run, trial, slopes)? {
            std::mem::swap(point, trial);
        }
        // No change at all is the sign of a constant objective.
        if change <= F::ZERO {
            break;
        }
    }
    Ok(())
}

fn is_finite<F: Real>(run: &mut Run<'_, F>, point: &mut Point<F>, slopes: Slopes) -> Flow<bool> {
    Ok(run.evaluate(point)? && has_slopes(run, point, slopes)?)
}

fn has_slopes<F: Real>(run: &mut Run<'_, F>, point: &mut Point<F>, slopes: Slopes) -> Flow<bool> {
    Ok(run.differentiate(point)? || slopes == Slopes::Usable && has_usable_slopes(run.description, point))
}

/// Moves each variable by about `part` of its unit, and the other way if a bound is in the way. The moves are
/// unequal, so as to leave a plane of symmetry too, and differ with the `seed`. If `units` is empty, the user's
/// scales or else the variables' own values stand in for them.
pub fn perturb<F: Real>(description: &Description<F>, units: &[F], way: (F, u32), x: &mut [F]) {
    let guess = |x: F| if x == F::ZERO { F::ONE } else { x.abs() };
    perturb_by(description, &|j, x| units.get(j).or(description.scales.get(j)).copied().unwrap_or(guess(x)), way, x);
}

fn perturb_by<F: Real>(
    description: &Description<F>,
    size: &dyn Fn(usize, F) -> F,
    (part, seed): (F, u32),
    x: &mut [F],
) {
    for (j, x) in x.iter_mut().enumerate() {
        let (lower, upper) = (description.lower[j], description.upper[j]);
        let change = part * F::of(0.25 + 0.75 * irregular(j as u32 + 17 * seed)) * size(j, *x).min(upper - lower);
        *x += if (lower..=upper).contains(&(*x + change)) { change } else { -change };
    }
    description.clamp(x);
}

/// Perturbs a point at which the units may not be known. A variable's size is then its value or, if that is zero, its
/// share of the least room that a linear constraint leaves it. Only if there is none is it 1.
fn move_inwards<F: Real>(description: &Description<F>, units: &[F], way: (F, u32), point: &mut Point<F>) {
    let (rows, values) = (&description.linear, &mut point.values[description.functions()..]);
    rows.multiply(&point.x, values);
    let room = |i: usize, j: usize| {
        let (row, k) = (rows.row(i), description.nonlinear + i);
        let slack = (values[i] - description.row_lower[k]).min(description.row_upper[k] - values[i]);
        slack / (row.entry(j).abs() * F::of(row.values().len() as f64))
    };
    let size = |j: usize, x: F| match units.get(j).or(description.scales.get(j)) {
        Some(&unit) => unit,
        None if x != F::ZERO => x.abs(),
        None => (0..rows.rows())
            .map(|i| room(i, j))
            .filter(|room| room.is_normal() && *room > F::ZERO)
            .reduce(F::min)
            .unwrap_or(F::ONE),
    };
    perturb_by(description, &size, way, &mut point.x);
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

//! What a problem says of the unit `dⱼ` of each variable and the size `sᵢ` of each function.
//!
//! In good units each of these is about 1:
//!
//! | Product | Evidence |
//! |---|---|
//! | `∂cᵢ/∂xⱼ · dⱼ / sᵢ` | a slope |
//! | `∂²cᵢ/∂xⱼ∂xₖ · dⱼ dₖ / sᵢ` | a curvature |
//! | `(cᵢ − bound) / sᵢ` | the change that a constraint asks for, or leaves room for |
//! | `dⱼ / width`, `dⱼ / (xⱼ − bound)` | the bounds |
//! | `dⱼ / Δxⱼ` | the last move |
//! | `dⱼ / xⱼ`, `f / s₀` | the values themselves, which are the only evidence that depends on an origin |
//!
//! Most evidence is one-sided. A slope can be small by accident, but not large; a bound can be far off because it
//! stands for infinity, and `xⱼ` large because its origin is distant. So each kind has a weight for either side.
//! A zero says nothing.

use super::fit::{Fit, NONE, Weights};
use crate::ad::Real;
use crate::linalg::{Row, assign, refill};
use crate::problem::{Description, Point, excess};

const fn weights(above: f32, below: f32) -> Weights {
    Weights { above, below }
}

/// Slopes set the variables of a function against one another. The objective's vanish at a minimum, so their
/// smallness says less.
const SLOPE: Weights = weights(1.0, 0.3);
const OBJECTIVE_SLOPE: Weights = weights(1.0, 0.15);

/// Curvature is what limits a step. That of the constraints is known only for their sum, and so counts for less.
pub const OBJECTIVE_CURVATURE: Weights = weights(2.0, 0.5);
pub const CONSTRAINT_CURVATURE: Weights = weights(1.0, 0.2);

/// A violation has to be removed, whereas a slack may never matter, and an objective may hold any constant.
const VIOLATION: Weights = weights(0.5, 0.1);
const SLACK: Weights = weights(0.05, 0.05);
const OBJECTIVE: Weights = weights(0.1, 0.1);

/// A variable cannot move by more than its width, and seldom should by more than its value or its room.
const WIDTH: Weights = weights(3.0, 0.1);
const ROOM: Weights = weights(0.4, 0.1);
const VALUE: Weights = weights(0.4, 0.15);

/// A move that has been accepted shows that a variable can go that far, whatever the slopes on a valley's floor say.
const MOVE: Weights = weights(0.0, 0.5);

/// Units that have served hold where the evidence has vanished, as it does near a solution. Others only break ties.
const SERVED: Weights = weights(0.1, 0.1);
const TIE: Weights = weights(0.002, 0.002);

/// A variable below the first of these, whose terms are all below the second part, is a guess near zero.
const GUESS: (f64, f64) = (1e-2, 1e-3);

/// A number below this many times ε of those that it was computed from is a zero with a rounding error.
const ROUNDING: f64 = 1e3;

/// The units that have served so far.
#[derive(Clone, Copy)]
pub struct Earlier<'a, F> {
    pub units: &'a [F],
    pub sizes: &'a [F],
    /// Whether they count as evidence. If not, they only settle what nothing else does.
    pub are_evidence: bool,
    /// The part of its unit by which rounding may have displaced any variable.
    pub noise: F,
}

impl<F: Real> Earlier<'_, F> {
    /// How far rounding may have displaced variable `j`.
    pub fn error_in(&self, x: &[F], j: usize) -> F {
        (self.noise * self.units[j]).max(rounding::<F>() * x[j].abs())
    }
}

/// The [noise](Earlier::noise) in `x`. If `x` has been computed in these units, the error of its largest entry, or of a
/// step of one unit, may have spread to all. Otherwise only what is negligible in the user's own units is suspect.
pub fn noise<F: Real>(x: &[F], units: &[F], is_computed: bool) -> F {
    let magnitude = x.iter().zip(units).map(|(&x, &unit)| (x / unit).abs()).fold(F::ZERO, F::max);
    let source = if is_computed { magnitude.max(F::ONE) } else { magnitude.min(F::ONE) };
    // A distant origin must not make a step that matters look like rounding.
    (rounding::<F>() * source).min(F::of(1e-4))
}

/// The relative error of a number that has been through some arithmetic.
pub fn rounding<F: Real>() -> F {
    F::by_precision(10.0, ROUNDING) * F::EPSILON
}

/// The unknown for a variable's unit.
pub fn of_variable(j: usize) -> u32 {
    1 + j as u32
}

/// The unknown for the reciprocal of an entry's size. The objective functions share one.
pub fn of_entry<F: Real>(description: &Description<F>, entry: usize) -> u32 {
    of_variable(description.variables() + (entry + 1).saturating_sub(description.objectives))
}

pub fn unknowns<F: Real>(description: &Description<F>) -> usize {
    2 + description.variables() + description.constraints()
}

/// How far a constraint is from its nearer bound; 0 if it has none, or if that is only rounding.
pub fn distance_to_bound<F: Real>(description: &Description<F>, point: &Point<F>, entry: usize) -> F {
    let (i, value) = (entry - description.objectives, point.values[entry]);
    let distance = (value - description.row_lower[i]).abs().min((description.row_upper[i] - value).abs());
    let terms = value.abs() + point.normal(description, entry).dot_abs(&point.x);
    if distance.is_finite() && distance > rounding::<F>() * terms { distance } else { F::ZERO }
}

/// Writes `x`, but with a zero for each variable that is only a guess near zero: one that is small in the user's units,
/// and whose term is slight in every function. People give such starts to stay just inside a bound.
pub fn discount_guesses<F: Real>(description: &Description<F>, point: &Point<F>, values: &mut Vec<F>) {
    let is_small = |x: F| x != F::ZERO && x.abs() < F::of(GUESS.0);
    if !point.x.iter().any(|&x| is_small(x)) {
        return assign(values, &point.x);
    }
    // First, each variable's largest term, as a part of the change that its function asks for.
    refill(values, point.x.len(), F::ZERO);
    for entry in 0..point.values.len() {
        let is_objective = entry < description.objectives;
        let change = if is_objective { point.values[entry] } else { distance_to_bound(description, point, entry) };
        for (j, slope) in point.normal(description, entry).nonzeros() {
            values[j] = values[j].max((slope * point.x[j] / change).abs());
        }
    }
    for (value, &x) in values.iter_mut().zip(&point.x) {
        *value = if is_small(x) && F::ZERO < *value && *value < F::of(GUESS.1) { F::ZERO } else { x };
    }
}

/// Adds what the bounds, `x` and the earlier units say. `values` is `x` with [guesses](discount_guesses) as zeros.
pub fn add_variables<F: Real>(
    fit: &mut Fit,
    description: &Description<F>,
    (x, values): (&[F], &[F]),
    earlier: Earlier<'_, F>,
) {
    let prior = if earlier.are_evidence { SERVED } else { TIE };
    for j in 0..x.len() {
        let (x, noise, lower, upper) = (x[j], earlier.error_in(x, j), description.lower[j], description.upper[j]);
        let noise = if values[j] == x { noise } else { noise.max(x.abs()) };
        let mut relate = |length: F, weights| fit.relate(length.widen().recip(), [of_variable(j), NONE, NONE], weights);
        relate(earlier.units[j], prior);
        if lower < upper {
            let (nearer, farther) = ((x - lower).min(upper - x), (x - lower).max(upper - x));
            relate(if x.abs() > noise { x } else { F::ZERO }, VALUE);
            relate(if nearer > noise { nearer } else { farther }, ROOM);
            relate(upper - lower, WIDTH);
        }
    }
}

/// Adds the move that has led to `x`.
pub fn add_move<F: Real>(fit: &mut Fit, before: &[F], x: &[F]) {
    for (j, (&from, &to)) in before.iter().zip(x).enumerate() {
        fit.relate((to - from).widen().recip(), [of_variable(j), NONE, NONE], MOVE);
    }
}

/// Adds the slopes and the values of the entries from `first` on.
pub fn add_entries<F: Real>(
    fit: &mut Fit,
    description: &Description<F>,
    point: &Point<F>,
    first: usize,
    earlier: Earlier<'_, F>,
) {
    for entry in first..point.values.len() {
        let (size, normal) = (of_entry(description, entry), point.normal(description, entry));
        // Slopes that have fallen to the rounding error of what they were are those of a stationary point.
        let change_per_unit = normal.dot_abs(earlier.units);
        let is_curved = (description.objectives..description.functions()).contains(&entry);
        let is_stationary =
            is_curved && earlier.are_evidence && change_per_unit <= earlier.noise * earlier.sizes[entry];
        if is_stationary {
            fit.relate(earlier.sizes[entry].widen(), [size, NONE, NONE], SLACK);
            continue;
        }
        let is_violated =
            |i: usize| excess(point.values[entry], description.row_lower[i], description.row_upper[i]) > F::ZERO;
        let (weights, change, of_change) = match entry.checked_sub(description.objectives) {
            None => (OBJECTIVE_SLOPE, point.values[entry], OBJECTIVE),
            Some(i) if is_violated(i) => (SLOPE, distance_to_bound(description, point, entry), VIOLATION),
            Some(_) => (SLOPE, distance_to_bound(description, point, entry), SLACK),
        };
        if !(change.abs() <= earlier.noise * change_per_unit) {
            fit.relate(change.widen(), [size, NONE, NONE], of_change);
        }
        for (j, slope) in normal.nonzeros().filter(|&(j, _)| is_free(description, j)) {
            fit.relate(slope.widen(), [size, of_variable(j), NONE], weights);
        }
    }
}

/// Adds row `j` of the lower triangle of a Hessian. `owner` gives, for a column, the unknown of the function to
/// which that entry is put down, and the factor by which that function was multiplied; or `None` to leave it out.
pub fn add_curvature<F: Real>(
    fit: &mut Fit,
    description: &Description<F>,
    (j, row): (usize, Row<'_, F>),
    owner: &dyn Fn(usize, F) -> Option<(u32, f64)>,
    weights: Weights,
) {
    let entries = row.nonzeros().filter(|&(k, _)| k <= j && is_free(description, j) && is_free(description, k));
    // A dense row counts for no more than a sparse one.
    let share = (entries.clone().count() as f32).recip();
    for (k, curvature) in entries {
        let Some((size, factor)) = owner(k, curvature) else { continue };
        let weights = if k == j { weights } else { weights.times(share) };
        fit.relate(curvature.widen() / factor, [size, of_variable(j), of_variable(k)], weights);
    }
}

pub fn is_free<F: Real>(description: &Description<F>, j: usize) -> bool {
    description.lower[j] < description.upper[j]
}

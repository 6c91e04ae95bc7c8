//! The one optimality check: the conditions of Karush (1939), Kuhn and Tucker (1951).
//!
//! It trusts no solver. Multipliers are only a suggestion: one with the wrong sign, or on a constraint
//! that is not at its bound, is set to zero, which enforces complementarity; the bounds' multipliers are
//! worked out here. What is then left of the Lagrangian's gradient must be small, entry by entry.
//!
//! "Small" is relative to the function's own [reach](super::scales), so that a function with tiny
//! values does not pass everywhere. For a large function it is no more than an absolute tolerance,
//! except for what rounding explains.

use serde::{Deserialize, Serialize};

use super::scales::Scales;
use super::settings::Tolerances;
use super::{Point, excess};
use crate::linalg::{assign, dot_abs, refill, scale};
use crate::problem::{Description, Goal};
use crate::scalar::Real;

/// A value is taken to be wrong by this many times ε of the size of its terms.
const ROUNDING: f64 = 16.0;

/// Terms that cancel count towards the size of the gradient only up to this multiple of the
/// objective's own, so that huge multipliers cannot hide a residual.
const MOST_CANCELLATION: f64 = 10.0;

/// Where constraints are degenerate, multipliers grow without bound and a tiny violation is worth much
/// in the objective. That worth may be this many tolerances, and less as the multipliers grow.
const SLACKNESS: f64 = 30.0;

/// Where the normals of nonlinear constraints are dependent, huge multipliers can balance any gradient,
/// at a minimum or not. They prove nothing once their terms are this many times the objective's reach.
const DEGENERATE: f64 = 1e5;

/// A slope that is small only beside those of other variables may belong to a variable of tiny effect,
/// far from its best value. So it must also be below this part of its own largest, unless it is this
/// part of what would be allowed.
pub const FALLEN: (f64, f64) = (0.1, 1e-4);

/// How many times wider the tolerances are for "nearly": halfway to 1, in orders of magnitude, from the default.
pub fn nearly<F: Real>() -> F {
    F::by_precision(36.0, 3300.0)
}

/// An iterate, as measured.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Measured<F> {
    /// Empty until there is an iterate.
    pub x: Vec<F>,
    pub values: Vec<F>,
    /// The suggested multipliers that survived.
    pub multipliers: Vec<F>,
    pub bound_multipliers: Vec<F>,
    pub gradient: Vec<F>,
    /// What is left of the Lagrangian's gradient.
    pub residual: Vec<F>,
    pub objective: F,
    pub violation: F,
    pub stationarity: F,
    /// The largest violation and residual, each as a multiple of what is allowed.
    pub infeasibility: F,
    pub unsteadiness: F,
    /// The objective's reach, near here.
    pub reach: F,
    /// `Σ |λᵢ| |cᵢ − bound|`: what the objective would change by on moving exactly onto the constraints.
    slackness: F,
    /// The size of the terms in each entry of the residual.
    terms: Vec<F>,
    /// Whether the multipliers of nonlinear constraints are too large to prove anything.
    pub is_degenerate: bool,
}

/// What to measure against.
#[derive(Clone, Copy)]
pub struct Standard<'a, F> {
    pub description: &'a Description<F>,
    pub scales: &'a Scales<F>,
    pub tolerances: Tolerances<F>,
    /// `None` while the solver can go on. When it cannot: the noise found in each entry of the
    /// Lagrangian's gradient, which is then allowed too.
    pub noise: Option<&'a [F]>,
}

impl<F: Real> Standard<'_, F> {
    /// How far an entry may be from `bound`: to count as feasible, and as being at the bound.
    pub fn allowances(&self, point: &Point<F>, entry: usize, bound: F) -> (F, F) {
        let Self { description, scales, tolerances, noise } = self;
        let (reach, wide) = if entry < description.functions() {
            let far = if noise.is_some() { scales.most_reach[entry] } else { scales.far_reach[entry] };
            (scales.reach[entry], scales.reach[entry].max(far))
        } else {
            let reach = point.normal(description, entry).dot_abs(&scales.sizes);
            (reach, reach)
        };
        let size = (wide + bound.abs()).min(bound.abs().max(F::ONE));
        let mut rounding = F::of(ROUNDING) * F::EPSILON * (reach + bound.abs());
        if let Some(&first) = scales.first_reach.get(entry) {
            // Variables that have run far off must not excuse a violation that is large for the problem as given.
            rounding = rounding.min(F::by_precision(4.9e-3, 6e-6) * (first + bound.abs()).max(size));
        }
        let near = if noise.is_some() { size.max(reach) } else { size };
        (tolerances.feasibility * size + rounding, self.nearness() * near + rounding)
    }

    /// The relative distance within which a constraint is at its bound.
    pub fn nearness(&self) -> F {
        self.tolerances.optimality.max(self.tolerances.feasibility).max(F::EPSILON)
    }
}

/// `value / allowed`, where 0 is always allowed and NaN never.
#[inline]
fn ratio<F: Real>(value: F, allowed: F) -> F {
    let ratio = if value == F::ZERO { value } else { value / allowed };
    if ratio.is_nan() { F::INFINITY } else { ratio }
}

impl<F: Real> Measured<F> {
    /// Holds no iterate, and has room for one.
    pub fn reset(&mut self, description: &Description<F>) {
        let (n, entries) = (description.variables(), description.objectives + description.constraints());
        self.x.clear();
        self.x.reserve(n);
        self.is_degenerate = false;
        for vector in [&mut self.bound_multipliers, &mut self.gradient, &mut self.residual, &mut self.terms] {
            refill(vector, n, F::ZERO);
        }
        refill(&mut self.values, entries, F::nan());
        refill(&mut self.multipliers, entries, F::ZERO);
        (self.objective, self.violation, self.stationarity) = (F::nan(), F::nan(), F::nan());
        (self.infeasibility, self.unsteadiness, self.reach) = (F::INFINITY, F::INFINITY, F::ZERO);
    }

    pub fn is_feasible(&self) -> bool {
        self.infeasibility <= F::ONE
    }

    /// Whether the conditions hold with tolerances this many times wider.
    pub fn passes(&self, factor: F) -> bool {
        self.infeasibility <= factor && self.unsteadiness <= factor && self.objective.is_finite()
    }

    /// Feasibility comes first, then the objective.
    pub fn is_as_good_as(&self, other: &Self) -> bool {
        match (self.is_feasible(), other.is_feasible()) {
            _ if other.x.is_empty() || other.objective.is_nan() || other.violation.is_nan() => true,
            _ if self.objective.is_nan() => false,
            (true, true) => self.objective <= other.objective,
            (false, false) => self.violation <= other.violation,
            (is_feasible, _) => is_feasible,
        }
    }

    /// Measures `point`, with one suggested multiplier for each entry.
    pub fn measure(&mut self, standard: Standard<'_, F>, point: &Point<F>, multipliers: &[F]) {
        assign(&mut self.x, &point.x);
        self.values.copy_from_slice(&point.values);
        self.objective = point.objective(standard.description);
        self.measure_feasibility(standard, point, multipliers);
        self.weigh_objectives(standard, point, multipliers);
        self.measure_stationarity(standard, point);
        // Where the objective is flat on its own, the constraints need no multipliers, however roughly guessed.
        let is_flat = dot_abs(&self.gradient, &standard.scales.sizes) <= standard.tolerances.optimality * self.reach;
        if self.unsteadiness > F::ONE && is_flat && !standard.description.goal.is_minimax() {
            let with_multipliers = self.unsteadiness;
            self.multipliers[1..].fill(F::ZERO);
            self.slackness = F::ZERO;
            self.measure_stationarity(standard, point);
            if self.unsteadiness > with_multipliers {
                self.measure_feasibility(standard, point, multipliers);
                self.measure_stationarity(standard, point);
            }
        }
    }

    fn measure_feasibility(&mut self, standard: Standard<'_, F>, point: &Point<F>, multipliers: &[F]) {
        let Standard { description, scales, tolerances, .. } = standard;
        let (mut violation, mut infeasibility) = (F::ZERO, F::ZERO);
        self.slackness = F::ZERO;
        for (i, (&lower, &upper)) in description.row_lower.iter().zip(&description.row_upper).enumerate() {
            let entry = description.objectives + i;
            let (value, multiplier) = (point.values[entry], multipliers[entry]);
            let broken = excess(value, lower, upper);
            self.multipliers[entry] = F::ZERO;
            if broken == F::ZERO && multiplier == F::ZERO {
                continue;
            }
            let nearer = if value - lower <= upper - value { lower } else { upper };
            let (allowed, near) = standard.allowances(point, entry, if nearer.is_finite() { nearer } else { F::ZERO });
            violation = if broken.is_nan() || broken > violation { broken } else { violation };
            infeasibility = infeasibility.max(ratio(broken, allowed));
            let slack = if multiplier > F::ZERO { value - lower } else { upper - value };
            if (slack <= near || lower == upper) && multiplier.is_finite() {
                self.multipliers[entry] = multiplier;
                let terms = value.abs() + scales.reach.get(entry).copied().unwrap_or_default();
                let off = slack.abs() - F::of(ROUNDING) * F::EPSILON * terms;
                self.slackness += multiplier.abs() * off.max(F::ZERO);
            }
        }
        // Only the pivoting methods for quadratic problems ever leave the bounds.
        for (j, &x) in point.x.iter().enumerate() {
            let broken = excess(x, description.lower[j], description.upper[j]);
            if broken != F::ZERO {
                violation = violation.max(broken);
                infeasibility = infeasibility.max(ratio(broken, tolerances.feasibility * scales.sizes[j]));
            }
        }
        (self.violation, self.infeasibility) = (violation, infeasibility);
    }

    /// Keeps the weights of the functions that attain the objective, and makes their sizes add up to 1.
    fn weigh_objectives(&mut self, standard: Standard<'_, F>, point: &Point<F>, weights: &[F]) {
        let Standard { description, .. } = standard;
        if !description.goal.is_minimax() {
            self.multipliers[0] = F::ONE;
            return;
        }
        let (count, is_abs) = (description.objectives, description.goal == Goal::MinimaxAbs);
        if is_abs && (0..count).all(|i| point.values[i].abs() <= standard.allowances(point, i, F::ZERO).1) {
            // Nothing is less than zero, and the weights on each function and its negative cancel.
            self.multipliers.fill(F::ZERO);
            return;
        }
        let mut sum = F::ZERO;
        for (i, (&weight, &value)) in weights[..count].iter().zip(&point.values).enumerate() {
            let is_signed = weight > F::ZERO || is_abs && weight < F::ZERO;
            let attains =
                || self.objective - weight.signum() * value <= standard.allowances(point, i, self.objective).1;
            self.multipliers[i] = if is_signed && weight.is_finite() && attains() { weight } else { F::ZERO };
            sum += self.multipliers[i].abs();
        }
        if sum > F::ZERO {
            scale(sum.recip(), &mut self.multipliers[..count]);
        } else {
            let (top, sign) = point.top_function(description);
            self.multipliers[top] = sign;
        }
    }

    fn measure_stationarity(&mut self, standard: Standard<'_, F>, point: &Point<F>) {
        let Standard { description, scales, tolerances, noise } = standard;
        let (mut reach, mut far_reach) = (F::ZERO, F::ZERO);
        self.gradient.fill(F::ZERO);
        self.terms.fill(F::ZERO);
        let (weights, multipliers) = self.multipliers.split_at(description.objectives);
        for (i, &weight) in weights.iter().enumerate().filter(|(_, w)| **w != F::ZERO) {
            point.normal(description, i).add_to(weight, &mut self.gradient);
            point.normal(description, i).add_abs_to(weight, &mut self.terms);
            reach += weight.abs() * scales.reach[i];
            far_reach += weight.abs() * if noise.is_some() { scales.most_reach[i] } else { scales.far_reach[i] };
        }
        let steepest = self.terms.iter().fold(F::ZERO, |most, &t| if t > most && t.is_finite() { t } else { most });
        self.residual.copy_from_slice(&self.gradient);
        for (i, &multiplier) in multipliers.iter().enumerate().filter(|(_, m)| **m != F::ZERO) {
            let normal = point.normal(description, weights.len() + i);
            normal.add_to(-multiplier, &mut self.residual);
            normal.add_abs_to(multiplier, &mut self.terms);
        }

        self.reach = reach.max(far_reach);
        let floor = tolerances.optimality * self.reach.min(F::ONE);
        let (most_terms, nearness) = (F::of(MOST_CANCELLATION) * steepest, standard.nearness());
        let pull = |(&multiplier, &reach): (&F, &F)| multiplier.abs() * reach;
        let strongest = multipliers.iter().zip(&scales.reach[weights.len()..]).map(pull).fold(F::ZERO, F::max);
        self.is_degenerate = strongest > F::of(DEGENERATE) * self.reach;
        let strain = if strongest > F::of(MOST_CANCELLATION) * self.reach {
            F::of(MOST_CANCELLATION) * self.reach / strongest
        } else {
            F::ONE
        };
        let allowed_slackness = F::of(SLACKNESS) * nearness * (self.reach + self.objective.abs()) * strain;
        let (mut stationarity, mut unsteadiness) = (F::ZERO, ratio(self.slackness, allowed_slackness));
        for (j, (residual, &x)) in self.residual.iter_mut().zip(&point.x).enumerate() {
            let (lower, upper, size) = (description.lower[j], description.upper[j], scales.sizes[j]);
            let slack = if *residual > F::ZERO { x - lower } else { upper - x };
            let is_held = lower == upper || slack <= nearness * size.min(upper - lower) && !residual.is_nan();
            self.bound_multipliers[j] = if is_held { std::mem::take(residual) } else { F::ZERO };
            if is_held && slack > F::of(ROUNDING) * F::EPSILON * size && lower != upper && description.nonlinear > 0 {
                unsteadiness = unsteadiness.max(ratio((self.bound_multipliers[j] * slack).abs(), allowed_slackness));
            }
            let left = residual.abs();
            if left != F::ZERO {
                // Dividing by |x| keeps a slope that fades only as x runs away, like that of log x, from passing.
                let mut floor = floor / size.max(F::ONE);
                if !description.is_quadratic && self.gradient[j] != F::ZERO {
                    floor = floor.min((F::of(FALLEN.0) * scales.most_slope[j]).max(F::of(FALLEN.1) * floor));
                }
                let mut allowed = tolerances.optimality * self.terms[j].min(most_terms) + floor;
                if let Some(noise) = noise {
                    allowed += noise[j];
                }
                stationarity = if left.is_nan() || left > stationarity { left } else { stationarity };
                unsteadiness = unsteadiness.max(ratio(left, allowed));
            }
        }
        (self.stationarity, self.unsteadiness) =
            (stationarity, unsteadiness.max(if self.is_degenerate { F::of(2.0) } else { F::ZERO }));
    }
}

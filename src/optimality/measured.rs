//! The one optimality check: the conditions of Karush (1939), Kuhn and Tucker (1951).
//!
//! It trusts no solver. Multipliers are only a suggestion: one with the wrong sign, or on a constraint
//! that is not at its bound, is set to zero, which enforces complementarity; the bounds' multipliers are
//! worked out here. What is then left of the Lagrangian's gradient must be small, entry by entry.
//!
//! "Small" is relative to the function's own [reach](super::scales), so that a function with tiny
//! values does not pass everywhere. For a large function it is no more than an absolute tolerance,
//! except for what rounding explains.

use pulp::Simd;
use serde::{Deserialize, Serialize};

use super::Tolerances;
use super::scales::Scales;
use crate::ad::Real;
use crate::linalg::{dot_abs, in_packs, larger, pack, refill, scale, smaller, with_packs};
use crate::problem::{Description, Goal};
use crate::problem::{Point, excess};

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
    #[inline(always)]
    fn allowances(&self, entry: usize, bound: F) -> (F, F) {
        let (Self { description, scales, tolerances, noise }, bound) = (self, bound.abs());
        let (reach, wide) = if let Some(&reach) = scales.reach.get(entry) {
            (reach, larger(reach, self.far_reach()[entry]))
        } else {
            let reach = description.linear.row(entry - scales.reach.len()).dot_abs(&scales.sizes);
            (reach, reach)
        };
        let size = smaller(larger(F::ONE, bound), wide + bound);
        let mut rounding = F::of(ROUNDING) * F::EPSILON * (reach + bound);
        if let Some(&first) = scales.first_reach.get(entry) {
            // Variables that have run far off must not excuse a violation that is large for the problem as given.
            rounding = smaller(F::by_precision(4.9e-3, 6e-6) * larger(size, first + bound), rounding);
        }
        let near = if noise.is_some() { larger(size, reach) } else { size };
        (tolerances.feasibility * size + rounding, self.nearness() * near + rounding)
    }

    /// Each function's reach some way off; when the solver can do no better, anywhere that it has been.
    #[inline(always)]
    fn far_reach(&self) -> &[F] {
        if self.noise.is_some() { &self.scales.most_reach } else { &self.scales.far_reach }
    }

    /// The relative distance within which a constraint is at its bound.
    #[inline(always)]
    fn nearness(&self) -> F {
        larger(larger(F::EPSILON, self.tolerances.optimality), self.tolerances.feasibility)
    }
}

/// `value / allowed`, where 0 is always allowed and NaN never.
#[inline(always)]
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
        refill(&mut self.bound_multipliers, n, F::ZERO);
        refill(&mut self.gradient, n, F::ZERO);
        self.residual.resize(n, F::ZERO);
        self.terms.resize(n, F::ZERO);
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
        let standard = &standard;
        self.objective = point.objective(standard.description);
        self.measure_feasibility(standard, point, multipliers);
        if standard.description.goal.is_minimax() {
            self.weigh_objectives(standard, point, multipliers);
            return self.measure_stationarity(standard, point);
        }
        self.multipliers[0] = F::ONE;
        self.measure_stationarity(standard, point);
        // Where the objective is flat on its own, the constraints need no multipliers, however roughly guessed.
        let flat = standard.tolerances.optimality * self.reach;
        if self.unsteadiness > F::ONE
            && standard.scales.reach[0] <= flat
            && dot_abs(&self.gradient, &standard.scales.sizes) <= flat
        {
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

    /// Takes the point's place and values, and keeps the multipliers of the constraints that are at their bounds.
    fn measure_feasibility(&mut self, standard: &Standard<'_, F>, point: &Point<F>, suggested: &[F]) {
        let (Standard { description, scales, tolerances, .. }, n) = (standard, point.x.len());
        self.x.resize(n, F::ZERO);
        self.values.copy_from_slice(&point.values);
        // Only the pivoting methods for quadratic problems ever leave the bounds.
        let [mut violation] = with_packs!(|simd| {
            let (copy, lower, upper) = (&mut self.x[..n], &description.lower[..n], &description.upper[..n]);
            in_packs!(simd, n, |at, most: largest| {
                let x = at.get(&point.x);
                at.set(copy, x);
                let broken = (x - at.get(upper)).max(at.get(lower) - x);
                most = most.max(x.equals(x).select(broken, F::INFINITY));
            })
        });
        let (mut infeasibility, mut slackness) = (F::ZERO, F::ZERO);
        if violation > F::ZERO {
            let broken = |j: usize| excess(point.x[j], description.lower[j], description.upper[j]);
            infeasibility =
                (0..n).map(|j| ratio(broken(j), tolerances.feasibility * scales.sizes[j])).fold(F::ZERO, larger);
        }

        let (first, m) = (description.objectives, description.constraints());
        let (values, suggested) = (&point.values[first..][..m], &suggested[first..][..m]);
        let (lowers, uppers) = (&description.row_lower[..m], &description.row_upper[..m]);
        for (i, kept) in self.multipliers[first..][..m].iter_mut().enumerate() {
            let (value, multiplier, lower, upper) = (values[i], suggested[i], lowers[i], uppers[i]);
            if lower <= value
                && value <= upper
                && (multiplier == F::ZERO || value == if multiplier > F::ZERO { lower } else { upper })
            {
                *kept = if multiplier.abs() < F::INFINITY { multiplier } else { F::ZERO };
                continue;
            }
            let broken = excess(value, lower, upper);
            let nearer = if value - lower <= upper - value { lower } else { upper };
            let bound = if nearer.abs() < F::INFINITY { nearer } else { F::ZERO };
            let (allowed, near) = standard.allowances(first + i, bound);
            violation = if broken.is_nan() { broken } else { larger(violation, broken) };
            infeasibility = larger(infeasibility, ratio(broken, allowed));
            let slack = if multiplier > F::ZERO { value - lower } else { upper - value };
            *kept = F::ZERO;
            if (slack <= near || lower == upper) && multiplier.abs() < F::INFINITY {
                *kept = multiplier;
                let terms = value.abs() + scales.reach.get(first + i).copied().unwrap_or_default();
                slackness += multiplier.abs() * larger(F::ZERO, slack.abs() - F::of(ROUNDING) * F::EPSILON * terms);
            }
        }
        (self.violation, self.infeasibility, self.slackness) = (violation, infeasibility, slackness);
    }

    /// Keeps the weights of the functions that attain the objective, and makes their sizes add up to 1.
    fn weigh_objectives(&mut self, standard: &Standard<'_, F>, point: &Point<F>, weights: &[F]) {
        let Standard { description, .. } = standard;
        let (count, is_abs) = (description.objectives, description.goal == Goal::MinimaxAbs);
        if is_abs && (0..count).all(|i| point.values[i].abs() <= standard.allowances(i, F::ZERO).1) {
            // Nothing is less than zero, and the weights on each function and its negative cancel.
            self.multipliers.fill(F::ZERO);
            return;
        }
        let mut sum = F::ZERO;
        for (i, (&weight, &value)) in weights[..count].iter().zip(&point.values).enumerate() {
            let is_signed = weight > F::ZERO || is_abs && weight < F::ZERO;
            let attains = || self.objective - weight.signum() * value <= standard.allowances(i, self.objective).1;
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

    fn measure_stationarity(&mut self, standard: &Standard<'_, F>, point: &Point<F>) {
        with_packs!(|simd| {
            let (steepest, strongest) = self.add_gradients(simd, standard, point);
            self.is_degenerate = strongest > F::of(DEGENERATE) * self.reach;
            let most_pull = F::of(MOST_CANCELLATION) * self.reach;
            let strain = if strongest > most_pull { most_pull / strongest } else { F::ONE };
            let allowed = F::of(SLACKNESS) * standard.nearness() * (self.reach + self.objective.abs()) * strain;
            let (unsteadiness, slackness) = self.judge_residual(simd, standard, steepest);
            let slackness = larger(self.slackness, slackness);
            let least = if self.is_degenerate { F::of(2.0) } else { F::ZERO };
            self.unsteadiness = larger(larger(least, unsteadiness), ratio(slackness, allowed));
        });
    }

    /// Sets the gradients of the objective and of the Lagrangian, and the reach. Returns the objective's
    /// steepest slope, and the strongest pull of a nonlinear constraint: its multiplier times its reach.
    #[inline(always)]
    fn add_gradients<S: Simd>(&mut self, simd: S, standard: &Standard<'_, F>, point: &Point<F>) -> (F, F) {
        let (Standard { description, scales, .. }, n) = (standard, self.x.len());
        let (gradient, residual, terms) = (&mut self.gradient[..n], &mut self.residual[..n], &mut self.terms[..n]);
        let (weights, multipliers) = self.multipliers.split_at(description.objectives);
        gradient.fill(F::ZERO);
        point.gradient(0).add_to(F::ONE, gradient);
        let first_weight = weights[0];
        in_packs!(simd, n, |at| {
            let term = at.get(gradient) * first_weight;
            let term = if first_weight == F::ZERO { pack::Pack::splat(at.0, F::ZERO) } else { term };
            at.set(gradient, term);
            at.set(terms, term.abs());
        });
        let (mut reach, mut far_reach) = (F::ZERO, F::ZERO);
        for (i, &weight) in weights.iter().enumerate().filter(|(_, w)| **w != F::ZERO) {
            if i > 0 {
                point.normal(description, i).add_with_sizes(simd, weight, gradient, terms);
            }
            reach += weight.abs() * scales.reach[i];
            far_reach += weight.abs() * standard.far_reach()[i];
        }
        self.reach = larger(reach, far_reach);
        let [steepest] = in_packs!(simd, n, |at, most: largest| {
            at.set(residual, at.get(gradient));
            most = most.max(at.get(terms).is_finite().then(at.get(terms)));
        });

        let mut strongest = F::ZERO;
        for (entry, &multiplier) in (weights.len()..).zip(multipliers).filter(|(_, m)| **m != F::ZERO) {
            point.normal(description, entry).add_with_sizes(simd, -multiplier, residual, terms);
            strongest = scales.reach.get(entry).map_or(strongest, |&reach| larger(strongest, multiplier.abs() * reach));
        }
        (steepest, strongest)
    }

    /// Gives the bounds the part of the residual that they can hold, and measures the rest. Returns the largest
    /// entry as a multiple of what is allowed, and the most that reaching a bound exactly would be worth.
    #[inline(always)]
    fn judge_residual<S: Simd>(&mut self, simd: S, standard: &Standard<'_, F>, steepest: F) -> (F, F) {
        let (Standard { description, scales, tolerances, noise }, n) = (standard, self.x.len());
        let (residuals, bound_multipliers) = (&mut self.residual[..n], &mut self.bound_multipliers[..n]);
        let (gradient, terms, most_slope) = (&self.gradient[..n], &self.terms[..n], &scales.most_slope[..n]);
        let (lower, upper, sizes) = (&description.lower[..n], &description.upper[..n], &scales.sizes[..n]);
        let floor = tolerances.optimality * smaller(F::ONE, self.reach);
        let (most_terms, nearness) = (F::of(MOST_CANCELLATION) * steepest, standard.nearness());
        let [slackness, total, stationarity, unsteadiness] =
            in_packs!(simd, n, |at, slackness: largest, total: sum, stationarity: largest, unsteadiness: largest| {
                let (x, lower, upper, size) = (at.get(&self.x), at.get(lower), at.get(upper), at.get(sizes));
                let (residual, is_fixed) = (at.get(residuals), lower.equals(upper));
                let slack = residual.is_above(F::ZERO).select(x - lower, upper - x);
                let is_held =
                    is_fixed | slack.is_at_most(size.min(upper - lower) * nearness) & residual.equals(residual);
                let (held, left) = (is_held.then(residual), is_held.select(F::ZERO, residual));
                at.set(bound_multipliers, held);
                at.set(residuals, left);
                let is_short = slack.is_above(size * (F::of(ROUNDING) * F::EPSILON)) & !is_fixed;
                slackness = slackness.max(is_short.then((held * slack).abs()));

                // Dividing by |x| keeps a slope that fades only as x runs away, like that of log x, from passing.
                let mut floor = size.max(F::ONE).dividing(floor);
                if !description.is_quadratic {
                    let fallen = (floor * F::of(FALLEN.1)).max(at.get(most_slope) * F::of(FALLEN.0));
                    floor = at.get(gradient).equals(F::ZERO).select(floor, floor.min(fallen));
                }
                let terms = at.get(terms);
                let mut allowed = terms.is_below(most_terms).select(terms, most_terms) * tolerances.optimality + floor;
                if let Some(noise) = noise {
                    allowed = allowed + at.get(noise);
                }
                let (left, is_zero) = (left.abs(), left.equals(F::ZERO));
                let ratio = left / allowed;
                (total, stationarity) = (total + left, stationarity.max(left));
                unsteadiness =
                    unsteadiness.max(is_zero.select(F::ZERO, ratio.equals(ratio).select(ratio, F::INFINITY)));
            });
        self.stationarity = if total.is_nan() { total } else { stationarity };
        (unsteadiness, slackness)
    }
}

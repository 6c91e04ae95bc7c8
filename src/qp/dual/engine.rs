//! The dual active-set method of Goldfarb and Idnani (1983), for `minimise gᵀx + ½ xᵀBx` with `B`
//! positive definite and held as [`Conjugate`] directions.
//!
//! `x` is always the minimiser on the active constraints, with multipliers of the right sign:
//! `g + Bx = Σ λₖ aₖ`. Each pivot takes a violated constraint and moves `x` and `λ` until it holds,
//! dropping any active one whose multiplier reaches zero on the way. The objective rises at every
//! pivot, so no active set comes twice.
//!
//! Constraints `0..n` are the bounds, and `n..n + m` the rows.

use serde::{Deserialize, Serialize};

use super::pricing::Prices;
use super::side::Side;
use crate::ad::Real;
use crate::linalg::{Conjugate, Panel, Row, axpy, in_packs, norm_max, pack, refill, with_packs};
use crate::problem::Interrupt;
use crate::qp::constraints::Constraints;

/// A constraint is violated if it is out by more than this many times ε of the size of its terms.
const ROUNDING: f64 = 8.0;

/// How often a solve looks again at the implied constraints: a limit, because rounding could make that cycle.
const MOST_REVIEWS: u32 = 3;

/// A normal depends on the active ones if less than this part of it lies outside their span (ε^⅔).
pub(super) fn dependence<F: Real>() -> F {
    F::by_precision(2.4e-5, 3.7e-11)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Optimal,
    /// [`Engine::ray`] proves it.
    Infeasible,
    /// Rounding keeps the pivots from ending, or has overflowed; or the run has been interrupted.
    Stuck,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Engine<F: Real> {
    pub factor: Conjugate<F>,
    pub x: Vec<F>,
    /// The data are exact only to ε of variables this large: those from which `x` is a step.
    pub magnitude: F,
    /// The distance outside a constraint that the caller accepts where less cannot be had.
    pub tolerance: F,
    pub pivots: u64,
    /// The active constraints, in the factor's order, and their multipliers.
    pub(super) active: Vec<usize>,
    multipliers: Vec<F>,
    pub(super) sides: Vec<Side>,
    /// Whether any side may be `Implied`.
    has_implied: bool,
    /// The length of each normal.
    pub(super) lengths: Vec<F>,
    /// `x = Z coordinates`, when `are_coordinates_fresh`.
    coordinates: Vec<F>,
    are_coordinates_fresh: bool,
    activity: Vec<F>,
    pub(super) image: Vec<F>,
    pub(super) direction: Vec<F>,
    dual_direction: Vec<F>,
    /// The constraint that is entering, and its side.
    entering: (usize, Side),
    /// Memory that holds nothing between calls.
    #[serde(skip)]
    pub(super) waiting: Vec<(usize, Side)>,
    #[serde(skip)]
    pub(super) panel: Panel<F>,
}

impl<F: Real> Engine<F> {
    /// Sizes the memory for `m` rows and the metric in `factor`, with nothing active.
    pub fn reset(&mut self, m: usize) {
        let n = self.factor.z.rows();
        self.factor.clear(n);
        refill(&mut self.x, n, F::ZERO);
        for vector in [&mut self.coordinates, &mut self.image, &mut self.direction, &mut self.dual_direction] {
            vector.resize(n, F::ZERO);
        }
        self.waiting.clear();
        self.waiting.reserve(n + m);
        self.panel.reset(n);
        refill(&mut self.sides, n + m, Side::Free);
        refill(&mut self.lengths, n + m, F::ONE);
        self.activity.resize(m, F::ZERO);
        self.active.clear();
        self.active.reserve(n);
        self.multipliers.clear();
        self.multipliers.reserve(n);
        (self.magnitude, self.tolerance) = (F::ZERO, F::ZERO);
        (self.are_coordinates_fresh, self.has_implied) = (false, false);
    }

    /// Begins a solve from the active set: finds its minimiser, after dropping the constraints whose
    /// multipliers have the wrong sign. Only the rows must be as they were loaded.
    pub fn start(&mut self, gradient: &[F], constraints: Constraints<'_, F>, interrupt: &Interrupt) {
        self.free_implied();
        self.factor.image(Row::Dense(gradient), &mut self.image);
        for k in (0..self.active.len()).rev() {
            let (index, (lower, upper)) = (self.active[k], range(constraints, self.active[k]));
            self.sides[index] = match self.sides[index] {
                _ if lower == upper => Side::Both,
                Side::Upper if upper.is_finite() => Side::Upper,
                Side::Lower | Side::Both if lower.is_finite() => Side::Lower,
                _ => Side::Free,
            };
            if self.sides[index] == Side::Free {
                self.factor.remove(k, &mut self.image);
                self.active.remove(k);
            }
        }
        loop {
            self.minimise_on_active(constraints);
            let mut worst = (None, F::ZERO);
            for (k, (&index, &multiplier)) in self.active.iter().zip(&self.multipliers).enumerate() {
                let wrongness = -self.sides[index].sign::<F>() * multiplier;
                if wrongness > F::ZERO && wrongness * self.lengths[index] > worst.1 {
                    worst = (Some(k), wrongness * self.lengths[index]);
                }
            }
            let Some(k) = worst.0.filter(|_| !interrupt.is_due()) else { break };
            self.drop(k);
        }
        self.place(constraints);
    }

    fn free_implied(&mut self) {
        if std::mem::take(&mut self.has_implied) {
            self.sides.iter_mut().filter(|side| **side == Side::Implied).for_each(|side| *side = Side::Free);
        }
    }

    /// The coordinates and multipliers of the minimiser, from the gradient's image.
    fn minimise_on_active(&mut self, constraints: Constraints<'_, F>) {
        let (q, n) = (self.active.len(), self.coordinates.len());
        let (coordinates, image) = (&mut self.coordinates[..], &self.image[..n]);
        with_packs!(|simd| in_packs!(simd, n, |at| at.set(coordinates, at.get(image) * -F::ONE)));
        let held = &mut coordinates[..q];
        for (coordinate, &index) in held.iter_mut().zip(&self.active) {
            *coordinate = bound(constraints, index, self.sides[index]);
        }
        self.factor.r.solve_transposed(held);
        self.multipliers.clear();
        self.multipliers.extend(held.iter().zip(image).map(|(&u, &g)| u + g));
        self.factor.r.solve(&mut self.multipliers);
    }

    /// `x = Z coordinates`, exactly on its active bounds.
    fn place(&mut self, constraints: Constraints<'_, F>) {
        self.factor.z.multiply_transposed(0, &self.coordinates, &mut self.x);
        for &j in self.active.iter().filter(|&&index| index < constraints.lower.len()) {
            self.x[j] = bound(constraints, j, self.sides[j]);
        }
        self.are_coordinates_fresh = true;
    }

    /// Starts, and pivots to the end.
    pub fn solve(&mut self, gradient: &[F], constraints: Constraints<'_, F>, interrupt: &Interrupt) -> Outcome {
        self.start(gradient, constraints, interrupt);
        let (mut reviewed, mut reviews) = (self.pivots, 0);
        for _ in (0..50 + 5 * self.sides.len()).take_while(|_| !interrupt.is_due()) {
            match self.pivot(constraints) {
                // What implied a constraint may since have been dropped.
                Some(Outcome::Optimal) if self.pivots > reviewed && reviews < MOST_REVIEWS && self.has_implied => {
                    (reviewed, reviews) = (self.pivots, reviews + 1);
                    self.free_implied();
                }
                Some(Outcome::Optimal) => return self.finish(gradient, constraints),
                Some(outcome) => return outcome,
                None => {}
            }
        }
        Outcome::Stuck
    }

    /// Computes the optimum afresh, free of the rounding that the pivots have gathered.
    pub fn finish(&mut self, gradient: &[F], constraints: Constraints<'_, F>) -> Outcome {
        if !self.are_coordinates_fresh {
            self.factor.image(Row::Dense(gradient), &mut self.image);
            self.minimise_on_active(constraints);
            self.place(constraints);
        }
        if with_packs!(|simd| pack::dot(simd, &self.x, &self.x)) < F::INFINITY {
            Outcome::Optimal
        } else {
            Outcome::Stuck
        }
    }

    /// Brings in the most violated constraint. `None` if there is more to do.
    pub fn pivot(&mut self, constraints: Constraints<'_, F>) -> Option<Outcome> {
        let Some((index, side, mut shortfall)) = self.most_violated(constraints) else { return Some(Outcome::Optimal) };
        let (sign, mut multiplier) = (side.sign::<F>(), F::ZERO);
        self.entering = (index, side);
        self.take_image(constraints, index);
        loop {
            let q = self.active.len();
            self.dual_direction[..q].copy_from_slice(&self.image[..q]);
            self.factor.r.solve(&mut self.dual_direction[..q]);
            let square = self.free_part();
            if square == F::ZERO {
                shortfall = shortfall.min(self.implied_shortfall(constraints));
            }
            if square == F::ZERO && multiplier == F::ZERO && shortfall <= self.leeway() {
                (self.sides[index], self.has_implied) = (Side::Implied, true);
                return None;
            }
            let (blocking, partial) = self.first_to_leave(sign);
            let full = if square > F::ZERO { shortfall / square } else { F::INFINITY };
            let length = full.min(partial);
            if !length.is_finite() {
                if square == F::ZERO && shortfall <= self.tolerance * self.lengths[index].min(F::ONE) {
                    // The multipliers that were traded for this one's go back.
                    axpy(multiplier, &self.dual_direction[..q], &mut self.multipliers);
                    (self.sides[index], self.has_implied) = (Side::Implied, true);
                    return None;
                }
                return Some(if square == F::ZERO { Outcome::Infeasible } else { Outcome::Stuck });
            }

            self.are_coordinates_fresh = false;
            multiplier += sign * length;
            shortfall -= length * square;
            with_packs!(|simd| {
                pack::axpy(simd, -sign * length, &self.dual_direction, &mut self.multipliers);
                if square > F::ZERO {
                    pack::axpy(simd, sign * length, &self.direction, &mut self.x);
                }
            });
            if partial < full {
                self.drop(blocking);
                continue;
            }
            self.factor.push(&mut self.image, &self.direction);
            let (lower, upper) = range(constraints, index);
            self.sides[index] = if lower == upper { Side::Both } else { side };
            self.active.push(index);
            self.multipliers.push(multiplier);
            self.pivots += 1;
            return None;
        }
    }

    /// The inactive constraint that `x` is farthest outside, its side, and the shortfall.
    fn most_violated(&mut self, constraints: Constraints<'_, F>) -> Option<(usize, Side, F)> {
        constraints.rows.multiply(&self.x, &mut self.activity);
        let Self { x, activity, lengths, sides, .. } = self;
        Prices { constraints, x, activity, lengths, sides }.most_violated(F::of(ROUNDING) * F::EPSILON)
    }

    /// The active inequality whose multiplier first reaches zero, and the step at which it does.
    fn first_to_leave(&self, sign: F) -> (usize, F) {
        let negligible = dependence::<F>() * self.lengths[self.entering.0];
        let mut first = (0, F::INFINITY);
        let parts = self.dual_direction.iter().zip(&self.multipliers);
        for (k, (&index, (&part, &multiplier))) in self.active.iter().zip(parts).enumerate() {
            let side = self.sides[index].sign::<F>();
            let (rate, left) = (sign * side * part, side * multiplier);
            // One branch, seldom taken, instead of one on a sign that cannot be predicted.
            if (rate * self.lengths[index] > negligible) & (left < first.1 * rate) {
                first = (k, left.max(F::ZERO) / rate);
            }
        }
        first
    }

    /// The shortfall of an entering constraint that the active ones determine, from their bounds alone.
    /// `x` carries the rounding of the farthest point that it has been to, and so proves nothing.
    fn implied_shortfall(&self, constraints: Constraints<'_, F>) -> F {
        let (index, side) = self.entering;
        let parts = self.active.iter().zip(&self.dual_direction);
        let value: F = parts.map(|(&k, &part)| part * bound(constraints, k, self.sides[k])).sum();
        side.sign::<F>() * (bound(constraints, index, side) - value)
    }

    /// The shortfall that rounding explains in a constraint that the active ones determine.
    fn leeway(&self) -> F {
        let parts =
            self.active.iter().zip(&self.dual_direction).map(|(&index, &part)| part.abs() * self.lengths[index]);
        let length = self.lengths[self.entering.0];
        // A set that is itself nearly dependent must not excuse everything.
        let spread = (length + parts.sum()).min(length / dependence::<F>().sqrt());
        F::of(8.0 * ROUNDING) * F::EPSILON * spread * (self.magnitude + norm_max(&self.x))
    }

    fn drop(&mut self, k: usize) {
        self.factor.remove(k, &mut self.image);
        self.sides[self.active.remove(k)] = Side::Free;
        self.multipliers.remove(k);
        self.pivots += 1;
    }

    pub(super) fn take_image(&mut self, constraints: Constraints<'_, F>, index: usize) {
        with_normal(constraints, index, |normal| self.factor.image(normal, &mut self.image));
    }

    /// `‖Z₂ᵀa‖²` from the image of `a`, and the direction; zero if `a` depends on the active normals.
    #[inline]
    pub(super) fn free_part(&mut self) -> F {
        self.factor.free_part(&self.image, dependence(), &mut self.direction)
    }

    /// The active constraints with their multipliers.
    pub fn active(&self) -> impl Iterator<Item = (usize, F)> {
        self.active.iter().copied().zip(self.multipliers.iter().copied())
    }

    /// `Z⁻¹x`, after an optimal ending.
    pub fn coordinates(&self) -> &[F] {
        &self.coordinates
    }

    /// After an infeasible ending, the proof (Farkas): constraints with weights whose normals add up
    /// to zero while their bounds, the lower for a positive weight, add up to more.
    pub fn ray(&self) -> impl Iterator<Item = (usize, F)> {
        let (index, sign) = (self.entering.0, self.entering.1.sign::<F>());
        let negligible = dependence::<F>() * self.lengths[index];
        let parts = self.active.iter().zip(&self.dual_direction).map(move |(&k, &part)| (k, -sign * part));
        parts.filter(move |&(k, weight)| weight.abs() * self.lengths[k] > negligible).chain([(index, sign)])
    }

    /// The rows' weights in that proof, the slightest too. If the variables and rows have `units`, the weights
    /// are for the user's rows.
    pub fn farkas_multipliers(&self, units: &[F]) -> Vec<F> {
        let (n, sign, mut multipliers) =
            (self.x.len(), self.entering.1.sign::<F>(), vec![F::ZERO; self.activity.len()]);
        let parts = self.active.iter().zip(&self.dual_direction).map(|(&index, &part)| (index, -sign * part));
        for (index, weight) in parts.chain([(self.entering.0, sign)]).filter(|part| part.0 >= n) {
            multipliers[index - n] = weight / units.get(index).copied().unwrap_or(F::ONE);
        }
        multipliers
    }

    /// After an infeasible ending: the constraint that could not enter, and by how much it is missed.
    pub fn shortfall(&self, constraints: Constraints<'_, F>) -> (usize, F) {
        (self.entering.0, self.implied_shortfall(constraints))
    }

    /// Widens the tolerance, so that such a shortfall is accepted.
    pub fn tolerate(&mut self, index: usize, shortfall: F) {
        let length = self.lengths[index].min(F::ONE).max(F::min_positive_value());
        self.tolerance = F::of(2.0) * self.tolerance.max(shortfall / length);
    }
}

/// Lends the normal of a constraint.
#[inline]
pub(super) fn with_normal<F: Real>(constraints: Constraints<'_, F>, index: usize, take: impl FnOnce(Row<'_, F>)) {
    match index.checked_sub(constraints.lower.len()) {
        Some(row) => take(constraints.rows.row(row)),
        None => take(Row::Sparse(&[index as u32], &[F::ONE])),
    }
}

/// The bounds of a constraint.
#[inline]
pub fn range<F: Real>(constraints: Constraints<'_, F>, index: usize) -> (F, F) {
    constraints.range(index)
}

#[inline]
fn bound<F: Real>(constraints: Constraints<'_, F>, index: usize, side: Side) -> F {
    let (lower, upper) = range(constraints, index);
    if side == Side::Upper { upper } else { lower }
}

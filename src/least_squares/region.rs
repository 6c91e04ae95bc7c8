//! The trust region `|D d| ≤ radius`, and how it follows the steps' success (Moré's sections 6 and 7).

use serde::{Deserialize, Serialize};

use crate::ad::Real;
use crate::linalg::{larger, refill, smaller};

/// A step is poor or good if it gains less or more than these parts of what was predicted.
pub const POOR: f64 = 0.25;
const GOOD: f64 = 0.75;

/// The most that the radius grows by in one step.
const MOST_GROWTH: f64 = 100.0;

/// A unit is stale when it is this many times its column's length.
const STALE: f64 = 10.0;

/// What the model says of a step.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Step<F> {
    /// The multiplier `λ` of the trust region.
    pub damping: F,
    /// `|D d|` before the bounds cut the step, and `−d ln|D d| / dλ` there.
    pub length: F,
    pub sensitivity: F,
    /// `gᵀd`, and the predicted decrease with and without the second-order term.
    pub slope: F,
    pub decrease: F,
    pub straight_decrease: F,
}

impl<F: Real> Step<F> {
    /// The damping for a step of length `radius`, by Newton's method on `1 / |D d|`, which is nearly linear.
    pub fn damping_for(&self, radius: F) -> F {
        self.damping + (self.length / radius - F::ONE) / self.sensitivity
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Region<F> {
    /// The diagonal of `D`. It is zero for a variable that has had no effect yet.
    pub units: Vec<F>,
    pub radius: F,
}

impl<F: Real> Region<F> {
    /// Takes the units from these columns, or from the user's scales if there are any. The first step may be as long
    /// as `x`, or as the residuals, which is what it takes to remove them if the columns are far from parallel.
    pub fn reset(&mut self, scales: &[F], lengths: &[F], x: &[F], cost: F) {
        refill(&mut self.units, x.len(), F::ZERO);
        self.follow(scales, lengths);
        self.radius = larger(self.length(x), (cost + cost).sqrt());
    }

    /// Takes in the columns at a new iterate. Units never fall, so that a variable whose effect fades cannot run off.
    pub fn follow(&mut self, scales: &[F], lengths: &[F]) {
        let effect = scales.iter().zip(lengths).fold(F::ZERO, |most, (&scale, &length)| larger(most, scale * length));
        for (j, unit) in self.units.iter_mut().enumerate() {
            *unit = larger(*unit, scales.get(j).map_or(lengths[j], |&scale| effect / scale));
        }
    }

    /// Whether some unit is far above its column's length, and so holds its variable back.
    pub fn is_stale(&self, lengths: &[F]) -> bool {
        self.units.iter().zip(lengths).any(|(&unit, &length)| length > F::ZERO && unit > F::of(STALE) * length)
    }

    /// `|D d|`.
    pub fn length(&self, d: &[F]) -> F {
        F::of(d.iter().zip(&self.units).map(|(&entry, &unit)| (entry * unit).widen().powi(2)).sum::<f64>().sqrt())
    }

    /// Adapts the radius to a step that gained `ratio` times the prediction, which is NaN if the step failed.
    pub fn adapt(&mut self, step: &Step<F>, ratio: F) {
        let (tenth, half) = (F::of(0.1), F::of(0.5));
        if !(ratio >= F::of(POOR)) {
            // The least of the parabola through what is known along the step.
            let part = if ratio >= F::ZERO { half } else { half * step.slope / (step.slope + ratio * step.decrease) };
            self.radius = smaller(half, larger(tenth, part)) * smaller(step.length, self.radius + self.radius);
        } else if ratio > F::of(GOOD) || step.damping == F::ZERO {
            // Along nearly parallel columns the solution may be 10¹² radii away, too far to reach by doubling. So the
            // radius grows to where the model's error, if it is of second order, would be a tenth.
            let growth = (tenth / (F::ONE - ratio).abs()).sqrt();
            self.radius = smaller(F::of(MOST_GROWTH), larger(F::of(2.0), growth)) * step.length;
        } else {
            self.radius = smaller(self.radius, step.length + step.length);
        }
    }
}

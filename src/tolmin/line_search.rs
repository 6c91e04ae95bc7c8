//! Powell's line search on `φ(a) = f(x + a d) − f(x)`, whose slope `s(0)` is negative.
//!
//! A step is accepted when, from a base point `b` that is at first 0,
//!
//! ```text
//! φ(a) < φ(b) + 0.1 (a − b) s(b)      and      s(a) ≥ 0.7 s(b).
//! ```
//!
//! The search extrapolates until it has a bracket or meets a constraint, and then interpolates. It
//! only proposes lengths; the caller evaluates.

use crate::ad::Real;

/// The part of the fall that the slope predicts which a step must achieve.
const SUFFICIENT_FALL: f64 = 0.1;
/// The slope must have risen to this part of the base point's.
const SUFFICIENT_RISE: f64 = 0.7;
/// A point where this part of the first slope remains may become the base point.
const STILL_STEEP: f64 = 0.5;
/// The most by which one trial lengthens or shortens the step.
const GREATEST_RATIO: f64 = 10.0;
/// A bracket whose lower end is this part of its upper is not worth another trial.
const NARROW: f64 = 0.9;

/// A trial. Both numbers are NaN where the function or its gradient is not finite.
#[derive(Clone, Copy, Debug)]
pub struct Sample<F> {
    pub length: F,
    pub change: F,
    /// NaN if the gradient was not taken.
    pub slope: F,
}

/// What is known along the line.
#[derive(Debug)]
pub struct LineSearch<F> {
    first_slope: F,
    shortest: F,
    longest: F,
    noise: F,
    trials: usize,
    base: Sample<F>,
    low: Sample<F>,
    high: Option<Sample<F>>,
    /// The trial of least value, which may be the origin.
    pub best: Sample<F>,
}

impl<F: Real> LineSearch<F> {
    /// A search among lengths from `shortest` to `longest`, where values may be in error by `noise`.
    pub fn new(slope: F, shortest: F, longest: F, noise: F) -> Self {
        let origin = Sample { length: F::ZERO, change: F::ZERO, slope };
        let (base, low, best) = (origin, origin, origin);
        Self { first_slope: slope, shortest, longest, noise, trials: 0, base, low, high: None, best }
    }

    /// The first length to try.
    pub fn first(&self) -> F {
        F::ONE.max(self.shortest).min(self.longest)
    }

    /// Whether a trial with this change could be the best, so that its gradient must be known.
    pub fn is_promising(&self, change: F) -> bool {
        change <= self.best.change + self.noise
    }

    /// Takes in a trial, and proposes the next length unless the search is over.
    pub fn record(&mut self, mut trial: Sample<F>) -> Option<F> {
        // Near a minimum the change is lost in rounding errors long before the slopes are.
        let by_slopes = trial.length * (self.first_slope + trial.slope) / F::of(2.0);
        if (trial.change - by_slopes).abs() <= self.noise {
            trial.change = by_slopes;
        }
        self.trials += 1;
        let is_tied = trial.change == self.best.change && trial.slope.abs() < self.best.slope.abs();
        if trial.slope.is_finite() && (trial.change < self.best.change || is_tied) {
            self.best = trial;
        }

        let base = self.base;
        if trial.change < base.change + F::of(SUFFICIENT_FALL) * (trial.length - base.length) * base.slope {
            if trial.slope >= F::of(SUFFICIENT_RISE) * base.slope {
                return None;
            }
            self.low = trial;
        } else if self.high.is_none()
            && trial.change <= base.change
            && trial.slope <= F::of(STILL_STEEP) * self.first_slope
        {
            (self.base, self.low) = (trial, trial);
        } else {
            self.high = Some(trial);
        }
        match self.high {
            None => self.extrapolate(trial),
            Some(high) => self.interpolate(self.low, high),
        }
    }

    /// Towards the zero of the secant of the slopes.
    fn extrapolate(&self, trial: Sample<F>) -> Option<F> {
        let (first, most) = (self.first_slope, F::of(GREATEST_RATIO));
        let ratio = if trial.slope > first { most.min(first / (first - trial.slope)) } else { most };
        (trial.length < self.longest).then(|| self.longest.min(trial.length * ratio))
    }

    /// The zero of a model of the slope that is linear on each half of the bracket.
    fn interpolate(&self, low: Sample<F>, high: Sample<F>) -> Option<F> {
        let (width, two, least) = (high.length - low.length, F::of(2.0), F::of(GREATEST_RATIO).recip());
        let mean = (high.change - low.change) / width;
        let last = if high.slope.is_nan() { two * mean - low.slope } else { high.slope };
        let middle = two * mean - (low.slope + last) / two;
        let part = if !middle.is_finite() {
            // Where the function is not defined, halving loses least if the edge is close.
            if self.trials == 1 || low.length > F::ZERO { two.recip() } else { least }
        } else if low.length == F::ZERO && self.trials > 1 {
            least
        } else if middle >= F::ZERO {
            least.max(low.slope / (low.slope - middle) / two)
        } else {
            (last / two - middle) / (last - middle)
        };
        let next = low.length + part.max(least).min(F::ONE - least) * width;
        (low.length < F::of(NARROW) * high.length && next >= self.shortest).then_some(next)
    }
}

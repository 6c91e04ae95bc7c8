//! A step that satisfies the strong conditions of Wolfe (1969), or reaches a bound with enough decrease.
//!
//! The search brackets and then interpolates, as in Nocedal and Wright (2006), Algorithms 3.5 and 3.6.
//! Where the change of the objective is lost in rounding, the slope alone decides (Hager and Zhang 2005).

use serde::{Deserialize, Serialize};

use super::direction::Direction;
use super::model::Model;
use super::objective::{differentiate, write_gradient};
use super::ratio::Block;
use crate::ad::Real;
use crate::linalg::{assign, refill};
use crate::problem::Point;
use crate::run::{Flow, Run};

/// The share of the predicted decrease that a step must achieve.
const DECREASE: f64 = 1e-4;
/// Each trial beyond the last goes at most this many times as far.
const MOST_GROWTH: f64 = 10.0;
/// Each trial within a bracket keeps this share of it from either end.
const MARGIN: f64 = 0.1;
const MOST_TRIALS: usize = 40;

/// The line to search along.
#[derive(Clone, Copy)]
pub struct Line<'a, F> {
    pub x: &'a [F],
    pub direction: &'a Direction<F>,
    pub slope: F,
    pub block: Option<Block<F>>,
    /// The search may end when the slope is this share of the first.
    pub tolerance: F,
}

/// The objective and its slope after a step; NaN if unknown.
#[derive(Clone, Copy)]
struct Sample<F> {
    step: F,
    value: F,
    slope: F,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct LineSearch<F> {
    trial: Point<F>,
    x: Vec<F>,
    gradient: Vec<F>,
}

impl<F: Real> LineSearch<F> {
    pub fn reset(&mut self, run: &Run<'_, F>, model: &Model<F>, start: &[F]) {
        self.trial.reset(run.description, start);
        refill(&mut self.gradient, model.variables(), F::ZERO);
    }

    /// Moves `point` along the line, and returns the step; `None` if no step lowers the objective.
    pub fn search(
        &mut self,
        run: &mut Run<'_, F>,
        model: &Model<F>,
        line: Line<'_, F>,
        point: &mut Point<F>,
    ) -> Flow<Option<F>> {
        let first = Sample { step: F::ZERO, value: point.values[0], slope: line.slope };
        let rounding = F::by_precision(1e-6, 1e-13) * first.value.abs();
        let longest = line.block.map_or(F::INFINITY, |block| block.step);
        let (mut best, mut beyond) = (first, None);
        let mut step = longest.min(F::ONE);
        for _ in 0..MOST_TRIALS {
            let enough = best.value.min(first.value + F::of(DECREASE) * step * first.slope) + rounding;
            let Some(sample) = self.sample(run, model, line, step, enough, point)? else { break };
            let before = best;
            if sample.slope.is_nan() {
                beyond = Some(sample);
            } else {
                std::mem::swap(point, &mut self.trial);
                if sample.slope * (step - best.step) > F::ZERO {
                    beyond = Some(best);
                }
                best = sample;
                if sample.slope.abs() <= -line.tolerance * first.slope || step >= longest && sample.slope < F::ZERO {
                    break;
                }
            }
            step = beyond.map_or_else(|| extrapolate(before, best).min(longest), |beyond| interpolate(best, beyond));
        }
        // A step too short to move the point still makes the variable that blocks it nonbasic.
        Ok((best.step > F::ZERO).then_some(best.step).or((step >= longest).then_some(longest)))
    }

    /// Evaluates after a step, with the slope only if the value is low `enough`. `None` if that is `point` again.
    fn sample(
        &mut self,
        run: &mut Run<'_, F>,
        model: &Model<F>,
        line: Line<'_, F>,
        step: F,
        enough: F,
        point: &Point<F>,
    ) -> Flow<Option<Sample<F>>> {
        assign(&mut self.x, line.x);
        Block::advance(line.block, line.direction, step, &mut self.x);
        model.unscale(&self.x, &mut self.trial.x);
        run.description.clamp(&mut self.trial.x);
        if self.trial.x == point.x {
            return Ok(None);
        }
        let mut sample = Sample { step, value: F::nan(), slope: F::nan() };
        if run.evaluate(&mut self.trial)? {
            if self.trial.values[0] > enough {
                sample.value = self.trial.values[0];
            } else if differentiate(run, &mut self.trial)? {
                write_gradient(&self.trial, model, &mut self.gradient);
                (sample.value, sample.slope) = (self.trial.values[0], line.direction.dot(&self.gradient));
            }
        }
        Ok(Some(sample))
    }
}

/// Where the slope, taken as linear, is zero.
fn secant<F: Real>(a: Sample<F>, b: Sample<F>) -> F {
    a.step + (b.step - a.step) * a.slope / (a.slope - b.slope)
}

fn extrapolate<F: Real>(before: Sample<F>, last: Sample<F>) -> F {
    let farthest = F::of(MOST_GROWTH) * last.step;
    if last.slope > before.slope {
        secant(before, last).max(F::of(1.0 + MARGIN) * last.step).min(farthest)
    } else {
        farthest
    }
}

fn interpolate<F: Real>(best: Sample<F>, beyond: Sample<F>) -> F {
    let width = beyond.step - best.step;
    let share = if beyond.value.is_nan() {
        F::of(0.5)
    } else if beyond.slope.is_nan() {
        // The least point of the parabola through both values, with the slope at the best.
        let fall = -best.slope * width;
        F::of(0.5) * fall / (beyond.value - best.value + fall)
    } else {
        (secant(best, beyond) - best.step) / width
    };
    best.step + width * share.max(F::of(MARGIN)).min(F::of(1.0 - MARGIN))
}

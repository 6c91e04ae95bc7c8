//! One step: the trials of the line search, and the move to the best of them.

use std::mem::swap;

use super::iteration::Memory;
use super::line_search::{LineSearch, Sample};
use super::polytope::{Face, Polytope, last_bits, rounding};
use super::walk::Walk;
use crate::ad::Real;
use crate::linalg::{all_finite, dot, dot_abs, norm_max};
use crate::problem::Derivatives;
use crate::problem::Point;
use crate::run::{Flow, Run};

/// A step is at most this many times the size of the point, so that a run that diverges is seen to.
const LONGEST: f64 = 1e3;

/// The search gives up at this part of its first trial; or at the second, while that trial's length is a guess.
const SHORTEST: (f64, f64) = (1e-12, 1e-30);

/// The outcome of a search.
pub struct Step<F> {
    /// Zero if no trial was better than the iterate.
    pub length: F,
    pub fall: F,
    /// The face that the step met.
    pub face: Option<Face>,
}

/// Writes the gradient at `point` in the solver's units. An infinite entry that presses its variable
/// against a bound, like that of `√x` at 0, becomes a large one. False if any other is not finite.
pub fn scale_gradient<F: Real>(polytope: &Polytope<F>, point: &Point<F>, gradient: &mut [F]) -> bool {
    let (units, m) = (polytope.variable_units(), polytope.rows.rows());
    gradient.iter_mut().zip(point.jacobian.row(0)).zip(units).for_each(|((g, &given), &unit)| *g = given * unit);
    if all_finite(gradient) {
        return true;
    }
    let finite = gradient.iter().filter(|g| g.is_finite()).fold(F::ZERO, |most, g| most.max(g.abs()));
    let large = if finite > F::ZERO { finite / F::EPSILON.sqrt() } else { F::ONE };
    for (j, g) in gradient.iter_mut().enumerate().filter(|(_, g)| !g.is_finite()) {
        let is_pressed = g.is_infinite() && point.x[j] / units[j] == polytope.limit(Face::towards(m + j, -*g));
        if !(is_pressed || polytope.is_equality(m + j)) {
            return false;
        }
        *g = if is_pressed { large.copysign(*g) } else { F::ZERO };
    }
    all_finite(gradient)
}

impl<F: Real> Memory<F> {
    /// Searches along the direction, and leaves the best trial in `best`.
    pub(super) fn search(&mut self, run: &mut Run<'_, F>) -> Flow<Step<F>> {
        let Walk { polytope, nearness, active, direction, x } = &self.walk;
        let far = if direction.closing.is_some() { F::ONE } else { self.walk.length_for(F::of(LONGEST)) };
        let block = direction.block(polytope, nearness, active, |index| !polytope.is_equality(index));
        let block = block.filter(|block| block.length <= far);
        let longest = block.map_or(far, |block| block.length);
        let face_at = |length: F| block.filter(|block| block.length == length).map(|block| block.face);
        let unseen = x.iter().zip(&direction.d).map(|(&x, &d)| (x / d).abs()).fold(F::INFINITY, F::min);
        let least_part = F::of(if self.scaling.is_known() { SHORTEST.0 } else { SHORTEST.1 });
        let shortest = (last_bits::<F>() * unseen).max(least_part * longest.min(F::ONE));
        // Values cannot judge a step to a face that is only rounding errors away.
        let noise = if longest <= self.walk.length_for(rounding()) { F::INFINITY } else { self.noise() };

        let mut search = LineSearch::new(direction.slope(), shortest, longest, noise);
        let mut next = Some(search.first());
        while let Some(length) = next {
            self.walk.look(run.description, length, face_at(length), &mut self.trial.x);
            let sample = self.sample(run, length, &search)?;
            next = search.record(sample);
            if search.best.length == length {
                swap(&mut self.best, &mut self.trial);
            }
        }
        let Sample { length, change, .. } = search.best;
        Ok(Step { length, fall: -change, face: face_at(length) })
    }

    /// Moves to the best trial, which is `length` along the direction, and learns from the step.
    pub(super) fn accept(&mut self, length: F) {
        swap(&mut self.current, &mut self.best);
        swap(&mut self.gradient, &mut self.other_gradient);
        scale_gradient(&self.walk.polytope, &self.current, &mut self.gradient);
        self.walk.follow(&self.current.x);

        if self.walk.direction.closing.is_some() {
            return;
        }
        let y = &mut self.other_gradient;
        y.iter_mut().zip(&self.gradient).for_each(|(y, &g)| *y = g - *y);
        // Forward and central differences disagree by more than a short step changes the gradient.
        let is_comparable = self.current.is_rough == self.best.is_rough;
        if !(is_comparable && self.scaling.update(&mut self.walk.active, &mut self.walk.direction, length, y)) {
            self.counts.skipped_updates += 1;
        }
    }

    /// The likely rounding error of the objective, from the sizes of the terms of its quadratic model.
    pub(super) fn noise(&self) -> F {
        let x = &self.walk.x;
        let curved = if self.scaling.is_known() { (norm_max(x) / self.scaling.length).powi(2) } else { F::ZERO };
        rounding::<F>() * (self.objective().abs() + dot_abs(&self.gradient, x)) + F::EPSILON * curved
    }

    /// Writes the trial's gradient into `other_gradient`, and says whether it can be used.
    pub(super) fn differentiate_trial(&mut self, run: &mut Run<'_, F>) -> Flow<bool> {
        run.differentiate(&mut self.trial)?;
        // Far beyond the minimum along a line, the slopes say nothing of the units.
        if self.trial.values[0] <= self.objective() {
            self.evidence.note(&self.trial);
        }
        Ok(scale_gradient(&self.walk.polytope, &self.trial, &mut self.other_gradient))
    }

    fn sample(&mut self, run: &mut Run<'_, F>, length: F, search: &LineSearch<F>) -> Flow<Sample<F>> {
        let undefined = Sample { length, change: F::nan(), slope: F::nan() };
        if !(self.walk.admits(run.description, &self.trial.x) && run.evaluate(&mut self.trial)?) {
            return Ok(undefined);
        }
        let change = self.trial.values[0] - self.objective();
        if run.description.derivatives == Derivatives::None && !search.is_promising(change) {
            return Ok(Sample { change, ..undefined });
        }
        if !self.differentiate_trial(run)? {
            return Ok(undefined);
        }
        // s(0) + yᵀd is free of the large terms along the active normals, which cancel in gᵀd.
        self.other_gradient.iter_mut().zip(&self.gradient).for_each(|(y, &g)| *y -= g);
        let direction = &self.walk.direction;
        Ok(Sample { length, change, slope: direction.slope() + dot(&self.other_gradient, &direction.d) })
    }
}

//! The step: the least of the model within the trust region and the bounds.
//!
//! The damping `λ` that fits the step to the region is found by Hebden's iteration, with the safeguards of Moré's
//! section 5. With that damping, the model is then lowered within the bounds by projected searches, each of which holds
//! more variables (Moré and Toraldo 1991). The next iteration releases those that the gradient no longer presses.

use serde::{Deserialize, Serialize};

use super::model::Model;
use super::region::{Region, Step};
use crate::ad::Real;
use crate::linalg::{dot, larger, refill, scale, smaller};
use crate::problem::{Description, Halt, Interrupt};

/// By what factor a damped step's length may miss the radius, with dense and with sparse factors. Each try costs a
/// factorisation, which for a sparse problem is most of an iteration.
const LEEWAY: [f64; 2] = [1.1, 3.0];

/// The most tries for the damping, and the most projected searches once there is a decrease, likewise.
const MOST_TRIES: [usize; 2] = [30, 12];
const MOST_SEARCHES: [usize; 2] = [30, 6];

/// A projected search halves its step this many times.
const MOST_HALVINGS: usize = 6;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Subproblem<F> {
    pub d: Vec<F>,
    pub held: Vec<bool>,
    /// The last step, from which the next damping is guessed.
    pub step: Step<F>,
    /// The least of the damped model in the free variables, and a point on the way there.
    target: Vec<F>,
    work: Vec<F>,
}

/// What a step is given.
#[derive(Clone, Copy)]
pub struct Setting<'a, F> {
    pub description: &'a Description<F>,
    pub interrupt: &'a Interrupt,
    pub region: &'a Region<F>,
    pub x: &'a [F],
}

impl<F: Real> Setting<'_, F> {
    /// The least and the greatest step of a variable.
    fn range(&self, j: usize) -> (F, F) {
        (self.description.lower[j] - self.x[j], self.description.upper[j] - self.x[j])
    }

    /// Writes `x + d`, exactly on each bound that the step reaches.
    pub fn place(&self, d: &[F], point: &mut Vec<F>) {
        let Description { lower, upper, .. } = self.description;
        point.clear();
        point.extend(d.iter().enumerate().map(|(j, &entry)| match self.range(j) {
            (least, _) if entry <= least => lower[j],
            (_, greatest) if entry >= greatest => upper[j],
            _ => self.x[j] + entry,
        }));
        self.description.clamp(point);
    }
}

impl<F: Real> Subproblem<F> {
    pub fn reset(&mut self, n: usize) {
        [&mut self.d, &mut self.target, &mut self.work].into_iter().for_each(|vector| refill(vector, n, F::ZERO));
        refill(&mut self.held, n, false);
        self.step = Step::default();
    }

    /// Finds the step `d`. The model loses its second-order term if no step can be found with it.
    pub fn solve(&mut self, model: &mut Model<F>, setting: Setting<'_, F>) -> Result<Step<F>, Halt> {
        for (j, held) in self.held.iter_mut().enumerate() {
            let ((least, greatest), slope) = (setting.range(j), model.gradient[j]);
            let is_pressed = least >= F::ZERO && slope >= F::ZERO || greatest <= F::ZERO && slope <= F::ZERO;
            *held = is_pressed || model.lengths[j] < F::min_positive_value();
        }
        self.d.fill(F::ZERO);
        self.target.fill(F::ZERO);
        model.restrict(&self.held, &self.d);
        let mut found = self.fit_region(model, setting)?;
        if found.is_none() && model.is_bent() {
            model.straighten();
            found = self.fit_region(model, setting)?;
        }
        let mut step = found.unwrap_or_default();
        if found.is_some() {
            self.fit_bounds(model, setting, step.damping)?;
        }
        let ((first, second), half) = (model.curvatures(&self.d), F::of(0.5));
        step.slope = dot(&model.gradient, &self.d);
        step.straight_decrease = -step.slope - half * first;
        step.decrease = step.straight_decrease - half * second;
        self.step = step;
        Ok(step)
    }

    /// Finds the damping, and leaves its step in `target`.
    fn fit_region(&mut self, model: &mut Model<F>, setting: Setting<'_, F>) -> Result<Option<Step<F>>, Halt> {
        let (Setting { region, interrupt, .. }, kind) = (setting, usize::from(model.is_sparse()));
        let (radius, leeway) = (region.radius, F::of(LEEWAY[kind]));
        let free = (0..self.d.len()).filter(|&j| !self.held[j]);
        let steepness = free.map(|j| (model.gradient[j] / region.units[j]).widen().powi(2)).sum::<f64>().sqrt();
        let (mut lower, mut upper) = (F::ZERO, F::of(steepness) / radius);
        let mut damping = smaller(larger(F::ZERO, self.step.damping_for(radius)), upper);
        if model.is_sparse() && radius.is_finite() && self.step.damping > F::EPSILON.sqrt() {
            // Newton's guess is too low, and a step that is too long wastes a factorisation.
            damping = larger(
                damping,
                self.step.damping / F::of(if radius > F::of(8.0) * self.step.length { 1e3 } else { 10.0 }),
            );
        }
        let (mut may_be_zero, mut is_indefinite) = (true, false);
        for tries in 1..=MOST_TRIES[kind] {
            may_be_zero &= damping > F::ZERO;
            if !model.minimise((damping, &region.units), &mut self.target, interrupt)? {
                if radius.is_infinite() {
                    break;
                }
                (lower, may_be_zero, is_indefinite) = (damping, false, true);
                damping = larger(F::of(4.0) * damping, F::of(0.1) * upper);
                upper = larger(upper, F::of(4.0) * damping);
                continue;
            }
            let step = self.measure(model, region, damping);
            // With negative curvature the length may never reach the radius, and any step that is found descends.
            let is_long_enough = damping == F::ZERO || leeway * step.length >= radius || is_indefinite && tries > 4;
            if step.length <= leeway * radius && (is_long_enough || tries == MOST_TRIES[kind]) {
                return Ok(Some(step));
            }
            if tries == MOST_TRIES[kind] && step.length.is_finite() {
                scale(radius / step.length, &mut self.target);
                return Ok(Some(Step { length: radius, damping: larger(damping, F::min_positive_value()), ..step }));
            }
            if step.length <= radius {
                upper = damping;
            } else {
                (lower, may_be_zero) = (damping, false);
                upper = larger(upper, F::of(4.0) * if model.is_bent() { damping } else { F::ZERO });
            }
            damping = match step.damping_for(radius) {
                newton if lower < newton && newton <= upper => newton,
                newton if may_be_zero && newton <= F::ZERO => F::ZERO,
                _ => larger(F::of(1e-3) * upper, lower.sqrt() * upper.sqrt()),
            };
        }
        Ok(None)
    }

    /// The length of `target`, and how it changes with the damping.
    fn measure(&mut self, model: &mut Model<F>, region: &Region<F>, damping: F) -> Step<F> {
        let length = region.length(&self.target);
        let direction = |j: usize| region.units[j] * (region.units[j] * self.target[j] / length);
        self.work.iter_mut().enumerate().for_each(|(j, entry)| *entry = direction(j));
        model.solve(&mut self.work);
        let sensitivity = self.work.iter().enumerate().map(|(j, &entry)| entry * direction(j)).sum();
        Step { damping, length, sensitivity, ..Step::default() }
    }

    /// Moves `d` towards `target`, holds the variables that meet their bounds, and aims again.
    fn fit_bounds(&mut self, model: &mut Model<F>, setting: Setting<'_, F>, damping: F) -> Result<(), Halt> {
        let (n, region) = (self.d.len(), setting.region);
        for searches in 1.. {
            let nearest = (0..n).map(|j| self.breakpoint(setting, j)).fold(F::INFINITY, smaller);
            if nearest >= F::ONE {
                self.d.copy_from_slice(&self.target);
                break;
            }
            let mut value_at = |part: F, own: &mut Self| {
                own.project(setting, part);
                model.change(&own.work) + damping * region.length(&own.work).powi(2) / F::of(2.0)
            };
            let at_nearest = value_at(nearest, self);
            let parts = (0..MOST_HALVINGS).map(|k| F::of(0.5).powi(k as i32)).take_while(|&part| part > nearest);
            let part = parts.into_iter().find(|&part| value_at(part, self) < at_nearest).unwrap_or(nearest);
            self.project(setting, part);
            (0..n).for_each(|j| self.held[j] |= self.breakpoint(setting, j) <= part);
            self.d.copy_from_slice(&self.work);
            self.target.copy_from_slice(&self.work);
            model.restrict(&self.held, &self.d);
            let has_searched_enough = searches >= MOST_SEARCHES[usize::from(model.is_sparse())] && at_nearest < F::ZERO;
            if !model.minimise((damping, &region.units), &mut self.target, setting.interrupt)? || has_searched_enough {
                break;
            }
        }
        Ok(())
    }

    /// The part of the way from `d` to `target` at which a variable meets a bound, or infinity if it does not.
    fn breakpoint(&self, setting: Setting<'_, F>, j: usize) -> F {
        let ((least, greatest), from, to) = (setting.range(j), self.d[j], self.target[j]);
        if to < least {
            (least - from) / (to - from)
        } else if to > greatest {
            (greatest - from) / (to - from)
        } else {
            F::INFINITY
        }
    }

    /// Puts into `work` the point that is this part of the way, with each variable stopped at its bound.
    fn project(&mut self, setting: Setting<'_, F>, part: F) {
        for j in 0..self.d.len() {
            let ((least, greatest), from, to) = (setting.range(j), self.d[j], self.target[j]);
            let entry = if self.breakpoint(setting, j) <= part { to } else { from + part * (to - from) };
            self.work[j] = entry.max(least).min(greatest);
        }
    }
}

//! The subproblem of stage 1: lower `max (fᵢ + aᵢᵀh)` within the constraints and the ball `|h| ≤ radius`.
//!
//! As in Madsen and Schjær-Jacobsen (Mathematical Programming 14, 1978), a path of projected steepest
//! descent starts at `h = 0`, turns wherever another row becomes active, and is cut off at the sphere.
//!
//! When the functions sample a curve finely, the path turns at nearly every sample that it passes, so its
//! cost would grow with the square of their number; at a degenerate point it can also cycle. A path
//! that is too long is therefore given up for the dual method, which adds `½ σ |h|²` to the model and
//! adjusts `σ` until the step fits the ball.

use serde::{Deserialize, Serialize};

use crate::ad::Real;
use crate::linalg::{assign, axpy, norm, refill, scale};
use crate::minimax::dual::Outcome;
use crate::minimax::iterate::Iterate;
use crate::minimax::model::{Member, Model, ROUNDING};
use crate::minimax::scaling::Scaling;
use crate::minimax::working_set::WorkingSet;
use crate::problem::Interrupt;
use crate::run::Run;

/// The path may turn twice for each variable, and this many times more. A longer one costs more than the dual method.
const SPARE_TURNS: usize = 12;

/// The dual method's step will do if no other in the ball could gain this part more.
const GAP: f64 = 0.1;

/// The dual method aims at this part of the radius, so as to land inside the ball.
const AIM: f64 = 0.98;

/// The most values of `σ` to try, and the factor between them where the working set suggests none.
const MOST_WEIGHTS: usize = 30;
const WEIGHT_FACTOR: f64 = 30.0;

/// The subproblem's memory.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Linear<F> {
    /// `h`, `x + h`, and the linearised values there.
    step: Vec<F>,
    x: Vec<F>,
    values: Vec<F>,
    slopes: Vec<F>,
    /// The last `σ |h|`, if the last subproblem had too long a path. The next is then likely to have one too.
    force: Option<F>,
}

impl<F: Real> Linear<F> {
    pub fn reset(&mut self, iterate: &Iterate<F>) {
        let (n, entries) = (iterate.current.x.len(), iterate.current.values.len());
        for (vector, len) in
            [(&mut self.step, n), (&mut self.x, n), (&mut self.values, entries), (&mut self.slopes, entries)]
        {
            refill(vector, len, F::ZERO);
        }
        self.force = None;
    }

    /// Leaves the step in the working set, with the members and multipliers at its end.
    pub fn solve(&mut self, run: &Run<'_, F>, iterate: &mut Iterate<F>, radius: F) {
        let description = run.description;
        iterate.scaling.write_directions(&mut iterate.set.factor);
        let model = Model::new(description, &iterate.current);
        // Only the dual method mends a constraint that has drifted.
        let is_broken = |&member: &Member| !member.is_function() && model.value(member) > model.rounding(member);
        if self.force.is_none() && !iterate.set.members.iter().any(is_broken) {
            if self.follow_path(&model, &mut iterate.set, &iterate.scaling, radius, run.interrupt) {
                return;
            }
            self.force = Some(F::ZERO);
        }
        let force = self.force.filter(|force| force.is_normal());
        let weight = force.map_or_else(|| iterate.curvature_for(description, radius), |force| force / radius);
        let weight = fit_ball(run, iterate, radius, weight);
        self.force = self.force.map(|_| weight * radius);
    }

    /// False if the path is too long.
    fn follow_path(
        &mut self,
        model: &Model<F>,
        set: &mut WorkingSet<F>,
        scaling: &Scaling<F>,
        radius: F,
        interrupt: &Interrupt,
    ) -> bool {
        let is_tight = |member: Member| !member.is_function() && model.value(member) >= -model.rounding(member);
        set.rebuild(model, model.highest(), is_tight);
        self.step.fill(F::ZERO);
        assign(&mut self.x, model.x);
        assign(&mut self.values, model.values);

        for _ in (0..2 * model.x.len() + SPARE_TURNS).take_while(|_| !interrupt.is_due()) {
            set.fit(model);
            if set.remove_negative(model) {
                continue;
            }
            let descent = set.length();
            let is_flat = descent <= F::of(ROUNDING) * F::EPSILON * model.size(set.reference, &set.extents);
            let blocker = if is_flat { None } else { self.advance(model, set, scaling, (descent, radius)) };
            match blocker {
                Some(member) if set.examine(model, member) > F::ZERO => set.add(member, F::ZERO),
                Some(_) => return false,
                None => {
                    set.step.copy_from_slice(&self.step);
                    return true;
                }
            }
        }
        false
    }

    /// Goes along the working set's direction to the next row, which is returned, or to the sphere.
    fn advance(
        &mut self,
        model: &Model<F>,
        set: &mut WorkingSet<F>,
        scaling: &Scaling<F>,
        lengths: (F, F),
    ) -> Option<Member> {
        let (descent, radius) = lengths;
        scale(descent.recip(), &mut set.step);
        let (mut along, mut square) = (F::ZERO, F::ZERO);
        for k in 0..self.step.len() {
            let h = scaling.coordinate(k, &self.step) / radius;
            along += h * scaling.coordinate(k, &set.step);
            square += h * h;
        }
        let to_sphere = radius * ((along * along + (F::ONE - square).max(F::ZERO)).sqrt() - along);

        model.slopes(&set.step, &mut self.slopes);
        let (length, blocker) =
            set.first_blocker(&Model { x: &self.x, values: &self.values, ..*model }, &self.slopes, to_sphere);
        axpy(length, &set.step, &mut self.step);
        axpy(length, &set.step, &mut self.x);
        axpy(length, &self.slopes, &mut self.values);
        blocker
    }
}

/// Finds a step that nearly minimises the model in the ball, trying `σ = weight` first. Returns the last `σ`.
fn fit_ball<F: Real>(run: &Run<'_, F>, iterate: &mut Iterate<F>, radius: F, mut weight: F) -> F {
    let Iterate { current, set, dual, objective, .. } = iterate;
    let model = Model::new(run.description, current);
    set.refresh(&model);
    let (mut too_light, mut too_heavy) = (F::ZERO, F::INFINITY);
    for _ in 0..MOST_WEIGHTS {
        if dual.solve(&model, set, weight, run.interrupt) != Outcome::Solved {
            set.step.fill(F::ZERO);
            return weight;
        }
        // The model's subgradient at the step is `−σ h`, which bounds what the rest of the ball could gain.
        let (length, gain) = (set.length(), *objective - set.level(&model));
        if length > radius {
            too_light = weight;
        } else if weight * length * (radius - length) <= F::of(GAP) * gain || gain <= F::ZERO {
            return weight;
        } else {
            too_heavy = weight;
        }
        // On one working set, the free part of the step is inversely proportional to σ.
        let (fixed, free) = set.coordinates.split_at(set.members.len());
        let (fixed, free) = (norm(fixed) / radius, norm(free) / radius);
        let suggested = weight * free / (F::of(AIM * AIM) - fixed * fixed).sqrt();
        weight = match suggested {
            _ if suggested > too_light && suggested < too_heavy => {
                suggested.max(weight / F::of(WEIGHT_FACTOR * WEIGHT_FACTOR))
            }
            _ if too_light == F::ZERO => weight / F::of(WEIGHT_FACTOR),
            _ if too_heavy == F::INFINITY => weight * F::of(WEIGHT_FACTOR),
            _ => too_light.sqrt() * too_heavy.sqrt(),
        };
    }
    scale((radius / set.length()).min(F::ONE), &mut set.step);
    weight
}

//! Corrects the working set where a method's multipliers had it wrong.

use super::model::{Model, Side};
use super::rounding::terms;
use super::system::Step;
use crate::ad::Real;
use crate::linalg::larger;
use crate::problem::Description;

/// A multiplier within this many `ε` of the terms that it balances has no sign.
const SIGNLESS: f64 = 64.0;

impl<F: Real> Model<F> {
    /// Frees what would be held with a multiplier of the wrong sign after `step`, at which the Lagrangian's gradient
    /// is `residual`. With `is_strict`, also what would be held with none. Says whether there was any.
    pub fn release(&mut self, description: &Description<F>, step: &Step<F>, residual: &[F], is_strict: bool) -> bool {
        let (mut has_changed, signless) = (false, F::of(SIGNLESS) * F::EPSILON);
        for (j, &slope) in residual[..self.point.x.len()].iter().enumerate() {
            if matches!(self.bounds[j], Side::Lower | Side::Upper) && description.lower[j] < description.upper[j] {
                let (pull, noise) = (self.bounds[j].sign::<F>() * (slope + step.bend[j]), signless * self.terms[j]);
                if pull > noise || is_strict && pull >= -noise {
                    (self.bounds[j], has_changed) = (Side::Free, true);
                }
            }
        }
        for e in 0..self.sides.len() {
            if self.sides[e] == Side::Free || self.programme.is_equality(e) {
                continue;
            }
            let push = self.sides[e].sign::<F>() * (self.weights[e] + step.weights[e]);
            let has_sign = || {
                let mut normal =
                    self.point.normal(description, e).nonzeros().chain([(self.point.x.len(), self.lever(e))]);
                normal.any(|(j, a)| (push * a).abs() > signless * self.terms[j])
            };
            if if is_strict { push <= F::ZERO || !has_sign() } else { push < F::ZERO && has_sign() } {
                (self.sides[e], self.weights[e], has_changed) = (Side::Free, F::ZERO, true);
            }
        }
        has_changed
    }

    /// Shows `visit` each free variable and entry that `direction` leads to a bound, with the step at which it arrives.
    /// A rate that is only the rounding error of the direction leads nowhere.
    fn each_obstacle(&mut self, description: &Description<F>, direction: &[F], mut visit: impl FnMut(F) -> bool) {
        let n = self.point.x.len();
        let stride = self.stride(direction);
        let noise = F::by_precision(1e-5, 1e-11) * stride;
        let mut meet = |side: &mut Side, value: F, rate: F, (lower, upper): (F, F)| {
            let (slack, towards) =
                if rate < F::ZERO { (value - lower, Side::Lower) } else { (upper - value, Side::Upper) };
            if slack < F::INFINITY && visit(larger(F::ZERO, slack) / rate.abs()) {
                *side = towards;
            }
        };
        for (j, &rate) in direction[..n].iter().enumerate() {
            if self.bounds[j] == Side::Free && rate.abs() > noise * self.lengths[j] {
                meet(&mut self.bounds[j], self.point.x[j], rate, (description.lower[j], description.upper[j]));
            }
        }
        for e in 0..self.sides.len() {
            let (lower, upper) = self.programme.range(e, self.objective);
            if self.sides[e] != Side::Free || upper - lower == F::INFINITY && lower == -upper {
                continue;
            }
            let (normal, value) = (self.point.normal(description, e), self.point.values[e]);
            let (rate, widening) = (normal.dot(&direction[..n]), self.programme.width[e] * direction[n]);
            let least = || noise * terms(normal, &self.lengths[..n]);
            if rate + widening < F::ZERO && lower > -F::INFINITY && rate + widening < -least() {
                meet(&mut self.sides[e], value, rate + widening, (lower, upper));
            }
            if rate - widening > F::ZERO && upper < F::INFINITY && rate - widening > least() {
                meet(&mut self.sides[e], value, rate - widening, (lower, upper));
            }
        }
    }

    /// How far `direction` can be followed within the linearised constraints.
    pub fn room(&mut self, description: &Description<F>, direction: &[F]) -> F {
        let mut room = F::INFINITY;
        self.each_obstacle(description, direction, |step| {
            room = room.min(step);
            false
        });
        room
    }

    /// Holds all that `direction` meets up to this step.
    pub fn hold_obstacles(&mut self, description: &Description<F>, direction: &[F], longest: F) {
        self.each_obstacle(description, direction, |step| step <= longest);
    }
}

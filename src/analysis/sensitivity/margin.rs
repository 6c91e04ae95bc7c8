//! How far the parameter can move, to first order, before a slack closes or a multiplier changes its sign.

use super::difference::Uncertain;
use super::sample::Side;
use super::system::{Motion, System};
use crate::problem::Goal;

/// What may enter or leave the active set.
#[derive(Clone, Copy)]
pub enum Member {
    Bound(usize),
    Function(usize),
    Constraint(usize),
}

/// The changes of the parameter for which the active set holds, and what ends them.
pub struct Margin {
    pub below: (f64, Option<Member>),
    pub above: (f64, Option<Member>),
}

impl Margin {
    pub fn of(system: &System, motion: &Motion) -> Self {
        let mut margin = Self { below: (f64::INFINITY, None), above: (f64::INFINITY, None) };
        let (optimum, centre, n, objectives) = (&system.optimum, &system.centre, motion.x.len(), system.objectives());
        let exact = |value| Uncertain { value, error: 0.0 };
        for j in 0..n {
            let pull = (optimum.bound_multipliers[j], motion.bound_multipliers[j]);
            margin.bounded(
                Member::Bound(j),
                optimum.variables[j],
                (centre.x[j], centre.bounds[j], motion.places[j]),
                pull,
            );
        }
        for (i, e) in (objectives..centre.values.len()).enumerate() {
            let (place, pull) =
                ((centre.values[e], centre.ranges[i], motion.places[n + e]), (-optimum.weights[e], -motion.weights[e]));
            margin.bounded(Member::Constraint(i), optimum.constraints[i], place, pull);
        }
        if system.goal.is_minimax() {
            let level: f64 = (0..objectives).map(|e| optimum.weights[e] * centre.values[e]).sum();
            let floor = if system.goal == Goal::MinimaxAbs { -level } else { f64::NEG_INFINITY };
            for e in 0..objectives {
                let (weight, rates) =
                    (optimum.weights[e], [motion.places[n + e][0], exact(-motion.objective), exact(motion.objective)]);
                let side = if weight == 0.0 {
                    Side::Free
                } else if weight > 0.0 {
                    Side::Upper
                } else {
                    Side::Lower
                };
                margin.bounded(
                    Member::Function(e),
                    side,
                    (centre.values[e], [floor, level], rates),
                    (-weight, -motion.weights[e]),
                );
            }
        }
        margin
    }

    /// Takes in a quantity with its bounds and the rates of all three, and its multiplier with the rate of that.
    fn bounded(&mut self, member: Member, side: Side, place: (f64, [f64; 2], [Uncertain; 3]), pull: (f64, f64)) {
        let (value, [lower, upper], [rate, lower_rate, upper_rate]) = place;
        let mut keeps = |slack: f64, a: Uncertain, b: Uncertain| {
            if (a.value - b.value).abs() > a.error + b.error {
                self.keep_positive(member, slack, a.value - b.value);
            }
        };
        if side != Side::Lower {
            keeps(value - lower, if side == Side::Free { rate } else { upper_rate }, lower_rate);
        }
        if matches!(side, Side::Free | Side::Lower) {
            keeps(upper - value, upper_rate, rate);
        }
        match side {
            Side::Lower => self.keep_positive(member, pull.0, pull.1),
            Side::Upper => self.keep_positive(member, -pull.0, -pull.1),
            Side::Free | Side::Both => {}
        }
    }

    fn keep_positive(&mut self, member: Member, value: f64, rate: f64) {
        let (end, distance) = (if rate > 0.0 { &mut self.below } else { &mut self.above }, value.max(0.0) / rate.abs());
        if distance < end.0 {
            *end = (distance, Some(member));
        }
    }
}

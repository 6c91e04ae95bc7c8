//! Shortening a rejected step.
//!
//! Along the direction `d`, let `P(a) = F(x + a d) − F(x)`. The search knows a slope `P′(0) < 0`,
//! the step just rejected, and perhaps the one rejected before it.

use serde::{Deserialize, Serialize};

use crate::ad::Real;
use crate::parts::backtrack::{Rejected, cubic, secant_parabola, tangent_parabola};

/// A new step is at least this part of the rejected one, lest one wild value end the search.
const SHORTEST: f64 = 0.1;
/// A new step is at most this part of the rejected one, so that the search makes headway.
const LONGEST: f64 = 0.9;

/// How [`Luksan`](super::Luksan) shortens a rejected step. A rule that lacks a point, or whose curve
/// has no minimum, gives way to the one listed before it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum LineSearch {
    /// Halve it.
    Bisection,
    /// Minimise the parabola through the value and slope at the start and the rejected point.
    #[default]
    TwoPointQuadratic,
    /// Minimise the parabola through the start and the last two rejected points.
    ThreePointQuadratic,
    /// Minimise the cubic through the value and slope at the start and the last two rejected points.
    ThreePointCubic,
}

impl LineSearch {
    /// The next step to try.
    pub(super) fn shorten<F: Real>(self, slope: F, last: Rejected<F>, earlier: Option<Rejected<F>>) -> F {
        let earlier = earlier.filter(|point| point.rise.is_finite());
        let has_three_points = matches!(self, Self::ThreePointQuadratic | Self::ThreePointCubic);
        let part = (earlier.filter(|_| self == Self::ThreePointCubic).and_then(|earlier| cubic(slope, last, earlier)))
            .or_else(|| secant_parabola(last, earlier.filter(|_| has_three_points)?))
            .or_else(|| tangent_parabola(slope, last).filter(|_| self != Self::Bisection))
            .unwrap_or(F::of(0.5));
        last.length * part.max(F::of(SHORTEST)).min(F::of(LONGEST))
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;

    fn next(rule: LineSearch, slope: f64, curve: impl Fn(f64) -> f64) -> f64 {
        let at = |length| Rejected { length, rise: curve(length) };
        rule.shorten(slope, at(0.5), Some(at(1.0)))
    }

    #[test]
    fn each_rule_is_exact_on_its_own_curve() {
        let parabola = |a: f64| 5.0 * a * a - 2.0 * a;
        assert_eq!(next(LineSearch::Bisection, -2.0, parabola), 0.25);
        assert_relative_eq!(next(LineSearch::TwoPointQuadratic, -2.0, parabola), 0.2);
        // This rule does not use the slope, so a wrong one does no harm.
        assert_relative_eq!(next(LineSearch::ThreePointQuadratic, -7.0, parabola), 0.2);
        assert_relative_eq!(next(LineSearch::ThreePointCubic, -1.0, |a| 10.0 * a * a * a + 3.5 * a * a - a), 0.1);
    }

    #[test]
    fn wild_values_shorten_the_step_within_limits() {
        assert_relative_eq!(next(LineSearch::TwoPointQuadratic, -1.0, |_| 1e30), 0.05);
        assert_eq!(next(LineSearch::ThreePointCubic, -1.0, |_| f64::NAN), 0.25);
        assert_eq!(next(LineSearch::ThreePointCubic, -1.0, |_| f64::INFINITY), 0.25);
    }
}

//! Shortening a rejected step by interpolation (Nocedal and Wright 2006, section 3.5).
//!
//! Along a direction `d`, let `P(a) = Φ(x + a d) − Φ(x)` for some merit function `Φ`. A search knows the slope
//! `P′(0) < 0` and the steps that it has rejected. Each rule gives the least point of a curve through some of
//! these, as a part of the last step, or `None` if the curve has no minimum ahead or a value is not finite.
//! The caller keeps that part within its own limits.

use crate::ad::Real;

/// A step that was rejected, and `P` there.
#[derive(Clone, Copy, Debug)]
pub struct Rejected<F> {
    pub length: F,
    pub rise: F,
}

/// The parabola with the value and slope at the start, through the rejected point.
pub fn tangent_parabola<F: Real>(slope: F, last: Rejected<F>) -> Option<F> {
    let slope = slope * last.length;
    vertex(slope, last.rise - slope)
}

/// The least point of `slope t + curvature t²`.
fn vertex<F: Real>(slope: F, curvature: F) -> Option<F> {
    ahead(-slope / (curvature + curvature)).filter(|_| curvature > F::ZERO)
}

fn ahead<F: Real>(part: F) -> Option<F> {
    Some(part).filter(|&part| part > F::ZERO && part.is_finite())
}

/// The parabola through the start and two rejected points, which does not depend on the slope.
pub fn secant_parabola<F: Real>(last: Rejected<F>, earlier: Rejected<F>) -> Option<F> {
    let t = earlier.length / last.length;
    let curvature = (earlier.rise / t - last.rise) / (t - F::ONE);
    vertex(last.rise - curvature, curvature)
}

/// The cubic with the value and slope at the start, through two rejected points.
pub fn cubic<F: Real>(slope: F, last: Rejected<F>, earlier: Rejected<F>) -> Option<F> {
    let (slope, t) = (slope * last.length, earlier.length / last.length);
    let excess = last.rise - slope;
    let third = ((earlier.rise - slope * t) / (t * t) - excess) / (t - F::ONE);
    // Dividing by the slope keeps the squares in range, whatever the size of the functions.
    let (second, third) = ((excess - third) / -slope, third / -slope);
    ahead((second + (second * second + F::of(3.0) * third).sqrt()).recip())
}

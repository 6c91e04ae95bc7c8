//! Chooses the constraint to bring in: the one that `x` is farthest outside.

use super::engine::Side;
use crate::linalg::{Element, vectorised};
use crate::qp::constraints::Constraints;

/// How far `value` lies outside its bounds; negative inside them.
#[inline(always)]
fn shortfall<F: Element>(value: F, lower: F, upper: F) -> F {
    let (below, above) = (lower - value, value - upper);
    if below > above { below } else { above }
}

/// The constraints at a point, each numbered as the engine numbers it.
pub struct Prices<'a, F> {
    pub constraints: Constraints<'a, F>,
    pub x: &'a [F],
    /// The product of each row with `x`.
    pub activity: &'a [F],
    pub lengths: &'a [F],
    pub sides: &'a [Side],
}

impl<F: Element> Prices<'_, F> {
    /// The free constraint that is broken by the greatest distance, if that is more than `least`;
    /// with the side that is broken and the shortfall. `distances` has room for every constraint.
    pub fn most_violated(&self, least: F, distances: &mut [F]) -> Option<(usize, Side, F)> {
        let (index, Constraints { lower, upper, row_lower, row_upper, .. }) =
            (farthest(self, least, distances)?, self.constraints);
        let (value, lower, upper) = match index.checked_sub(self.x.len()) {
            Some(row) => (self.activity[row], row_lower[row], row_upper[row]),
            None => (self.x[index], lower[index], upper[index]),
        };
        Some((index, if value < lower { Side::Lower } else { Side::Upper }, shortfall(value, lower, upper)))
    }
}

/// The distances that one vector comparison looks at.
const CHUNK: usize = 8;

vectorised! {
    fn farthest<'a, F>(_simd, prices: &'a Prices<'a, F>, least: F, distances: &'a mut [F]) -> Option<usize> {
        let Prices { constraints, x, activity, lengths, sides } = *prices;
        let (bounds, rows) = distances.split_at_mut(x.len());
        for (((distance, &x), &lower), &upper) in bounds.iter_mut().zip(x).zip(constraints.lower).zip(constraints.upper) {
            *distance = shortfall(x, lower, upper);
        }
        let ranges = constraints.row_lower.iter().zip(constraints.row_upper).zip(&lengths[x.len()..]);
        for ((distance, &value), ((&lower, &upper), &length)) in rows.iter_mut().zip(activity).zip(ranges) {
            *distance = shortfall(value, lower, upper) / length;
        }
        let mut best = (None, least);
        for (chunk, (distances, sides)) in distances.chunks(CHUNK).zip(sides.chunks(CHUNK)).enumerate() {
            // Most chunks hold nothing farther, and are passed over with one comparison.
            if distances.first_chunk::<CHUNK>().is_some_and(|all| !all.iter().fold(false, |any, &d| any | (d > best.1))) {
                continue;
            }
            for (k, (&distance, &side)) in distances.iter().zip(sides).enumerate() {
                if (distance > best.1) & (side == Side::Free) {
                    best = (Some(CHUNK * chunk + k), distance);
                }
            }
        }
        best.0
    }
}

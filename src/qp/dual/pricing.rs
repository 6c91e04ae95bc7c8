//! Chooses the constraint to bring in: the one that `x` is farthest outside.

use pulp::Simd;

use super::side::Side;
use crate::linalg::{Element, in_packs, pack, with_packs};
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
    /// The free constraint that is broken by the greatest distance, if that is more than the part `rounding`
    /// of the largest entry of `x`; with the side that is broken and the shortfall.
    #[inline]
    pub fn most_violated(&self, rounding: F) -> Option<(usize, Side, F)> {
        let (n, Constraints { lower, upper, row_lower, row_upper, .. }) = (self.x.len(), &self.constraints);
        let index = with_packs!(|simd| {
            let mut farthest = (None, rounding * pack::norm_max(simd, self.x));
            self.search(simd, 0, self.x, (lower, upper), &mut farthest);
            self.search(simd, n, self.activity, (row_lower, row_upper), &mut farthest);
            farthest.0
        })?;
        let (value, lower, upper) = match index.checked_sub(n) {
            Some(row) => (self.activity[row], row_lower[row], row_upper[row]),
            None => (self.x[index], lower[index], upper[index]),
        };
        Some((index, if value < lower { Side::Lower } else { Side::Upper }, shortfall(value, lower, upper)))
    }

    /// Looks among the constraints from `first` on, which have these values, for one that is farther.
    #[inline(always)]
    fn search<S: Simd>(
        &self,
        simd: S,
        first: usize,
        values: &[F],
        (lower, upper): (&[F], &[F]),
        farthest: &mut (Option<usize>, F),
    ) {
        let count = values.len();
        let (lower, upper) = (&lower[..count], &upper[..count]);
        let (lengths, sides) = (&self.lengths[first..][..count], &self.sides[first..][..count]);
        in_packs!(simd, count, |at| {
            let shortfalls = (at.get(values) - at.get(upper)).max(at.get(lower) - at.get(values));
            // Most packs hold nothing farther, and are passed over with one comparison.
            if shortfalls.is_above(at.get(lengths) * farthest.1).any() {
                for k in at.indices::<F>().filter(|&k| sides[k] == Side::Free) {
                    let distance = shortfall(values[k], lower[k], upper[k]) / lengths[k];
                    if distance > farthest.1 {
                        *farthest = (Some(first + k), distance);
                    }
                }
            }
        });
    }
}

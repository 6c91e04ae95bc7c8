//! Derivatives at a point that has [ties](crate::ad::ties), as the limit of those beside it.
//!
//! They are taken at two points of a line through `x`, both within the bounds, and interpolated to `x` with an error
//! of order `h²`. The formulas beside a tie divide by the distance `h` from it. That gives first derivatives errors
//! of `ε / h` and second ones errors of `ε / h²`, so the best steps are about `ε^⅓` and `ε^¼`. The functions' values must
//! confirm that such a step is short in the problem's units. If they do not, shorter ones are tried.

use super::description::Description;
use crate::ad::{Real, ties};
use crate::linalg::{all_finite, irregular};

/// Evaluates something at a point, into zeroed memory, and says whether it could.
pub type Evaluation<'a, F> = &'a mut dyn FnMut(&[F], &mut [F]) -> bool;

/// The shortest step, in roundings. It clears the thresholds below which nalgebra takes a number for zero.
const SHORTEST_STEP: f64 = 256.0;

/// The third difference of the values may be this part of the first two, if a parabola is to describe them.
const MOST_THIRD_DIFFERENCE: f64 = 0.1;

/// A point at which the chain rule met ties.
pub struct Tied<'a, F> {
    pub x: &'a [F],
    /// The bounds and scales.
    pub description: &'a Description<F>,
    /// The number of functions.
    pub functions: usize,
}

impl<F: Real> Tied<'_, F> {
    /// Replaces `entries`, the derivatives of this `order`, with their limit. They stay if the ties persist beside
    /// the point, as those between structural zeros do, or if the functions are not smooth there.
    pub fn take_limit(&self, order: u8, values: Evaluation<'_, F>, derivatives: Evaluation<'_, F>, entries: &mut [F]) {
        let (shortest, short) = (F::of(SHORTEST_STEP) * F::EPSILON, F::EPSILON.sqrt());
        let steps: &[F] =
            if order == 1 { &[F::of(4.0) * F::EPSILON.cbrt(), short, shortest] } else { &[short.sqrt(), short] };
        // They are counted again, because the first use of a tape calls the functions twice.
        let mut fewest = ties::count(|| derivatives(self.x, &mut vec![F::ZERO; entries.len()])).1;
        for &step in steps {
            if fewest == 0 {
                return;
            }
            let line = Line::new(self, step);
            let mut beside = |t: f64| {
                let mut entries = vec![F::ZERO; entries.len()];
                let (is_done, ties) = ties::count(|| derivatives(&line.at(t), &mut entries));
                (is_done && ties < fewest && all_finite(&entries)).then_some((entries, ties))
            };
            let (t, weight) = if line.is_two_sided { (-1.0, F::of(0.5)) } else { (2.0, -F::ONE) };
            let Some((near, ties)) = beside(1.0) else { continue };
            let Some((far, _)) = beside(t) else { continue };
            if step == shortest || line.is_smooth(values, self.functions) {
                let limits = near.iter().zip(&far).map(|(&near, &far)| near + weight * (far - near));
                entries.iter_mut().zip(limits).for_each(|(entry, limit)| *entry = limit);
                fewest = ties;
            }
        }
    }
}

/// The points `x + t d`. They are within the bounds for `0 ≤ t ≤ 3`, and if the line is two-sided for `t = −1` too.
struct Line<'a, F> {
    tied: &'a Tied<'a, F>,
    direction: Vec<F>,
    is_two_sided: bool,
}

impl<'a, F: Real> Line<'a, F> {
    fn new(tied: &'a Tied<'a, F>, step: F) -> Self {
        let (description, mut is_two_sided) = (tied.description, true);
        let direction = (tied.x.iter().enumerate()).map(|(j, &x)| {
            let (below, above) = ((x - description.lower[j]).max(F::ZERO), (description.upper[j] - x).max(F::ZERO));
            let unit = description.scales.get(j).copied().unwrap_or((below + above).min(F::ONE));
            // No two variables move alike, or a tie between them would persist.
            let share = F::of(0.5 + 0.5 * irregular(j as u32));
            let length = (step * share * x.abs().max(unit)).min(below.max(above) / F::of(3.0));
            is_two_sided &= length <= below.min(above);
            if above >= below { length } else { -length }
        });
        Self { tied, direction: direction.collect(), is_two_sided }
    }

    fn at(&self, t: f64) -> Vec<F> {
        let mut x: Vec<F> = self.tied.x.iter().zip(&self.direction).map(|(&x, &d)| x + F::of(t) * d).collect();
        self.tied.description.clamp(&mut x);
        x
    }

    /// Whether parabolas describe the functions along the line.
    fn is_smooth(&self, values: Evaluation<'_, F>, functions: usize) -> bool {
        let first = if self.is_two_sided { -1.0 } else { 0.0 };
        let mut samples = [(); 4].map(|()| vec![F::ZERO; functions]);
        if !(0..4).all(|k| values(&self.at(first + k as f64), &mut samples[k])) {
            return false;
        }
        let (mut third, mut allowed) = (F::ZERO, F::ZERO);
        for i in 0..functions {
            let [a, b, c, d] = samples.each_ref().map(|values| values[i]);
            third += (d - a - F::of(3.0) * (c - b)).abs();
            allowed += F::of(MOST_THIRD_DIFFERENCE) * ((c - b).abs() + (c - b - (b - a)).abs());
            allowed += F::of(16.0) * F::EPSILON * b.abs();
        }
        third <= allowed
    }
}

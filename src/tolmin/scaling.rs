//! The units in which the variables are measured. They shape the first metric, and decide what
//! counts as a rounding error. A unit stays 1 unless the evidence against that is strong.

use crate::ad::Real;
use crate::linalg::{assign, norm_max};
use crate::problem::Description;

/// Sizes within this factor of each other are alike: BFGS soon learns such a difference.
const ALIKE: f64 = 1e3;

/// Whether two sets of units differ enough to matter.
pub fn differ<F: Real>(units: &[F], others: &[F]) -> bool {
    units.iter().zip(others).any(|(&a, &b)| a.max(b) > F::of(ALIKE) * a.min(b))
}

/// `size` if it is far from 1, kept within a range whose squares and products cannot overflow.
fn telling<F: Real>(size: F) -> F {
    let most = F::max_value().sqrt().sqrt();
    if size > F::ZERO && differ(&[size], &[F::ONE]) { size.max(most.recip()).min(most) } else { F::ONE }
}

/// The user's scales. Without those, the sizes of the entries of `x`; for a zero, the width of its bounds if that is small.
pub fn of_point<F: Real>(description: &Description<F>, x: &[F], units: &mut Vec<F>) {
    if !description.scales.is_empty() {
        return assign(units, &description.scales);
    }
    // An entry such as sin π is a zero with a rounding error (ε^0.75).
    let noise = F::by_precision(6.4e-6, 1.8e-12) * norm_max(x).min(F::ONE);
    let width = |j: usize| (description.upper[j] - description.lower[j]).min(F::ONE);
    units.clear();
    units.extend((0..x.len()).map(|j| telling(if x[j].abs() > noise { x[j].abs() } else { width(j) })));
}

/// Raises each small unit that the gradient does not bear out: a variable that is small but has no
/// steep slope is merely near zero, and in a small unit it could hardly move.
pub fn confirm<F: Real>(gradient: &[F], units: &mut [F]) {
    let largest = gradient.iter().zip(&*units).map(|(&g, &unit)| (g * unit).abs()).fold(F::ZERO, F::max);
    for (unit, g) in units.iter_mut().zip(gradient).filter(|(unit, _)| **unit < F::ONE) {
        *unit = telling((largest / g.abs()).min(F::ONE));
    }
}

/// Lowers each large unit that `x` no longer bears out.
pub fn shrink<F: Real>(x: &[F], units: &mut [F]) {
    units.iter_mut().zip(x).for_each(|(unit, x)| *unit = unit.min(telling(x.abs().max(F::ONE))));
}

//! Recognises a problem that is well scaled as it stands. The test is one pass over the slopes, and spares a small
//! solve the cost of the fit. It also respects a modeller who has chosen the units with more knowledge than one
//! point can give.

use crate::ad::Real;
use crate::linalg::{larger, norm_max, refill, smaller};
use crate::problem::{Description, Point, excess};

/// Nonzero variables are within this factor of 1, and ranges are at least its reciprocal.
const PLAIN: f64 = 100.0;

/// No variable is this many times both 1 and another. A first BFGS matrix would be wrong by the square of that.
const SPREAD: f64 = 32.0;

/// Each variable has at least this part of the steepest slope in some function, unless it has no slope at all.
const SLIGHT: f64 = 1e-3;

/// No function is farther than this many steps of length 1 from zero or, if it is a constraint, from being met.
const FAR: f64 = 1e3;

/// Whether nothing about the entries from `first` on speaks against a unit of 1 for every variable. The variables count
/// as having these `values`, and as zero below `noise`. `shares` is memory.
pub fn is_well_scaled<F: Real>(
    description: &Description<F>,
    point: &Point<F>,
    first: usize,
    (values, noise): (&[F], F),
    shares: &mut Vec<F>,
) -> bool {
    let (plain, slight, far) = (F::of(PLAIN), F::of(SLIGHT), F::of(FAR));
    // For each variable, the largest of its slopes as a part of the largest in the same function.
    refill(shares, point.x.len(), F::ZERO);
    for entry in first..point.values.len() {
        let (normal, value) = (point.normal(description, entry), point.values[entry]);
        let steepest = norm_max(normal.values());
        if steepest == F::ZERO {
            continue;
        }
        let wanted = match entry.checked_sub(description.objectives) {
            None => value.abs(),
            Some(i) => excess(value, description.row_lower[i], description.row_upper[i]),
        };
        if !(wanted <= far * steepest) {
            return false;
        }
        let factor = steepest.recip();
        normal.nonzeros().for_each(|(j, slope)| shares[j] = larger(shares[j], slope.abs() * factor));
    }
    let (mut least, mut most) = (F::INFINITY, F::ZERO);
    let are_plain = values.iter().zip(&*shares).enumerate().all(|(j, (x, &share))| {
        let (size, width) = (x.abs(), description.upper[j] - description.lower[j]);
        if width > F::ZERO && size > noise {
            (least, most) = (smaller(least, size), larger(most, size));
        }
        width == F::ZERO || width * plain >= F::ONE && (share == F::ZERO || share >= slight)
    });
    are_plain && least * plain >= F::ONE && most <= smaller(plain, F::of(SPREAD) * larger(least, F::ONE))
}

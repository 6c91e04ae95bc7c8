//! A fixed sequence of numbers that no symmetry of a problem leaves unchanged, for breaking ties.

use super::element::Element;

/// The `k`-th of the sequence, in `[0, 1)`.
pub fn irregular(k: u32) -> f64 {
    let mixed = k.wrapping_add(1).wrapping_mul(0x9E37_79B9);
    f64::from((mixed ^ (mixed >> 15)).wrapping_mul(0x85EB_CA6B) >> 8) / f64::from(1 << 24)
}

/// A factor between 1 and 2. `place` is where the caller is in the sequence, and moves on.
pub fn irregular_factor<F: Element>(place: &mut u32) -> F {
    *place = place.wrapping_add(1);
    F::of(1.0 + irregular(*place))
}

//! Functions whose closed forms are `0 / 0` at the origin, and lose the digits of their derivatives near it.
//!
//! Within `|x| < 1` they are summed from the series (Abramowitz and Stegun, 10.1.2)
//!
//! ```text
//! jₙ(x) = xⁿ / (2n + 1)!! · Σₖ (−x² / 2)ᵏ / (k! (2n + 3) (2n + 5) … (2n + 2k + 1)).
//! ```

use crate::ad::scalar::Scalar;

/// The next term is below 10⁻¹⁹, and its second derivative below the rounding of `f64`.
const TERMS: u32 = 10;

/// The sum over `k`, with `square` in place of `−x²`.
fn series<T: Scalar>(order: u32, square: T) -> T {
    (1..TERMS).rev().fold(T::one(), |sum, k| sum * square / f64::from(2 * k * (2 * (order + k) + 1)) + 1.0)
}

/// The spherical Bessel function of order 0, 1 or 2. That of order 0 is `sin x / x`.
pub fn spherical_bessel<T: Scalar>(order: u32, x: T) -> T {
    if x.abs() < 1.0 {
        return x.powi(order as i32) / [1.0, 3.0, 15.0][order as usize] * series(order, -x * x);
    }
    let (sin, cos) = x.sin_cos();
    let zeroth = sin / x;
    match order {
        0 => zeroth,
        1 => (zeroth - cos) / x,
        _ => 3.0 * (zeroth - cos) / (x * x) - zeroth,
    }
}

/// `sinh x / x`.
pub fn sinhc<T: Scalar>(x: T) -> T {
    if x.abs() < 1.0 { series(0, x * x) } else { x.sinh() / x }
}

//! [`root`] and [`foreign`].

use super::equation::Equation;
use crate::ad::carrier::Carrier;

/// The most repeats of the step that gives a root its derivatives, which suffice for a slope with two right digits.
const MOST_PASSES: f64 = 9.0;

/// A root of `equation` near `guess`, as a function of whatever the closure captures. `T` is a
/// [`Scalar`](crate::Scalar) or a [`FieldScalar`](crate::FieldScalar).
///
/// The root is found to the precision of the solve, and its first and second derivatives are those of the implicit
/// function theorem. If none is found the result is NaN, so the solver tries a nearer point. At a multiple root the
/// derivatives do not exist, and are NaN.
///
/// ```
/// use karush::Scalar;
///
/// /// Kepler's equation.
/// fn eccentric_anomaly<T: Scalar>(eccentricity: T, mean: T) -> T {
///     karush::root(1.0, |anomaly: T| anomaly - eccentricity * anomaly.sin() - mean)
/// }
/// let anomaly = eccentric_anomaly(0.3, 0.8);
/// assert!((anomaly - 0.3 * anomaly.sin() - 0.8).abs() < 1e-15);
/// ```
pub fn root<T: Carrier>(guess: f64, mut equation: impl FnMut(T) -> T) -> T {
    let mut varies = false;
    let mut residual = |a: f64| {
        let residual = equation(T::__constant(a));
        varies |= !residual.__is_constant();
        residual.__value()
    };
    let Some(root) = Equation::new(&mut residual, T::__EPSILON).solve(guess) else {
        return T::__constant(f64::NAN);
    };
    let mut a = T::__constant(root);
    if !varies {
        return a;
    }

    // The chord step a ← a − g(a) / s, from the root, leaves the value there and brings the derivatives to those of the
    // implicit function (Griewank and Walther, *Evaluating Derivatives*, 2008, chapter 15). Each pass multiplies their
    // error by that of s as an estimate of ∂g/∂a, and the second derivatives lag one pass behind the first.
    let mut residual = |a: f64| equation(T::__constant(a)).__value();
    let Some((slope, error)) = Equation::new(&mut residual, T::__EPSILON).slope(root, guess) else {
        return equation(a).__curve([root, f64::NAN, f64::NAN]);
    };
    let passes = (T::__EPSILON.ln() / error.ln()).ceil().clamp(2.0, MOST_PASSES) as usize + 1;
    for _ in 0..passes {
        let residual = equation(a);
        a = a - (residual - residual.__value()) / slope;
    }
    a
}

/// A function of `x` that is computed outside the chain rule, such as a spline or a C routine. `T` is a
/// [`Scalar`](crate::Scalar) or a [`FieldScalar`](crate::FieldScalar).
///
/// `function` returns its value, first derivative and second derivative. A NaN makes the solver try a nearer point.
///
/// ```
/// use karush::Scalar;
///
/// fn softplus<T: Scalar>(x: T) -> T {
///     karush::foreign(x, |x| {
///         let slope = 1.0 / (1.0 + (-x).exp());
///         [x.exp().ln_1p(), slope, slope * (1.0 - slope)]
///     })
/// }
/// assert_eq!(softplus(0.0), 2.0_f64.ln());
/// ```
#[inline]
pub fn foreign<T: Carrier>(x: T, function: impl FnOnce(f64) -> [f64; 3]) -> T {
    x.__curve(function(x.__value()))
}

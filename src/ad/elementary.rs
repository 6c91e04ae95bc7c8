//! The elementary functions, each with its first two derivatives.
//!
//! A value always comes from the standard library's function, never from a formula shared with the
//! derivatives, which could be NaN where the function is not. At a kink the derivative is that of
//! one side: `abs` follows the sign bit, and `max` and `min` prefer their first argument.

use std::num::FpCategory;

use num_traits::{Float, One};

use super::kind::{Kind, Partials, times};
use super::number::{Number, constants};
use crate::linalg::Element;

/// `name(x) = y`, with the block that gives its first two derivatives.
macro_rules! curves {
    ($($name:ident($x:pat, $y:pat) => $derivatives:expr;)*) => {$(
        #[inline]
        fn $name(self) -> Self {
            #[inline(always)]
            fn derivatives<F: Element>($x: F, $y: F) -> [F; 2] {
                $derivatives
            }
            let (x, y) = (self.get(), self.get().$name());
            Self(self.0.curve(y, || derivatives(x, y)))
        }
    )*};
}

macro_rules! queries {
    ($($name:ident -> $Answer:ty;)*) => {$(
        #[inline]
        fn $name(self) -> $Answer {
            self.get().$name()
        }
    )*};
}

impl<K: Kind> Float for Number<K> {
    constants!(nan infinity neg_infinity neg_zero min_value min_positive_value max_value epsilon);

    queries! {
        is_nan -> bool;
        is_infinite -> bool;
        is_finite -> bool;
        is_normal -> bool;
        is_sign_positive -> bool;
        is_sign_negative -> bool;
        classify -> FpCategory;
        integer_decode -> (u64, i16, i8);
    }

    curves! {
        floor(_, _) => [F::ZERO; 2];
        ceil(_, _) => [F::ZERO; 2];
        round(_, _) => [F::ZERO; 2];
        trunc(_, _) => [F::ZERO; 2];
        signum(_, _) => [F::ZERO; 2];
        fract(_, _) => [F::ONE, F::ZERO];
        abs(x, _) => [F::ONE.copysign(x), F::ZERO];

        recip(_, y) => [-y * y, (y + y) * y * y];
        sqrt(_, y) => with(F::of(0.5) / y.abs(), |slope| F::of(-2.0) * slope * slope * slope);
        cbrt(x, y) => with((F::of(3.0) * y * y).recip(), |slope| F::of(-2.0 / 3.0) * slope / x);

        exp(_, y) => [y, y];
        exp2(_, y) => with(y * F::LN_2(), |slope| slope * F::LN_2());
        exp_m1(x, _) => [x.exp(); 2];
        ln(x, _) => logarithm(x, F::ONE);
        log2(x, _) => logarithm(x, F::LOG2_E());
        log10(x, _) => logarithm(x, F::LOG10_E());
        ln_1p(x, _) => logarithm(F::ONE + x, F::ONE);

        sin(x, y) => [x.cos(), -y];
        cos(x, y) => [-x.sin(), -y];
        tan(_, y) => with(F::ONE + y * y, |slope| (y + y) * slope);
        asin(x, _) => arcsine(x, F::ONE);
        acos(x, _) => arcsine(x, -F::ONE);
        atan(x, _) => with((F::ONE + x * x).recip(), |slope| -(x + x) * slope * slope);

        sinh(x, y) => [x.cosh(), y];
        cosh(x, y) => [x.sinh(), y];
        tanh(x, y) => with(sech_squared(x, y), |slope| -(y + y) * slope);
        asinh(x, _) => with(x.hypot(F::ONE).recip(), |slope| -x * slope * slope * slope);
        acosh(x, _) => with(((x - F::ONE).sqrt() * (x + F::ONE).sqrt()).recip(), |slope| -x * slope * slope * slope);
        atanh(x, _) => with(((F::ONE - x) * (F::ONE + x)).recip(), |slope| (x + x) * slope * slope);
    }

    #[inline]
    fn sin_cos(self) -> (Self, Self) {
        let (sin, cos) = self.get().sin_cos();
        (Self(self.0.curve(sin, || [cos, -sin])), Self(self.0.curve(cos, || [-sin, -cos])))
    }

    #[inline]
    fn to_degrees(self) -> Self {
        Self(self.0.line(Float::to_degrees, K::Float::ONE.to_degrees()))
    }

    #[inline]
    fn to_radians(self) -> Self {
        Self(self.0.line(Float::to_radians, K::Float::ONE.to_radians()))
    }

    #[inline]
    fn mul_add(self, a: Self, b: Self) -> Self {
        let mut result = self * a + b;
        *result.0.value_mut() = self.get().mul_add(a.get(), b.get());
        result
    }

    #[inline]
    fn powi(self, n: i32) -> Self {
        let (x, p) = (self.get(), K::Float::of(n.into()));
        match n {
            0 => Self::one(),
            1 => self,
            2 => Self(self.0.curve(x * x, || [x + x, p])),
            _ => Self(self.0.curve(x.powi(n), || {
                [p * x.powi(n.saturating_sub(1)), p * (p - K::Float::ONE) * x.powi(n.saturating_sub(2))]
            })),
        }
    }

    #[inline(always)]
    fn powf(self, exponent: Self) -> Self {
        // The compiler makes a product of a plain square, but may not see into the general case.
        if exponent.0.is_constant() && exponent == 2.0 { self.powi(2) } else { self.raised_to(exponent) }
    }

    #[inline]
    fn log(self, base: Self) -> Self {
        self.ln() / base.ln()
    }

    #[inline]
    fn hypot(self, other: Self) -> Self {
        let r = self.get().hypot(other.get());
        Self(self.0.surface(other.0, r, || {
            if r == K::Float::ZERO {
                return Partials::flat(r, r);
            }
            let (a, b) = (self.get() / r, other.get() / r);
            Partials { first: [a, b], second: [b * b / r, -a * b / r, a * a / r] }
        }))
    }

    #[inline]
    fn atan2(self, other: Self) -> Self {
        let (y, x) = (self.get(), other.get());
        Self(self.0.surface(other.0, y.atan2(x), || {
            let r = y.hypot(x);
            let (by_y, by_x) = (x / r / r, -y / r / r);
            let twice = (by_y + by_y) * by_x;
            Partials { first: [by_y, by_x], second: [twice, (by_x - by_y) * (by_x + by_y), -twice] }
        }))
    }

    #[inline]
    fn max(self, other: Self) -> Self {
        self.unless(other > self || self.is_nan(), other)
    }

    #[inline]
    fn min(self, other: Self) -> Self {
        self.unless(other < self || self.is_nan(), other)
    }

    #[inline]
    fn clamp(self, least: Self, greatest: Self) -> Self {
        self.unless(self < least, least).unless(self > greatest, greatest)
    }

    #[inline]
    fn copysign(self, sign: Self) -> Self {
        let kept = self.unless(self.is_sign_negative() != sign.is_sign_negative(), -self);
        Self(kept.0.preferred_to(sign.0))
    }

    #[inline]
    fn abs_sub(self, other: Self) -> Self {
        (self - other).unless(self <= other, Self::default())
    }
}

impl<K: Kind> Number<K> {
    #[inline]
    fn raised_to(self, exponent: Self) -> Self {
        let (x, p, one) = (self.get(), exponent.get(), K::Float::ONE);
        let y = if exponent == 2.0 { x * x } else { x.powf(p) };
        // The derivative by the exponent needs ln x, which a negative base does not have.
        if exponent.0.is_constant() {
            return if p == one { self } else { Self(self.0.curve(y, || power(x, p, y).1)) };
        }
        Self(self.0.surface(exponent.0, y, || {
            let ((lowered, [slope, curvature]), ln) = (power(x, p, y), x.ln());
            let by_exponent = times(y, ln);
            let second = [curvature, times(lowered, one + times(p, ln)), times(by_exponent, ln)];
            Partials { first: [slope, by_exponent], second }
        }))
    }

    #[inline(always)]
    fn unless(self, condition: bool, other: Self) -> Self {
        Self(if condition { other.0.preferred_to(self.0) } else { self.0.preferred_to(other.0) })
    }
}

/// A slope, with the curvature that follows from it.
#[inline(always)]
fn with<F: Element>(slope: F, curvature: impl FnOnce(F) -> F) -> [F; 2] {
    [slope, curvature(slope)]
}

/// The derivatives of `factor ln x`.
#[inline(always)]
fn logarithm<F: Element>(x: F, factor: F) -> [F; 2] {
    with(factor / x.abs(), |slope| -slope / x.abs())
}

/// The derivatives of `sign asin x`.
#[inline(always)]
fn arcsine<F: Element>(x: F, sign: F) -> [F; 2] {
    with(sign / ((F::ONE - x) * (F::ONE + x)).sqrt(), |slope| x * slope * slope * slope)
}

/// `1 − tanh² x`, without the cancellation that sets in as `tanh x` nears ±1.
#[inline(always)]
fn sech_squared<F: Element>(x: F, tanh: F) -> F {
    if x.abs() < F::ONE { F::ONE - tanh * tanh } else { x.cosh().recip().powi(2) }
}

/// For `y = xᵖ`: `xᵖ⁻¹`, and the first two derivatives by `x`.
#[inline(always)]
fn power<F: Element>(x: F, p: F, y: F) -> (F, [F; 2]) {
    // Division is much cheaper than another power, but fails at 0 and after overflow or underflow.
    let lower = |power: F, by: f64| if power.is_normal() && x.is_normal() { power / x } else { x.powf(p - F::of(by)) };
    let lowered = lower(y, 1.0);
    (lowered, [times(p, lowered), times(p * (p - F::ONE), lower(lowered, 2.0))])
}

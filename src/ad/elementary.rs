//! The elementary functions of every kind of number. Their derivatives are in the table of [`rules`].

use std::num::FpCategory;

use num_traits::{Float, One};

use super::kind::Kind;
use super::number::{Number, constants};
use super::rules::{self, Curve, Partials, Surface};
use crate::linalg::Element;

macro_rules! curves {
    ($($name:ident $Variant:ident),*) => {$(
        #[inline]
        fn $name(self) -> Self {
            let (x, y) = (self.get(), self.get().$name());
            Self(self.0.listed_curve(Curve::$Variant, y, || rules::$name(x, y)))
        }
    )*};
}

macro_rules! surfaces {
    ($($name:ident $Variant:ident),*) => {$(
        #[inline]
        fn $name(self, other: Self) -> Self {
            let (a, b, value) = (self.get(), other.get(), self.get().$name(other.get()));
            Self(self.0.listed_surface(Surface::$Variant, other.0, value, || rules::$name(a, b, value)))
        }
    )*};
}

macro_rules! queries {
    ($($name:ident -> $Answer:ty;)*) => {$(
        #[inline]
        fn $name(self) -> $Answer {
            self.answer(self.get().$name(), |answer| answer as u64)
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
    }

    curves!(floor Floor, ceil Ceil, round Round, trunc Trunc, signum Signum, fract Fract, abs Abs);
    curves!(recip Recip, sqrt Sqrt, cbrt Cbrt);
    curves!(exp Exp, exp2 Exp2, exp_m1 ExpM1, ln Ln, log2 Log2, log10 Log10, ln_1p Ln1p);
    curves!(sin Sin, cos Cos, tan Tan, asin Asin, acos Acos, atan Atan);
    curves!(sinh Sinh, cosh Cosh, tanh Tanh, asinh Asinh, acosh Acosh, atanh Atanh);
    surfaces!(hypot Hypot, atan2 Atan2, copysign CopySign);

    #[inline]
    fn integer_decode(self) -> (u64, i16, i8) {
        self.observed().integer_decode()
    }

    #[inline]
    fn sin_cos(self) -> (Self, Self) {
        let (sin, cos) = self.get().sin_cos();
        let curve = |curve, value, slope| Self(self.0.listed_curve(curve, value, || [slope, -value]));
        (curve(Curve::Sin, sin, cos), curve(Curve::Cos, cos, -sin))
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
            2 => Self(self.0.power(p, x * x, || [x + x, p])),
            _ => Self(self.0.power(p, x.powi(n), || rules::whole_power(x, n))),
        }
    }

    #[inline(always)]
    fn powf(self, exponent: Self) -> Self {
        // The compiler makes a product of a plain square, but may not see into the general case.
        let is_square = exponent.0.is_constant() && exponent.get() == K::Float::of(2.0);
        if is_square { self.powi(2) } else { self.raised_to(exponent) }
    }

    #[inline]
    fn log(self, base: Self) -> Self {
        self.ln() / base.ln()
    }

    #[inline]
    fn max(self, other: Self) -> Self {
        self.choose(Surface::Larger, other, other.get() > self.get() || self.get().is_nan())
    }

    #[inline]
    fn min(self, other: Self) -> Self {
        self.choose(Surface::Smaller, other, other.get() < self.get() || self.get().is_nan())
    }

    #[inline]
    fn clamp(self, least: Self, greatest: Self) -> Self {
        let raised = self.choose(Surface::Larger, least, self.get() < least.get());
        raised.choose(Surface::Smaller, greatest, self.get() > greatest.get())
    }

    #[inline]
    fn abs_sub(self, other: Self) -> Self {
        Self::default().choose(Surface::Larger, self - other, !(self.get() <= other.get()))
    }
}

impl<K: Kind> Number<K> {
    #[inline]
    fn raised_to(self, exponent: Self) -> Self {
        let (x, p) = (self.get(), exponent.get());
        let y = if p == K::Float::of(2.0) { x * x } else { x.powf(p) };
        // The derivative by the exponent needs ln x, which a negative base does not have.
        if !exponent.0.is_constant() {
            return Self(self.0.listed_surface(Surface::Power, exponent.0, y, || rules::power(x, p, y)));
        }
        let by_base = |Partials { first, second }: Partials<K::Float>| [first[0], second[0]];
        if p == K::Float::ONE { self } else { Self(self.0.power(p, y, || by_base(rules::fixed_power(x, p, y)))) }
    }

    #[inline(always)]
    fn choose(self, surface: Surface, other: Self, takes_other: bool) -> Self {
        Self(self.0.choose(surface, other.0, takes_other))
    }
}

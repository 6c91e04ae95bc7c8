//! nalgebra's `RealField`, and the traits of simba and approx that it rests on. Values are those that `f64` gives.

use approx::{AbsDiffEq, RelativeEq, UlpsEq};
use nalgebra::{ComplexField, Field, RealField, SimdValue};
use num_traits::{Float, FloatConst, One, Signed, Zero};
use simba::scalar::SubsetOf;

use super::series::{sinhc, spherical_bessel};
use crate::ad::kind::Kind;
use crate::ad::number::Number;
use crate::ad::scalar::Scalar;
use crate::ad::ties;

/// Methods that `Float` has under the same name.
macro_rules! as_float {
    ($($name:ident($($argument:ident: $Type:ty),*))*) => {$(
        #[inline]
        fn $name(self, $($argument: $Type),*) -> Self {
            Float::$name(self, $($argument),*)
        }
    )*};
}

/// Methods whose bodies are short expressions.
macro_rules! methods {
    ($($name:ident($($parameters:tt)*) -> $Output:ty = $body:expr;)*) => {$(
        #[inline]
        fn $name($($parameters)*) -> $Output {
            $body
        }
    )*};
}

impl<K: Kind> ComplexField for Number<K> {
    type RealField = Self;

    as_float!(floor() ceil() round() trunc() fract() abs() signum() recip() cbrt());
    as_float!(sin() cos() tan() asin() atan() sinh() cosh() tanh() asinh() acosh() atanh());
    as_float!(exp() exp2() exp_m1() ln() ln_1p() log2() log10() log(base: Self));
    as_float!(powi(n: i32) powf(n: Self) hypot(other: Self) mul_add(a: Self, b: Self));

    methods! {
        from_real(real: Self) -> Self = real;
        imaginary(self) -> Self = Self::zero();
        conjugate(self) -> Self = self;
        modulus(self) -> Self = Float::abs(self);
        norm1(self) -> Self = Float::abs(self);
        modulus_squared(self) -> Self = self * self;
        argument(self) -> Self = if self >= 0.0 { Self::zero() } else { Self::PI() };
        to_exp(self) -> (Self, Self) = if self >= 0.0 { (self, Self::one()) } else { (-self, -Self::one()) };
        scale(self, factor: Self) -> Self = self * factor;
        unscale(self, factor: Self) -> Self = self / factor;
        sin_cos(self) -> (Self, Self) = Float::sin_cos(self);
        sinc(self) -> Self = spherical_bessel(0, self);
        sinhc(self) -> Self = sinhc(self);
        powc(self, n: Self) -> Self = Float::powf(self, n);
        is_finite(&self) -> bool = Float::is_finite(*self);
        try_sqrt(self) -> Option<Self> = (self >= 0.0).then(|| Float::sqrt(self));
    }

    /// nalgebra passes every squared norm through here.
    #[inline]
    fn real(self) -> Self {
        ties::note_norm(self.0);
        self
    }

    #[inline]
    fn sqrt(self) -> Self {
        ties::note_use(self.0);
        Float::sqrt(self)
    }

    /// The angle of a rotation matrix comes from here, and has a cone where the cosine is 1.
    #[inline]
    fn acos(self) -> Self {
        ties::note_cosine(self.0);
        Float::acos(self)
    }
}

impl<K: Kind> RealField for Number<K> {
    as_float!(copysign(sign: Self) max(other: Self) min(other: Self) atan2(other: Self));
    as_float!(clamp(least: Self, greatest: Self));

    methods! {
        is_sign_positive(&self) -> bool = Float::is_sign_positive(*self);
        is_sign_negative(&self) -> bool = Float::is_sign_negative(*self);
        min_value() -> Option<Self> = Some(Float::min_value());
        max_value() -> Option<Self> = Some(Float::max_value());
        pi() -> Self = Self::PI();
        two_pi() -> Self = Self::TAU();
        frac_pi_2() -> Self = Self::FRAC_PI_2();
        frac_pi_3() -> Self = Self::FRAC_PI_3();
        frac_pi_4() -> Self = Self::FRAC_PI_4();
        frac_pi_6() -> Self = Self::FRAC_PI_6();
        frac_pi_8() -> Self = Self::FRAC_PI_8();
        frac_1_pi() -> Self = Self::FRAC_1_PI();
        frac_2_pi() -> Self = Self::FRAC_2_PI();
        frac_2_sqrt_pi() -> Self = Self::FRAC_2_SQRT_PI();
        e() -> Self = Self::E();
        log2_e() -> Self = Self::LOG2_E();
        log10_e() -> Self = Self::LOG10_E();
        ln_2() -> Self = Self::LN_2();
        ln_10() -> Self = Self::LN_10();
    }
}

impl<K: Kind> Signed for Number<K> {
    methods! {
        abs(&self) -> Self = Float::abs(*self);
        abs_sub(&self, other: &Self) -> Self = Float::abs_sub(*self, *other);
        signum(&self) -> Self = Float::signum(*self);
        is_positive(&self) -> bool = Float::is_sign_positive(*self);
        is_negative(&self) -> bool = Float::is_sign_negative(*self);
    }
}

impl<K: Kind> Field for Number<K> {}

/// A number is a vector of one lane.
#[allow(unsafe_code)] // The trait declares two methods unsafe. Their bodies here are safe code.
impl<K: Kind> SimdValue for Number<K> {
    const LANES: usize = 1;
    type Element = Self;
    type SimdBool = bool;

    methods! {
        splat(value: Self) -> Self = value;
        extract(&self, _: usize) -> Self = *self;
        replace(&mut self, _: usize, value: Self) -> () = *self = value;
        select(self, condition: bool, other: Self) -> Self = if condition { self } else { other };
    }

    unsafe fn extract_unchecked(&self, lane: usize) -> Self {
        self.extract(lane)
    }
    unsafe fn replace_unchecked(&mut self, lane: usize, value: Self) {
        self.replace(lane, value);
    }
}

impl<K: Kind> SubsetOf<Self> for Number<K> {
    methods! {
        to_superset(&self) -> Self = *self;
        from_superset_unchecked(number: &Self) -> Self = *number;
        is_in_subset(_: &Self) -> bool = true;
    }
}

macro_rules! constants_from {
    ($($float:ty)*) => {$(
        impl<K: Kind> SubsetOf<Number<K>> for $float {
            methods! {
                to_superset(&self) -> Number<K> = Number::constant((*self).into());
                from_superset_unchecked(number: &Number<K>) -> Self = number.value() as Self;
                is_in_subset(_: &Number<K>) -> bool = true;
            }
        }
    )*};
}

constants_from!(f32 f64);

impl<K: Kind> AbsDiffEq for Number<K> {
    type Epsilon = Self;

    methods! {
        default_epsilon() -> Self = Self::epsilon();
        abs_diff_eq(&self, other: &Self, epsilon: Self) -> bool = Float::abs(*self - *other) <= epsilon;
    }
}

impl<K: Kind> RelativeEq for Number<K> {
    methods! {
        default_max_relative() -> Self = Self::epsilon();
    }

    fn relative_eq(&self, other: &Self, epsilon: Self, max_relative: Self) -> bool {
        if self.is_infinite() || other.is_infinite() {
            return self == other;
        }
        let larger = Float::max(Float::abs(*self), Float::abs(*other));
        self.abs_diff_eq(other, Float::max(epsilon, larger * max_relative))
    }
}

impl<K: Kind> UlpsEq for Number<K> {
    methods! {
        default_max_ulps() -> u32 = f64::default_max_ulps();
    }

    fn ulps_eq(&self, other: &Self, epsilon: Self, max_ulps: u32) -> bool {
        let (a, b, epsilon) = (self.value(), other.value(), epsilon.value());
        if size_of::<K::Float>() == size_of::<f32>() {
            (a as f32).ulps_eq(&(b as f32), epsilon as f32, max_ulps)
        } else {
            a.ulps_eq(&b, epsilon, max_ulps)
        }
    }
}

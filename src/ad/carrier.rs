//! What `Scalar` and `FieldScalar` have in common.

use std::ops::{Div, Mul, Sub};

use super::kind::Kind;
use super::number::Number;
use crate::linalg::Element;

/// A number that may carry derivatives. Users' code sees these items, so their names are unlike any of theirs.
#[diagnostic::on_unimplemented(
    message = "this needs a number that is a `Scalar` or a `FieldScalar`, and `{Self}` is neither",
    note = "in code that uses nalgebra, change the bound `RealField + Copy` to `karush::FieldScalar`, which implies it"
)]
pub trait Carrier:
    Copy + Sub<Output = Self> + Sub<f64, Output = Self> + Mul<f64, Output = Self> + Div<f64, Output = Self>
{
    /// The relative spacing of numbers in the precision of the solve.
    #[doc(hidden)]
    const __EPSILON: f64;

    #[doc(hidden)]
    fn __constant(value: f64) -> Self;

    #[doc(hidden)]
    fn __value(self) -> f64;

    /// Whether the number is known to carry no derivatives.
    #[doc(hidden)]
    fn __is_constant(self) -> bool;

    /// `φ(self)`, given its value, slope and curvature.
    #[doc(hidden)]
    fn __curve(self, jet: [f64; 3]) -> Self;
}

#[diagnostic::do_not_recommend]
impl Carrier for f64 {
    const __EPSILON: f64 = Self::EPSILON;

    #[inline]
    fn __constant(value: f64) -> Self {
        value
    }
    #[inline]
    fn __value(self) -> f64 {
        self
    }
    #[inline]
    fn __is_constant(self) -> bool {
        true
    }
    #[inline]
    fn __curve(self, jet: [f64; 3]) -> Self {
        jet[0]
    }
}

#[diagnostic::do_not_recommend]
impl<K: Kind> Carrier for Number<K> {
    const __EPSILON: f64 = if size_of::<K::Float>() == size_of::<f32>() { f32::EPSILON as f64 } else { f64::EPSILON };

    #[inline]
    fn __constant(value: f64) -> Self {
        Self::fixed(K::Float::of(value))
    }
    #[inline]
    fn __value(self) -> f64 {
        self.observed().widen()
    }
    #[inline]
    fn __is_constant(self) -> bool {
        self.0.is_constant()
    }
    #[inline]
    fn __curve(self, jet: [f64; 3]) -> Self {
        let [value, slope, curvature] = jet.map(K::Float::of);
        Self(self.0.curve(value, || [slope, curvature]))
    }
}

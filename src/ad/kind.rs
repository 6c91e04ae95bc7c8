//! The chain rule, which is all that one kind of number does differently from another.
//!
//! Every kind computes the value by the same operation, so a branch on it goes the same way in all.

use crate::linalg::Element;

/// The derivatives of `φ(a, b)`.
#[derive(Clone, Copy)]
pub struct Partials<F> {
    /// `φ_a` and `φ_b`.
    pub first: [F; 2],
    /// `φ_aa`, `φ_ab` and `φ_bb`.
    pub second: [F; 3],
}

impl<F: Element> Partials<F> {
    /// The derivatives of a function that has no curvature.
    #[inline(always)]
    pub fn flat(a: F, b: F) -> Self {
        Self { first: [a, b], second: [F::ZERO; 3] }
    }

    /// The derivatives of `a b`.
    #[inline(always)]
    pub fn product(a: F, b: F) -> Self {
        Self { first: [b, a], second: [F::ZERO, F::ONE, F::ZERO] }
    }
}

/// A product in which zero prevails over infinity and NaN: what does not vary, or has no effect,
/// adds nothing to a derivative. Thus `x √x` has the slope 0 at 0.
#[inline(always)]
pub fn times<F: Element>(a: F, b: F) -> F {
    let product = a * b;
    if product.is_nan() && (a == F::ZERO || b == F::ZERO) { F::ZERO } else { product }
}

/// A value with whatever it carries. Derivatives are passed as closures, so a kind pays only for those it uses.
pub trait Kind: Copy + 'static {
    /// The precision.
    type Float: Element;

    /// A number that does not depend on the variables.
    fn constant(value: Self::Float) -> Self;

    /// Whether the number is known to carry no derivatives.
    fn is_constant(&self) -> bool;

    /// The place of the value.
    fn value_mut(&mut self) -> &mut Self::Float;

    /// `φ(self)`, given its value and its first two derivatives.
    fn curve(self, value: Self::Float, derivatives: impl FnOnce() -> [Self::Float; 2]) -> Self;

    /// `φ(self, other)`, given its value and derivatives.
    fn surface(self, other: Self, value: Self::Float, partials: impl FnOnce() -> Partials<Self::Float>) -> Self;

    /// The value.
    #[inline(always)]
    fn value(mut self) -> Self::Float {
        *self.value_mut()
    }

    /// `line(self)`, for a straight line of this slope.
    #[inline(always)]
    fn line(self, line: impl Fn(Self::Float) -> Self::Float, slope: Self::Float) -> Self {
        self.curve(line(self.value()), || [slope, Self::Float::ZERO])
    }

    /// `self + sign other`, where the sign is 1 or −1.
    #[inline(always)]
    fn sum(self, sign: Self::Float, other: Self) -> Self {
        self.surface(other, self.value() + sign * other.value(), || Partials::flat(Self::Float::ONE, sign))
    }

    /// `self other`.
    #[inline(always)]
    fn product(self, other: Self) -> Self {
        self.surface(other, self.value() * other.value(), || Partials::product(self.value(), other.value()))
    }

    /// `self / other`.
    #[inline(always)]
    fn quotient(self, other: Self) -> Self {
        let value = self.value() / other.value();
        self.surface(other, value, || {
            let inverse = Self::Float::ONE / other.value();
            let slope = -value * inverse;
            let second = [Self::Float::ZERO, -inverse * inverse, -(slope + slope) * inverse];
            Partials { first: [inverse, slope], second }
        })
    }

    /// `self`, which a comparison has preferred to `other`.
    #[inline(always)]
    fn preferred_to(self, _other: Self) -> Self {
        self
    }
}

/// The value alone.
#[derive(Clone, Copy)]
pub struct Plain<F>(F);

impl<F: Element> Kind for Plain<F> {
    type Float = F;

    #[inline(always)]
    fn constant(value: F) -> Self {
        Self(value)
    }
    #[inline(always)]
    fn is_constant(&self) -> bool {
        true
    }
    #[inline(always)]
    fn value_mut(&mut self) -> &mut F {
        &mut self.0
    }
    #[inline(always)]
    fn curve(self, value: F, _: impl FnOnce() -> [F; 2]) -> Self {
        Self(value)
    }
    #[inline(always)]
    fn surface(self, _: Self, value: F, _: impl FnOnce() -> Partials<F>) -> Self {
        Self(value)
    }
}

//! Forward differentiation by dual numbers.
//!
//! With `εᵢ εⱼ = 0`, a function of `x + Σ εᵢ eᵢ` is `f(x) + Σ εᵢ ∂f/∂xᵢ`, so one pass through it gives
//! [`DIRECTIONS`] columns of the Jacobian. The arithmetic of the `ε` parts is num-dual's.

use nalgebra::{Const, SVector, U1};
use num_dual::{Derivative, DualNum, DualNumFloat, DualSVec};

use super::kind::Kind;
use super::rules::Partials;
use crate::linalg::Element;

/// The directions in one pass. Each further width would compile the user's functions once more.
pub const DIRECTIONS: usize = 4;

/// A kind of number that carries derivatives in [`DIRECTIONS`] directions.
pub trait Forward: Kind {
    /// A variable that moves in this direction, or in none if there is no such direction.
    fn seeded(value: Self::Float, direction: usize) -> Self;

    /// The derivative in each direction.
    fn slopes(self) -> [Self::Float; DIRECTIONS];
}

/// A precision with its dual numbers.
pub trait HasDual: Element {
    type Dual: Forward<Float = Self>;
}

impl HasDual for f32 {
    type Dual = Dual<Self>;
}

impl HasDual for f64 {
    type Dual = Dual<Self>;
}

/// A dual number.
#[derive(Clone, Copy)]
pub struct Dual<F: DualNum<F> + Copy>(DualSVec<F, F, DIRECTIONS>);

impl<F: Element + DualNum<F> + DualNumFloat> Kind for Dual<F> {
    type Float = F;

    #[inline(always)]
    fn constant(value: F) -> Self {
        Self(DualSVec::from_re(value))
    }
    #[inline(always)]
    fn is_constant(&self) -> bool {
        self.0.eps == Derivative::none()
    }
    #[inline(always)]
    fn value_mut(&mut self) -> &mut F {
        &mut self.0.re
    }
    #[inline(always)]
    fn curve(self, value: F, derivatives: impl FnOnce() -> [F; 2]) -> Self {
        Self(DualSVec::new(value, self.0.eps * derivatives()[0]))
    }
    #[inline(always)]
    fn surface(self, other: Self, value: F, partials: impl FnOnce() -> Partials<F>) -> Self {
        let [a, b] = partials().first;
        Self(DualSVec::new(value, self.0.eps * a + other.0.eps * b))
    }
}

impl<F: Element + DualNum<F> + DualNumFloat> Forward for Dual<F> {
    #[inline]
    fn seeded(value: F, direction: usize) -> Self {
        if direction >= DIRECTIONS {
            return Self::constant(value);
        }
        let unit: [F; DIRECTIONS] = std::array::from_fn(|k| if k == direction { F::ONE } else { F::ZERO });
        Self(DualSVec::new(value, Derivative::some(SVector::from(unit))))
    }

    #[inline]
    fn slopes(self) -> [F; DIRECTIONS] {
        self.0.eps.unwrap_generic(Const::<DIRECTIONS>, U1).into()
    }
}

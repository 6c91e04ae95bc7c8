//! A problem's functions, for every kind of number at once.

use super::call::Function;
use super::dual::HasDual;
use super::kind::Plain;
use super::outputs::Purpose;
use super::tape::{First, Second, Taped};
use super::trace::Traced;

/// A precision that has every kind of number.
pub trait Differentiable: HasDual + Taped {}

impl<F: HasDual + Taped> Differentiable for F {}

/// Functions of every kind of number that a solve in the precision `F` needs.
pub trait Functions<F: Differentiable>:
    Function<Plain<F>> + Function<F::Dual> + Function<First<F>> + Function<Second<F>> + Function<Traced<F>>
{
}

impl<F: Differentiable, T> Functions<F> for T where
    T: Function<Plain<F>> + Function<F::Dual> + Function<First<F>> + Function<Second<F>> + Function<Traced<F>>
{
}

/// Functions, and which of their results are wanted.
pub type Task<'a, F> = (&'a dyn Functions<F>, Purpose);

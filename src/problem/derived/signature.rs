//! Calls of the user's methods, typed so that a missing or ill-typed one gives one plain error.
//!
//! The derive writes `objective(x, |x| self.cost(x))`, and the types of that closure's argument and
//! result must satisfy a single bound, whose failure prints our message. For a missing method, the
//! derive supplies a stand-in that is found last and has the type [`Absent`].

use std::borrow::Borrow;
use std::ops::RangeBounds;

use crate::ad::{Constraint, Real};
use crate::problem::Description;
use crate::problem::loss::Loss;

/// The argument and result of a method that does not exist.
pub struct Absent;

/// Gives each trait a second implementation, so that the compiler learns the types from the user's method.
pub enum Decoy {}

/// `Item` is `T`. A failure here is an unmet bound, which takes our message; a mismatched type would not.
pub trait Is<T> {
    fn cast(self) -> T;
}

impl<T> Is<T> for T {
    #[inline(always)]
    fn cast(self) -> T {
        self
    }
}

macro_rules! signature {
    ($Trait:ident, $message:literal, $note:literal,
     |$result:ident: R| -> $Output:ty where [$($bounds:tt)*] $convert:block) => {
        #[diagnostic::on_unimplemented(message = $message, label = "no method of this name has that form", note = $note)]
        pub trait $Trait<'a, T, A, R> {
            fn argument(x: &'a [T]) -> A;
            fn result(result: R) -> $Output;
        }

        #[diagnostic::do_not_recommend]
        impl<'a, T, R> $Trait<'a, T, &'a [T], R> for ()
        where
            $($bounds)*
        {
            #[inline(always)]
            fn argument(x: &'a [T]) -> &'a [T] {
                x
            }
            #[inline(always)]
            fn result($result: R) -> $Output $convert
        }

        #[diagnostic::do_not_recommend]
        impl<'a, T, R> $Trait<'a, T, Decoy, R> for ()
        where
            $($bounds)*
        {
            fn argument(_: &'a [T]) -> Decoy {
                unreachable!("no method takes a decoy")
            }
            fn result($result: R) -> $Output $convert
        }
    };
}

signature!(
    Objective,
    "this key needs a method of the form `fn name<T: Scalar>(&self, x: &[T]) -> T`",
    "write the method in an `impl` block of the struct; it must be generic over `T` to be differentiated",
    |result: R| -> T where [R: Is<T>] { result.cast() }
);

signature!(
    List,
    "this key needs a method of the form `fn name<T: Scalar>(&self, x: &[T]) -> Vec<T>`",
    "write the method in an `impl` block of the struct; it may return an array or any other `IntoIterator` of `T`",
    |result: R| -> impl Iterator<Item = T> where [R: IntoIterator<Item: Is<T>>] { result.into_iter().map(Is::cast) }
);

signature!(
    Constraints,
    "this key needs a method of the form `fn name<T: Scalar>(&self, x: &[T]) -> Vec<Constraint<T>>`",
    "make each constraint with `at_least`, `at_most`, `equals` or `between`, and return them in any `IntoIterator`",
    |result: R| -> impl Iterator<Item = Constraint<T>> where [R: IntoIterator<Item: Is<Constraint<T>>>] {
        result.into_iter().map(Is::cast)
    }
);

#[diagnostic::on_unimplemented(
    message = "`bounds` needs a method of the form `fn name(&self) -> Vec<RangeInclusive<f64>>`",
    label = "no method of this name has that form",
    note = "it may return any `IntoIterator` of `RangeBounds<f64>`, with one range for each variable"
)]
pub trait Ranges {
    fn ranges(self) -> impl Iterator<Item: RangeBounds<f64>>;
}

#[diagnostic::do_not_recommend]
impl<L: IntoIterator<Item: RangeBounds<f64>>> Ranges for L {
    fn ranges(self) -> impl Iterator<Item: RangeBounds<f64>> {
        self.into_iter()
    }
}

#[diagnostic::on_unimplemented(
    message = "`scales` needs a method of the form `fn name(&self) -> Vec<f64>`",
    label = "no method of this name has that form",
    note = "it may return any `IntoIterator` of `f64`, with one positive number for each variable"
)]
pub trait Scales {
    fn numbers(self) -> impl Iterator<Item = f64>;
}

#[diagnostic::do_not_recommend]
impl<L: IntoIterator<Item: Borrow<f64>>> Scales for L {
    fn numbers(self) -> impl Iterator<Item = f64> {
        self.into_iter().map(|scale| *scale.borrow())
    }
}

#[diagnostic::on_unimplemented(
    message = "`loss` needs a method of the form `fn name(&self) -> Loss`",
    label = "no method of this name has that form",
    note = "return a `karush::Loss`, such as `Loss::Huber(1.5)`"
)]
pub trait IsLoss {
    fn loss(self) -> Loss;
}

#[diagnostic::do_not_recommend]
impl IsLoss for Loss {
    fn loss(self) -> Loss {
        self
    }
}

/// The loss that the user's method returned.
pub fn loss(loss: impl IsLoss) -> Loss {
    loss.loss()
}

/// Calls a method that returns one value.
#[inline(always)]
pub fn objective<'a, T, A, R>(x: &'a [T], method: impl FnOnce(A) -> R) -> T
where
    (): Objective<'a, T, A, R>,
{
    <() as Objective<'a, T, A, R>>::result(method(<() as Objective<'a, T, A, R>>::argument(x)))
}

/// Calls a method that returns a list of values.
#[inline(always)]
pub fn list<'a, T, A, R>(x: &'a [T], method: impl FnOnce(A) -> R) -> impl Iterator<Item = T>
where
    (): List<'a, T, A, R>,
{
    <() as List<'a, T, A, R>>::result(method(<() as List<'a, T, A, R>>::argument(x)))
}

/// Calls a method that returns a list of constraints.
#[inline(always)]
pub fn constraints<'a, T, A, R>(x: &'a [T], method: impl FnOnce(A) -> R) -> impl Iterator<Item = Constraint<T>>
where
    (): Constraints<'a, T, A, R>,
{
    <() as Constraints<'a, T, A, R>>::result(method(<() as Constraints<'a, T, A, R>>::argument(x)))
}

/// Sets the bounds that the user's method returned.
pub fn bounds<F: Real>(description: &mut Description<F>, ranges: impl Ranges) {
    description.bounds(ranges.ranges());
}

/// Sets the scales that the user's method returned.
pub fn scales<F: Real>(description: &mut Description<F>, scales: impl Scales) {
    description.scales(scales.numbers());
}

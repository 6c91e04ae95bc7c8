//! Calls of the user's methods, typed so that a missing or ill-typed one gives one plain error.
//!
//! The derive writes `objective(x, |x| self.cost(x))`, and the types of that closure's argument and
//! result must satisfy a single bound, whose failure prints our message. For a missing method, the
//! derive supplies a stand-in that is found last and has the type [`Absent`].

use std::borrow::Borrow;
use std::marker::PhantomData;
use std::ops::RangeBounds;

use crate::ad::{Constraint, Real};
use crate::problem::description::{Description, ends};
use crate::problem::error::Error;
use crate::problem::loss::Loss;
use crate::problem::variables::{Layout, spell};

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
        #[diagnostic::on_unimplemented(message = $message, label = "no method of this name has that form", note = $note,
            note = "with the key `variables = Name`, the argument is `x: &Name<T>`; without it, `x: &[T]`")]
        pub trait $Trait<'a, X: ?Sized, T, A, R> {
            fn argument(x: &'a X) -> A;
            fn result(result: R) -> $Output;
        }

        #[diagnostic::do_not_recommend]
        impl<'a, X: ?Sized + 'a, T, R> $Trait<'a, X, T, &'a X, R> for ()
        where
            $($bounds)*
        {
            #[inline(always)]
            fn argument(x: &'a X) -> &'a X {
                x
            }
            #[inline(always)]
            fn result($result: R) -> $Output $convert
        }

        #[diagnostic::do_not_recommend]
        impl<'a, X: ?Sized + 'a, T, R> $Trait<'a, X, T, Decoy, R> for ()
        where
            $($bounds)*
        {
            fn argument(_: &'a X) -> Decoy {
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

/// Tell a list from a struct of variables that holds `R`, so that one trait can take either.
pub enum Listed {}
pub struct Shaped<R>(PhantomData<R>);

#[diagnostic::on_unimplemented(
    message = "`bounds` needs a method of the form `fn name(&self) -> Vec<RangeInclusive<f64>>`",
    label = "no method of this name has that form",
    note = "it may return any `IntoIterator` of `RangeBounds<f64>`, with one range for each variable",
    note = "with the key `variables = Name`, it may return a `Name` of ranges, such as `Name<RangeInclusive<f64>>`"
)]
pub trait Ranges<V, Form> {
    fn ranges(self) -> impl Iterator<Item: RangeBounds<f64>>;
}

#[diagnostic::do_not_recommend]
impl<V, L: IntoIterator<Item: RangeBounds<f64>>> Ranges<V, Listed> for L {
    fn ranges(self) -> impl Iterator<Item: RangeBounds<f64>> {
        self.into_iter()
    }
}

#[diagnostic::do_not_recommend]
impl<V, R: RangeBounds<f64>, S: Layout<R, __Shape: Is<V>>> Ranges<V, Shaped<R>> for S {
    fn ranges(self) -> impl Iterator<Item: RangeBounds<f64>> {
        (0..S::__COUNT).map(move |j| ends(self.__get(j))).map(|(lower, upper)| lower..=upper)
    }
}

#[diagnostic::on_unimplemented(
    message = "`scales` needs a method of the form `fn name(&self) -> Vec<f64>`",
    label = "no method of this name has that form",
    note = "it may return any `IntoIterator` of `f64`, with one positive number for each variable",
    note = "with the key `variables = Name`, it may return a `Name<f64>`"
)]
pub trait Scales<V, Form> {
    fn numbers(self) -> impl Iterator<Item = f64>;
}

#[diagnostic::do_not_recommend]
impl<V, L: IntoIterator<Item: Borrow<f64>>> Scales<V, Listed> for L {
    fn numbers(self) -> impl Iterator<Item = f64> {
        self.into_iter().map(|scale| *scale.borrow())
    }
}

#[diagnostic::do_not_recommend]
impl<V, S: Layout<f64> + Is<V>> Scales<V, Shaped<f64>> for S {
    fn numbers(self) -> impl Iterator<Item = f64> {
        (0..S::__COUNT).map(move |j| *self.__get(j))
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
pub fn objective<'a, X: ?Sized, T, A, R>(x: &'a X, method: impl FnOnce(A) -> R) -> T
where
    (): Objective<'a, X, T, A, R>,
{
    <() as Objective<'a, X, T, A, R>>::result(method(<() as Objective<'a, X, T, A, R>>::argument(x)))
}

/// Calls a method that returns a list of values.
#[inline(always)]
pub fn list<'a, X: ?Sized, T, A, R>(x: &'a X, method: impl FnOnce(A) -> R) -> impl Iterator<Item = T>
where
    (): List<'a, X, T, A, R>,
{
    <() as List<'a, X, T, A, R>>::result(method(<() as List<'a, X, T, A, R>>::argument(x)))
}

/// Calls a method that returns a list of constraints.
#[inline(always)]
pub fn constraints<'a, X: ?Sized, T, A, R>(x: &'a X, method: impl FnOnce(A) -> R) -> impl Iterator<Item = Constraint<T>>
where
    (): Constraints<'a, X, T, A, R>,
{
    <() as Constraints<'a, X, T, A, R>>::result(method(<() as Constraints<'a, X, T, A, R>>::argument(x)))
}

/// Sets the bounds that the user's method returned.
pub fn bounds<V, F: Real, Form>(description: &mut Description<F>, ranges: impl Ranges<V, Form>) {
    description.bounds(ranges.ranges());
}

/// Sets the scales that the user's method returned.
pub fn scales<V, F: Real, Form>(description: &mut Description<F>, scales: impl Scales<V, Form>) {
    description.scales(scales.numbers());
}

/// Names the variables after the fields of `V`, and checks that the start has an entry for each.
pub fn variables<V: Layout<f64>, F: Real>(description: &mut Description<F>) {
    let what = "the start, which needs one entry for each variable in the struct,";
    description.names.variables.set_fields(V::__COUNT, spell::<V>);
    description.note(Error::check_length(what, description.variables(), V::__COUNT));
}

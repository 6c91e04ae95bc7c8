//! A value together with the range in which it must lie.

use std::fmt::Display;

use super::kind::Kind;
use super::labels::Label;
use super::number::Number;

/// The requirement `lower ≤ value ≤ upper`, made by [`at_least`](crate::Scalar::at_least),
/// [`at_most`](crate::Scalar::at_most), [`equals`](crate::Scalar::equals) or [`between`](crate::Scalar::between).
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[must_use = "a constraint has no effect unless it is returned"]
pub struct Constraint<T> {
    /// The constrained quantity.
    pub value: T,
    /// The least value allowed, or `-∞`.
    pub lower: f64,
    /// The greatest value allowed, or `∞`.
    pub upper: f64,
    pub(super) label: Label,
}

impl<T> Constraint<T> {
    #[inline(always)]
    pub(super) fn new(value: T, lower: f64, upper: f64) -> Self {
        Self { value, lower, upper, label: Label::default() }
    }

    /// Gives the constraint a name, for tables, conflicts and errors. Those that share one are numbered.
    ///
    /// The name is written out once in a solve, so `format_args!("bus {k}")` costs nothing during the iterations.
    #[inline(always)]
    pub fn named(self, name: impl Display) -> Self {
        Self { label: Label::new(name), ..self }
    }
}

/// The right side of a constraint on a `T`: an `f64`, or another `T`.
///
/// During a solve, `a.at_least(b)` with `b` a `T` stands for `(a - b).at_least(0.0)`.
#[diagnostic::on_unimplemented(
    message = "the limit of a constraint must be an `f64` or a `{T}`, not `{Self}`",
    label = "write a number such as `1.0`, or convert this to `f64`"
)]
pub trait Limit<T>: Sealed {
    /// The quantity to constrain, and its constant limit.
    #[doc(hidden)]
    fn separate(self, value: T) -> (T, f64);
}

pub trait Sealed {}
impl Sealed for f64 {}
impl<K> Sealed for Number<K> {}

impl<T> Limit<T> for f64 {
    #[inline]
    fn separate(self, value: T) -> (T, f64) {
        (value, self)
    }
}

#[diagnostic::do_not_recommend]
impl<K: Kind> Limit<Self> for Number<K> {
    #[inline]
    fn separate(self, value: Self) -> (Self, f64) {
        (value - self, 0.0)
    }
}

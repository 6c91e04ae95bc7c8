//! A value together with the range in which it must lie.

use super::kind::Kind;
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

#[diagnostic::do_not_recommend]
impl<K: Kind> Limit<Self> for Number<K> {
    #[inline]
    fn separate(self, value: Self) -> (Self, f64) {
        (value - self, 0.0)
    }
}

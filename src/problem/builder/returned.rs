//! What the builder's closures return.

use crate::problem::halt::Halt;

pub type Flow<T = ()> = Result<T, Halt>;

/// What a closure may return: a `T`, or a `Result<T, Halt>` if it can fail or ask to stop.
///
/// No other crate can implement the trait.
#[diagnostic::on_unimplemented(
    message = "this closure must return `{T}` or `Result<{T}, karush::Halt>`, not `{Self}`",
    note = "write `Ok(fallible(x)?)` to convert an error of your own"
)]
pub trait Returned<T>: sealed::Outcome<T> {}

impl<T> Returned<T> for T {}
impl<T> Returned<T> for Result<T, Halt> {}

mod sealed {
    use super::Halt;

    pub trait Outcome<T> {
        fn into_result(self) -> Result<T, Halt>;
    }

    impl<T> Outcome<T> for T {
        fn into_result(self) -> Result<T, Halt> {
            Ok(self)
        }
    }

    impl<T> Outcome<T> for Result<T, Halt> {
        fn into_result(self) -> Self {
            self
        }
    }
}

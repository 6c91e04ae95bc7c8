//! How the solvers see a problem.

mod builder;
mod check;
pub(crate) mod dense;
mod derived;
mod description;
mod differences;
mod error;
mod evaluator;
mod halt;
mod interface;
mod interrupt;
mod loss;
mod parameter;
mod point;
mod residuals;
mod room;
mod sparse;
mod sparsity;

pub use builder::{ProblemBuilder, Returned};
pub use check::{DerivativeCheck, WrongDerivative, check_derivatives};
pub use description::{Derivatives, Description, Goal};
pub(crate) use description::{Quadratic, ends, validate_finite, validate_range, validate_rows};
pub use error::Error;
pub(crate) use evaluator::{Evaluations, Evaluator};
pub(crate) use halt::Cause;
pub use halt::Halt;
pub use interface::Problem;
pub(crate) use interrupt::Interrupt;
/// | Key | The method returns | Meaning |
/// |---|---|---|
/// | `minimize`, `maximize` | `T` | one smooth objective |
/// | `minimax`, `minimax_abs`, `maximin` | list of `T` | least largest value, least largest size, greatest least value |
/// | `least_squares` | list of `T` | half the sum of squares, or the sum of another loss |
/// | `loss` | [`Loss`] | what each residual of `least_squares` costs |
/// | `subject_to` | list of [`Constraint<T>`](crate::Constraint) | nonlinear constraints |
/// | `linear` | list of [`Constraint<T>`](crate::Constraint) | linear constraints; a row that is not linear is an error |
/// | `bounds` | list of `RangeBounds<f64>` | one range for each variable |
/// | `scales` | list of `f64` | the size of a typical change in each variable |
///
/// There is exactly one objective key. A list is any `IntoIterator`. The methods for `loss`, `bounds` and `scales`
/// are `fn(&self)`; the others are `fn<T: Scalar>(&self, x: &[T])`. Two more keys name no method:
///
/// - `derivatives = dual` or `tape` overrides the choice of how gradients are taken.
/// - `argmin = TYPE` also implements argmin's `CostFunction`, `Gradient` and `Hessian`, and for
///   `least_squares` its `Operator` and `Jacobian`, with that `Param`. The problem must be unconstrained.
///
/// ```
/// use karush::{Constraint, Problem, Scalar, Status};
///
/// #[derive(Problem)]
/// #[problem(maximize = area, subject_to = fits)]
/// struct Rectangle {
///     diagonal: f64,
/// }
///
/// impl Rectangle {
///     fn area<T: Scalar>(&self, x: &[T]) -> T {
///         x[0] * x[1]
///     }
///     fn fits<T: Scalar>(&self, x: &[T]) -> [Constraint<T>; 1] {
///         [x[0].hypot(x[1]).at_most(self.diagonal)]
///     }
/// }
///
/// let solution = karush::solve(&Rectangle { diagonal: 2.0 }, &[1.0_f64, 0.5])?;
/// assert_eq!(solution.status, Status::Optimal);
/// assert!((solution.objective - 2.0).abs() < 1e-6);
/// # Ok::<(), karush::Error>(())
/// ```
pub use karush_derive::Problem;
pub use loss::Loss;
pub use parameter::Parameter;
pub(crate) use point::{Point, excess};
pub(crate) use residuals::{Residuals, Squares};

#[doc(hidden)]
pub mod __private {
    pub use super::derived::*;
    pub use super::residuals::Borrower;
}

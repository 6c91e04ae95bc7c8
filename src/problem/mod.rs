//! How the solvers see a problem.

mod builder;
mod check;
mod derived;
mod description;
mod differences;
mod error;
mod parameter;

pub use builder::{ProblemBuilder, Returned};
pub use check::{DerivativeCheck, WrongDerivative, check_derivatives};
pub use description::{Derivatives, Description, Goal};
pub(crate) use description::{Quadratic, ends, validate_finite, validate_range, validate_rows};
pub(crate) use differences::Differences;
pub(crate) use error::Cause;
pub use error::{Error, Halt};
/// | Key | The method returns | Meaning |
/// |---|---|---|
/// | `minimize`, `maximize` | `T` | one smooth objective |
/// | `minimax`, `minimax_abs`, `maximin` | list of `T` | least largest value, least largest size, greatest least value |
/// | `least_squares` | list of `T` | half the sum of squares |
/// | `subject_to` | list of [`Constraint<T>`](crate::Constraint) | nonlinear constraints |
/// | `linear` | list of [`Constraint<T>`](crate::Constraint) | linear constraints; a row that is not linear is an error |
/// | `bounds` | list of `RangeBounds<f64>` | one range for each variable |
///
/// There is exactly one objective key. A list is any `IntoIterator`. The method for `bounds` is
/// `fn(&self)`; the others are `fn<T: Scalar>(&self, x: &[T])`. Two more keys name no method:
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
pub use parameter::Parameter;

#[doc(hidden)]
pub mod __private {
    pub use super::derived::*;
}

use crate::scalar::Real;

/// A problem in the precision `F`. Usually derived; implement it to write derivatives by hand.
///
/// The problem's *functions* are its objective functions followed by its nonlinear constraints.
/// They are only ever evaluated within the bounds. A NaN or infinite value makes the solver try a
/// nearer point; an `Err` ends the run.
pub trait Problem<F: Real = f64> {
    /// States the goal, bounds, constraints and derivatives. `start` may lie outside the bounds.
    fn describe(&self, start: &[F], description: &mut Description<F>) -> Result<(), Halt>;

    /// Writes the value of each function at `x`.
    fn values(&self, x: &[F], values: &mut [F]) -> Result<(), Halt>;

    /// Writes the gradient of each function at `x`, one after another, into zeroed memory.
    /// Called only if the description declares first derivatives.
    fn gradients(&self, x: &[F], gradients: &mut [F]) -> Result<(), Halt> {
        let _ = (x, gradients);
        Err(Halt::failed("the problem declares first derivatives, but does not implement `gradients`"))
    }

    /// Writes `Σ weights[i] ∇²functionᵢ(x)`, the whole symmetric matrix, into zeroed memory.
    /// Called only if the description declares second derivatives.
    fn hessian(&self, x: &[F], weights: &[F], hessian: &mut [F]) -> Result<(), Halt> {
        let _ = (x, weights, hessian);
        Err(Halt::failed("the problem declares second derivatives, but does not implement `hessian`"))
    }

    /// Checks that the description still holds at `x`, the point about to be returned.
    #[doc(hidden)]
    fn confirm(&self, x: &[F], description: &Description<F>) -> Result<(), Error> {
        let _ = (x, description);
        Ok(())
    }

    /// Whether a problem that declares no derivatives still has the gradient of this function.
    #[doc(hidden)]
    fn knows_gradient(&self, function: usize) -> bool {
        let _ = function;
        false
    }

    /// As `values`, but a function whose gradient is known may be given as zero.
    #[doc(hidden)]
    fn values_to_difference(&self, x: &[F], values: &mut [F]) -> Result<(), Halt> {
        self.values(x, values)
    }

    /// Overwrites the gradients that are known, and leaves the others.
    #[doc(hidden)]
    fn known_gradients(&self, x: &[F], gradients: &mut [F]) -> Result<(), Halt> {
        let _ = (x, gradients);
        Ok(())
    }
}

impl<F: Real, P: Problem<F> + ?Sized> Problem<F> for &P {
    fn describe(&self, start: &[F], description: &mut Description<F>) -> Result<(), Halt> {
        P::describe(self, start, description)
    }
    fn values(&self, x: &[F], values: &mut [F]) -> Result<(), Halt> {
        P::values(self, x, values)
    }
    fn gradients(&self, x: &[F], gradients: &mut [F]) -> Result<(), Halt> {
        P::gradients(self, x, gradients)
    }
    fn hessian(&self, x: &[F], weights: &[F], hessian: &mut [F]) -> Result<(), Halt> {
        P::hessian(self, x, weights, hessian)
    }
    fn confirm(&self, x: &[F], description: &Description<F>) -> Result<(), Error> {
        P::confirm(self, x, description)
    }
    fn knows_gradient(&self, function: usize) -> bool {
        P::knows_gradient(self, function)
    }
    fn values_to_difference(&self, x: &[F], values: &mut [F]) -> Result<(), Halt> {
        P::values_to_difference(self, x, values)
    }
    fn known_gradients(&self, x: &[F], gradients: &mut [F]) -> Result<(), Halt> {
        P::known_gradients(self, x, gradients)
    }
}

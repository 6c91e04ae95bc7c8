//! The trait through which every solver sees a problem.

use std::cell::RefCell;

use super::batch::Batch;
use super::description::Description;
use super::error::Error;
use super::halt::Halt;
use super::residuals::Borrower;
use crate::ad::programme::Programme;
use crate::ad::{Functions, Real, Trace};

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

    /// Writes the gradients at `x` into zeroed memory: one entry for each pair of the
    /// [Jacobian's pattern](Description::jacobian_pattern), in its order. Called in place of
    /// [`gradients`](Self::gradients) if the description has that pattern and declares first derivatives.
    fn sparse_jacobian(&self, x: &[F], entries: &mut [F]) -> Result<(), Halt> {
        let _ = (x, entries);
        Err(Halt::failed(
            "the problem declares first derivatives with a pattern, but does not implement `sparse_jacobian`",
        ))
    }

    /// Writes `Σ weights[i] ∇²functionᵢ(x)` into zeroed memory: one entry for each pair of the
    /// [Hessian's pattern](Description::hessian_pattern), in its order. Called in place of
    /// [`hessian`](Self::hessian) if the description has that pattern and declares second derivatives.
    fn sparse_hessian(&self, x: &[F], weights: &[F], entries: &mut [F]) -> Result<(), Halt> {
        let _ = (x, weights, entries);
        Err(Halt::failed(
            "the problem declares second derivatives with a pattern, but does not implement `sparse_hessian`",
        ))
    }

    /// Checks that the description still holds at `x`, the point about to be returned.
    #[doc(hidden)]
    fn confirm(&self, x: &[F], description: &Description<F>) -> Result<(), Error> {
        let _ = (x, description);
        Ok(())
    }

    /// The functions, if they have been compiled from an expression graph.
    #[doc(hidden)]
    fn programme(&self) -> Option<&RefCell<Programme<F>>> {
        None
    }

    /// Calls `borrower` with the residuals, if the objective is a sum over some.
    #[doc(hidden)]
    fn lend_residuals(&self, borrower: Borrower<'_, F>) {
        let _ = borrower;
    }

    /// Makes `trace` one of so many functions that holds at `x`, if they can be traced.
    #[doc(hidden)]
    fn update_trace(&self, x: &[F], functions: usize, trace: &mut Trace<F>) -> Result<(), Halt> {
        let _ = (x, functions, trace);
        Ok(())
    }

    /// Lends the functions of a derived problem, for every kind of number.
    #[doc(hidden)]
    fn lend_functions(&self, borrower: &mut dyn FnMut(&dyn Functions<F>)) {
        let _ = borrower;
    }

    /// The problem itself, if it is known that several threads may use it.
    #[doc(hidden)]
    fn shared(&self) -> Option<&(dyn Problem<F> + Sync)> {
        None
    }

    /// A way to evaluate many points at once, ahead of [`values`](Self::values).
    #[doc(hidden)]
    fn batch(&self) -> Option<&dyn Batch<F>> {
        None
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
    fn sparse_jacobian(&self, x: &[F], entries: &mut [F]) -> Result<(), Halt> {
        P::sparse_jacobian(self, x, entries)
    }
    fn sparse_hessian(&self, x: &[F], weights: &[F], entries: &mut [F]) -> Result<(), Halt> {
        P::sparse_hessian(self, x, weights, entries)
    }
    fn confirm(&self, x: &[F], description: &Description<F>) -> Result<(), Error> {
        P::confirm(self, x, description)
    }
    fn programme(&self) -> Option<&RefCell<Programme<F>>> {
        P::programme(self)
    }
    fn lend_residuals(&self, borrower: Borrower<'_, F>) {
        P::lend_residuals(self, borrower);
    }

    fn update_trace(&self, x: &[F], functions: usize, trace: &mut Trace<F>) -> Result<(), Halt> {
        P::update_trace(self, x, functions, trace)
    }
    fn lend_functions(&self, borrower: &mut dyn FnMut(&dyn Functions<F>)) {
        P::lend_functions(self, borrower);
    }
    fn shared(&self) -> Option<&(dyn Problem<F> + Sync)> {
        P::shared(self)
    }
    fn batch(&self) -> Option<&dyn Batch<F>> {
        P::batch(self)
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

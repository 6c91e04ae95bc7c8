//! Tells whether a derived problem is `Sync`, without requiring that it be.
//!
//! The derive writes `(&Probe(self)).__shared()`. The method of `IsShared` needs one reference fewer, so it is found first
//! wherever its bound holds.

use crate::ad::Real;
use crate::problem::interface::Problem;

/// A problem to ask about.
pub struct Probe<'a, P: ?Sized>(pub &'a P);

/// The answer for a problem that is `Sync`.
pub trait IsShared<'a, P> {
    /// The problem.
    fn __shared<F: Real>(&self) -> Option<&'a (dyn Problem<F> + Sync + 'a)>
    where
        P: Problem<F>;
}

impl<'a, P: Sync> IsShared<'a, P> for Probe<'a, P> {
    fn __shared<F: Real>(&self) -> Option<&'a (dyn Problem<F> + Sync + 'a)>
    where
        P: Problem<F>,
    {
        Some(self.0)
    }
}

/// The answer for any other.
pub trait IsUnshared<'a> {
    /// Nothing.
    fn __shared<F: Real>(&self) -> Option<&'a (dyn Problem<F> + Sync + 'a)> {
        None
    }
}

impl<'a, P: ?Sized> IsUnshared<'a> for &Probe<'a, P> {}

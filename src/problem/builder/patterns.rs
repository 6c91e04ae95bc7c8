//! The builder's methods for sparse derivatives.

use super::closures::ProblemBuilder;
use super::returned::{Flow, Returned};
use super::sparse::Listed;
use crate::ad::Real;
use crate::problem::listed::listing::Listing;

impl<'a, F: Real> ProblemBuilder<'a, F> {
    /// States where the gradients of the functions added last can be other than zero, as pairs of a function, counted
    /// from 0 within its list, and a variable. Differences then move many variables at once.
    pub fn jacobian_pattern(mut self, pattern: impl IntoIterator<Item = (usize, usize)>) -> Self {
        self.latest().listed_jacobian = Some(Listed::pattern(self.listing(Listing::JACOBIAN, pattern)));
        self
    }

    /// Gives the gradients of the functions added last in sparse form: `jacobian(x, entries)` writes one entry for each
    /// pair of the [pattern](Self::jacobian_pattern), in its order, into zeroed memory. Those of a repeated pair add up.
    pub fn sparse_jacobian<R: Returned<()>>(
        mut self,
        pattern: impl IntoIterator<Item = (usize, usize)>,
        mut jacobian: impl FnMut(&[F], &mut [F]) -> R + 'a,
    ) -> Self {
        let listing = self.listing(Listing::JACOBIAN, pattern);
        let (listed, mut dense) =
            Listed::written(listing, false, move |x, _, entries| jacobian(x, entries).into_result());
        self = self.gradient(move |x, entries| -> Flow { dense(x, &[], entries) });
        self.latest().listed_jacobian = Some(listed);
        self
    }

    /// States where the Hessians of the functions added last can be other than zero, as pairs `(i, j)` of variables with
    /// `i ≥ j`. If all functions have gradients, and a Hessian or its pattern, differences of the gradients fill it.
    pub fn hessian_pattern(mut self, pattern: impl IntoIterator<Item = (usize, usize)>) -> Self {
        self.latest().listed_hessian = Some(Listed::pattern(self.listing(Listing::HESSIAN, pattern)));
        self
    }

    /// Gives the Hessians of the functions added last in sparse form: `hessian(x, weights, entries)` writes one entry of
    /// `Σ weights[i] ∇²functionᵢ(x)` for each pair of the [pattern](Self::hessian_pattern), in its order, into zeroed
    /// memory. Those of a repeated pair add up.
    pub fn sparse_hessian<R: Returned<()>>(
        mut self,
        pattern: impl IntoIterator<Item = (usize, usize)>,
        mut hessian: impl FnMut(&[F], &[F], &mut [F]) -> R + 'a,
    ) -> Self {
        let listing = self.listing(Listing::HESSIAN, pattern);
        let closure = move |x: &[F], weights: &[F], entries: &mut [F]| hessian(x, weights, entries).into_result();
        let (listed, mut dense) = Listed::written(listing, true, closure);
        self = self.weighted_hessian(move |x, weights, entries| -> Flow { dense(x, weights, entries) });
        self.latest().listed_hessian = Some(listed);
        self
    }

    fn listing(&mut self, what: &'static str, pattern: impl IntoIterator<Item = (usize, usize)>) -> Listing {
        Listing::new(what, pattern).unwrap_or_else(|error| {
            self.mistake.get_or_insert(error);
            Listing::default()
        })
    }
}

//! The functions that one closure computes, with the closures for their derivatives.
//!
//! Residuals `r` with the Jacobian `J` stand for the one function `Σ ρ(rᵢ)`, whose gradient is `Jᵀρ′`
//! and whose Hessian is `Jᵀ diag(ρ″) J + Σ ρ′(rᵢ) ∇²rᵢ`.

use std::cell::OnceCell;

use super::returned::{Flow, Returned};
use super::sparse::Listed;
use crate::ad::Real;
use crate::linalg::{Matrix, assign, axpy, refill, scale};
use crate::problem::description::Derivatives;
use crate::problem::loss::Loss;

type Writer<'a, F> = Box<dyn FnMut(&[F], &mut [F]) -> Flow + 'a>;
type WeightedWriter<'a, F> = Box<dyn FnMut(&[F], &[F], &mut [F]) -> Flow + 'a>;

pub struct Group<'a, F> {
    /// The number of values that the closure writes.
    pub count: usize,
    /// The number of its first function in the problem, once that has been described.
    pub first: usize,
    values: Writer<'a, F>,
    pub gradients: Option<Writer<'a, F>>,
    pub hessian: Option<WeightedWriter<'a, F>>,
    /// The same derivatives in sparse form.
    pub listed_jacobian: Option<Listed<'a, F>>,
    pub listed_hessian: Option<Listed<'a, F>>,
    /// The pairs of the residuals' listed entries whose products make `JᵀJ`.
    pub products: OnceCell<Vec<[usize; 2]>>,
    /// The loss, if the values are residuals.
    pub loss: Option<Loss>,
    residuals: Residuals<F>,
}

/// The latest residuals, kept so that a gradient at the same point does not evaluate them again.
#[derive(Default)]
struct Residuals<F> {
    x: Vec<F>,
    values: Vec<F>,
    jacobian: Matrix<F>,
    /// The slope of the loss at each.
    slopes: Vec<F>,
}

impl<'a, F: Real> Group<'a, F> {
    pub fn single<R: Returned<F>>(mut function: impl FnMut(&[F]) -> R + 'a) -> Self {
        Self::list(1, move |x, values| function(x).into_result().map(|value| values[0] = value))
    }

    pub fn list<R: Returned<()>>(count: usize, mut functions: impl FnMut(&[F], &mut [F]) -> R + 'a) -> Self {
        let values: Writer<'a, F> = Box::new(move |x, values| {
            // A closure may add to the values, and must not find the last point's there.
            values.fill(F::ZERO);
            functions(x, values).into_result()
        });
        let (first, gradients, hessian, listed_jacobian, listed_hessian, products, loss, residuals) =
            Default::default();
        Self { count, first, values, gradients, hessian, listed_jacobian, listed_hessian, products, loss, residuals }
    }

    /// Takes the values as residuals.
    pub fn squared(self) -> Self {
        Self { loss: Some(Loss::Squared), ..self }
    }

    /// The number of functions that the solver sees.
    pub fn functions(&self) -> usize {
        if self.loss.is_some() { 1 } else { self.count }
    }

    pub fn derivatives(&self) -> Derivatives {
        match (&self.gradients, &self.hessian) {
            (None, _) => Derivatives::None,
            (_, None) => Derivatives::First,
            _ => Derivatives::Second,
        }
    }

    pub fn values(&mut self, x: &[F], values: &mut [F]) -> Flow {
        let (Some(loss), residuals) = (self.loss, &mut self.residuals) else { return (self.values)(x, values) };
        residuals.evaluate(self.count, &mut self.values, x)?;
        values[0] = loss.total(&residuals.values);
        Ok(())
    }

    /// Replaces `values` by the residuals.
    pub fn list_residuals(&mut self, x: &[F], values: &mut Vec<F>) -> Flow {
        self.residuals.evaluate(self.count, &mut self.values, x)?;
        assign(values, &self.residuals.values);
        Ok(())
    }

    /// The residuals at `x`, which are evaluated unless they are the latest.
    pub fn residuals_at(&mut self, x: &[F]) -> Flow<&[F]> {
        if self.residuals.x != x {
            self.residuals.evaluate(self.count, &mut self.values, x)?;
        }
        Ok(self.latest_residuals())
    }

    pub fn latest_residuals(&self) -> &[F] {
        &self.residuals.values
    }

    /// Overwrites `rows` with the gradients, if there is a closure for them.
    pub fn gradients(&mut self, x: &[F], rows: &mut [F]) -> Flow {
        let Some(gradients) = &mut self.gradients else { return Ok(()) };
        rows.fill(F::ZERO);
        let (Some(loss), residuals) = (self.loss, &mut self.residuals) else { return gradients(x, rows) };
        residuals.linearise((self.count, loss), &mut self.values, gradients, x)?;
        residuals.jacobian.add_transposed(0, F::ONE, &residuals.slopes, rows);
        Ok(())
    }

    /// Writes the weighted sum of the Hessians into zeroed memory, if there is a closure for it.
    pub fn hessian(&mut self, x: &[F], weights: &[F], sum: &mut [F]) -> Flow {
        let (Some(gradients), Some(hessian)) = (&mut self.gradients, &mut self.hessian) else { return Ok(()) };
        let (Some(loss), residuals) = (self.loss, &mut self.residuals) else { return hessian(x, weights, sum) };
        residuals.linearise((self.count, loss), &mut self.values, gradients, x)?;
        hessian(x, &residuals.slopes, sum)?;
        for (gradient, &value) in residuals.jacobian.entries().chunks_exact(x.len()).zip(&residuals.values) {
            let curvature = loss.weight_and_curvature(value).1;
            for (row, &entry) in sum.chunks_exact_mut(x.len()).zip(gradient).filter(|(_, entry)| **entry != F::ZERO) {
                axpy(curvature * entry, gradient, row);
            }
        }
        scale(weights[0], sum);
        Ok(())
    }
}

impl<F: Real> Residuals<F> {
    fn evaluate(&mut self, count: usize, residuals: &mut Writer<'_, F>, x: &[F]) -> Flow {
        self.x.clear();
        refill(&mut self.values, count, F::ZERO);
        residuals(x, &mut self.values)?;
        assign(&mut self.x, x);
        Ok(())
    }

    fn linearise(
        &mut self,
        (count, loss): (usize, Loss),
        residuals: &mut Writer<'_, F>,
        rows: &mut Writer<'_, F>,
        x: &[F],
    ) -> Flow {
        if self.x != x {
            self.evaluate(count, residuals, x)?;
        }
        self.slopes.clear();
        self.slopes.extend(self.values.iter().map(|&value| loss.slope(value)));
        self.jacobian.reset(count, x.len());
        rows(x, self.jacobian.entries_mut())
    }
}

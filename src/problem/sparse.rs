//! Derivatives in sparse form, for any problem.

use std::sync::Arc;

use super::description::Derivatives;
use super::error::Error;
use super::evaluator::Evaluator;
use super::halt::Halt;
use super::interface::Problem;
use super::point::Point;
use super::sparsity::Sparsity;
use crate::ad::programme::{MOST_ENTRIES, Programme, TooManyEntries};
use crate::ad::{Real, Trace};
use crate::linalg::sparse::{Pattern, SparseMatrix};
use crate::linalg::{all_finite, axpy, scale};

/// Up to this many variables a derived problem is not traced. Dual numbers and the tape then hold whole gradients in
/// vector registers and need no setting up, and full patterns cost a sparse method little.
const MOST_UNTRACED: usize = 32;

/// The numbers of entries in a problem's derivatives.
#[derive(Clone, Copy, Debug)]
pub struct PatternSizes {
    /// Of the objective functions and nonlinear constraints.
    pub jacobian: usize,
    /// Of the lower triangle. `None` if the problem has no second derivatives, or they are too many to store.
    pub hessian: Option<usize>,
}

impl From<TooManyEntries> for Halt {
    fn from(error: TooManyEntries) -> Self {
        let cause = "or more, for derivatives that are not sparse enough to store";
        Self::invalid(Error::TooLarge { megabytes: (error.bytes() >> 20) as u64, cause })
    }
}

impl<F: Real> Evaluator<'_, F> {
    /// The sizes of the patterns at `x`. They are kept, so a sparse method does not find them again.
    pub fn pattern_sizes(&mut self, x: &[F]) -> Result<PatternSizes, Halt> {
        let jacobian = self.jacobian_pattern(x)?.entries();
        self.interrupt.poll()?;
        let has_hessian = self.description.derivatives == Derivatives::Second;
        let hessian = has_hessian.then(|| self.hessian_pattern(x).ok()).flatten();
        Ok(PatternSizes { jacobian, hessian: hessian.map(|pattern| pattern.entries()) })
    }

    /// Where the gradients of the objective functions and nonlinear constraints have entries at `x`.
    pub fn jacobian_pattern(&mut self, x: &[F]) -> Result<Arc<Pattern>, Halt> {
        let own = match self.compiled_at(x, |programme| programme.jacobian_pattern().cloned())? {
            Some(pattern) => pattern?,
            None => match (&self.memory.sparsity.jacobian.own, &self.description.listings.jacobian) {
                (Some(known), _) => Arc::clone(known),
                (None, Some(listing)) => {
                    let sorted = listing.sorted(self.description.functions(), x.len());
                    Arc::clone(&self.memory.sparsity.listed.jacobian.insert(sorted).pattern)
                }
                (None, None) => full(self.description.functions(), x.len(), |_| x.len())?,
            },
        };
        let Sparsity { jacobian, trace, .. } = &mut self.memory.sparsity;
        Ok(jacobian.include(&own, trace.has_guards()))
    }

    /// Where the lower triangle of the Lagrangian's Hessian has entries at `x`. The problem must have second derivatives.
    pub fn hessian_pattern(&mut self, x: &[F]) -> Result<Arc<Pattern>, Halt> {
        let own = match self.compiled_at(x, |programme| programme.hessian_pattern().cloned())? {
            Some(pattern) => pattern?,
            None => match (&self.memory.sparsity.hessian.own, self.description.as_quadratic()) {
                (Some(known), _) => Arc::clone(known),
                (None, Some(quadratic)) => {
                    let mut pattern = Pattern::new(x.len());
                    for i in 0..x.len() {
                        let lower = quadratic.hessian.row(i).nonzeros().take_while(|entry| entry.0 <= i);
                        pattern.push_row(lower.map(|entry| entry.0 as u32));
                    }
                    Arc::new(pattern)
                }
                (None, None) => match &self.description.listings.hessian {
                    Some(listing) => Arc::clone(
                        &self.memory.sparsity.listed.hessian.insert(listing.sorted(x.len(), x.len())).pattern,
                    ),
                    None => full(x.len(), x.len(), |i| i + 1)?,
                },
            },
        };
        let Sparsity { hessian, trace, .. } = &mut self.memory.sparsity;
        Ok(hessian.include(&own, trace.has_guards()))
    }

    /// Lends `work` the functions as they are compiled for `x`, if their derivatives are to come that way.
    fn compiled_at<R>(&mut self, x: &[F], work: impl FnOnce(&mut Programme<F>) -> R) -> Result<Option<R>, Halt> {
        let trace = &mut self.memory.sparsity.trace;
        if self.description.is_quadratic {
            return Ok(None);
        }
        if x.len() > MOST_UNTRACED {
            self.problem.update_trace(x, self.description.functions(), trace)?;
        }
        Ok(compiled(self.problem, trace, work))
    }

    /// Fills `point.sparse`, and says whether all of it is finite.
    pub(super) fn differentiate_sparse(&mut self, point: &mut Point<F>, sizes: &[F]) -> Result<bool, Halt> {
        let (description, pattern) = (self.description, self.jacobian_pattern(&point.x)?);
        let (x, sparse) = (&point.x[..], point.sparse.get_or_insert_default());
        sparse.reset(&pattern);
        let Sparsity { jacobian, trace, entries, .. } = &mut self.memory.sparsity;
        let replay = |programme: &mut Programme<F>| jacobian.fill(sparse, entries, |own| programme.jacobian(x, own));
        if let Some(quadratic) = description.as_quadratic() {
            quadratic.hessian.multiply(x, &mut sparse.values);
            axpy(F::ONE, &quadratic.gradient, &mut sparse.values);
        } else if description.listings.jacobian.is_some() {
            point.is_rough = self.listed_jacobian((x, &point.values, sizes), &mut sparse.values)?;
        } else if compiled(self.problem, trace, replay).is_some() {
            if description.goal.is_negated() {
                scale(-F::ONE, &mut sparse.values[..pattern.range(description.objectives - 1).end]);
            }
        } else {
            let mut dense = std::mem::take(&mut self.memory.sparsity.dense_point);
            dense.reset(description, x);
            dense.values.copy_from_slice(&point.values);
            self.differentiate(&mut dense, sizes)?;
            sparse.values.copy_from_slice(dense.jacobian.entries());
            (point.is_rough, self.memory.sparsity.dense_point) = (dense.is_rough, dense);
        }
        Ok(all_finite(&sparse.values))
    }

    /// As [`sparse_hessian`](Self::sparse_hessian), with no care for ties.
    pub(super) fn chain_hessian(
        &mut self,
        x: &[F],
        multipliers: &[F],
        hessian: &mut SparseMatrix<F>,
    ) -> Result<bool, Halt> {
        self.interrupt.poll()?;
        let description = self.description;
        hessian.reset(&self.hessian_pattern(x)?);
        let Sparsity { hessian: cover, trace, weights, entries, .. } = &mut self.memory.sparsity;
        weights.clear();
        weights.extend(multipliers[..description.objectives].iter().map(|&w| description.goal.sign::<F>() * w));
        weights.extend(multipliers[description.objectives..description.functions()].iter().map(|&m| -m));
        let replay =
            |programme: &mut Programme<F>| cover.fill(hessian, entries, |own| programme.hessian(x, weights, own));
        if let Some(quadratic) = description.as_quadratic() {
            let lower = (0..x.len()).flat_map(|i| quadratic.hessian.row(i).nonzeros().take_while(move |e| e.0 <= i));
            hessian.values.iter_mut().zip(lower).for_each(|(value, entry)| *value = multipliers[0] * entry.1);
        } else if description.listings.hessian.is_some() {
            self.listed_hessian(x, multipliers, hessian)?;
        } else if compiled(self.problem, trace, replay).is_none() {
            let mut dense = std::mem::take(&mut self.memory.sparsity.dense_hessian);
            self.hessian(x, multipliers, &mut dense)?;
            (0..x.len()).for_each(|i| hessian.values[hessian.pattern.range(i)].copy_from_slice(&dense.row(i)[..=i]));
            self.memory.sparsity.dense_hessian = dense;
        }
        Ok(all_finite(&hessian.values))
    }
}

/// Lends `work` the problem's own programme, or else that of its latest trace.
fn compiled<F: Real, R>(
    problem: &dyn Problem<F>,
    trace: &mut Trace<F>,
    work: impl FnOnce(&mut Programme<F>) -> R,
) -> Option<R> {
    match problem.programme() {
        Some(programme) => Some(work(&mut programme.borrow_mut())),
        None => trace.programme().map(work),
    }
}

/// The pattern whose rows have entries in their first `length(i)` columns.
fn full(rows: usize, columns: usize, length: impl Fn(usize) -> usize) -> Result<Arc<Pattern>, TooManyEntries> {
    let entries = (0..rows).fold(0_usize, |sum, i| sum.saturating_add(length(i)));
    if entries > MOST_ENTRIES {
        return Err(TooManyEntries(entries));
    }
    let mut pattern = Pattern::new(columns);
    (0..rows).for_each(|i| pattern.push_row(0..length(i) as u32));
    Ok(Arc::new(pattern))
}

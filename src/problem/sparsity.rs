//! Derivatives in sparse form, for any problem.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Derivatives, Error, Evaluator, Halt, Point};
use crate::ad::Real;
use crate::ad::programme::{MOST_ENTRIES, TooManyEntries};
use crate::linalg::sparse::{Pattern, SparseMatrix};
use crate::linalg::{Matrix, all_finite, axpy, scale};

/// The patterns of a problem's derivatives, found when they are first wanted.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Sparsity<F> {
    weights: Vec<F>,
    jacobian: Option<Arc<Pattern>>,
    hessian: Option<Arc<Pattern>>,
}

/// The numbers of entries in a problem's derivatives.
#[derive(Clone, Copy, Debug)]
pub struct PatternSizes {
    /// Of the objective functions and nonlinear constraints.
    pub jacobian: usize,
    /// Of the lower triangle. `None` if the problem has no second derivatives, or they are too many to store.
    pub hessian: Option<usize>,
}

fn full(rows: usize, columns: usize, length: impl Fn(usize) -> usize) -> Result<Arc<Pattern>, TooManyEntries> {
    let entries = (0..rows).fold(0_usize, |sum, i| sum.saturating_add(length(i)));
    if entries > MOST_ENTRIES {
        return Err(TooManyEntries(entries));
    }
    let mut pattern = Pattern::new(columns);
    (0..rows).for_each(|i| pattern.push_row(0..length(i) as u32));
    Ok(Arc::new(pattern))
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
        let has_hessian = self.description.derivatives == Derivatives::Second;
        let hessian = has_hessian.then(|| self.hessian_pattern(x).ok()).flatten();
        Ok(PatternSizes { jacobian, hessian: hessian.map(|pattern| pattern.entries()) })
    }

    /// Where the gradients of the objective functions and nonlinear constraints have entries.
    pub fn jacobian_pattern(&mut self, x: &[F]) -> Result<Arc<Pattern>, Halt> {
        if let (Some(programme), false) = (self.problem.programme(), self.description.is_quadratic) {
            return Ok(Arc::clone(programme.borrow_mut().jacobian_pattern()?));
        }
        let known = &mut self.memory.sparsity.jacobian;
        let pattern = known.take().map_or_else(|| full(self.description.functions(), x.len(), |_| x.len()), Ok)?;
        Ok(Arc::clone(known.insert(pattern)))
    }

    /// Where the lower triangle of the Lagrangian's Hessian has entries. The problem must have second derivatives.
    pub fn hessian_pattern(&mut self, x: &[F]) -> Result<Arc<Pattern>, Halt> {
        self.interrupt.poll()?;
        let known = &mut self.memory.sparsity.hessian;
        let pattern = match (known.take(), self.description.as_quadratic(), self.problem.programme()) {
            (Some(pattern), ..) => pattern,
            (_, Some(quadratic), _) => {
                let mut pattern = Pattern::new(x.len());
                for i in 0..x.len() {
                    let lower = quadratic.hessian.row(i).nonzeros().take_while(|entry| entry.0 <= i);
                    pattern.push_row(lower.map(|entry| entry.0 as u32));
                }
                Arc::new(pattern)
            }
            (.., Some(programme)) => Arc::clone(programme.borrow_mut().hessian_pattern()?),
            _ => full(x.len(), x.len(), |i| i + 1)?,
        };
        Ok(Arc::clone(known.insert(pattern)))
    }

    /// Fills `point.sparse`, and says whether all of it is finite.
    pub(super) fn differentiate_sparse(&mut self, point: &mut Point<F>, sizes: &[F]) -> Result<bool, Halt> {
        let (description, pattern) = (self.description, self.jacobian_pattern(&point.x)?);
        let sparse = point.sparse.get_or_insert_default();
        sparse.reset(&pattern);
        if let Some(quadratic) = description.as_quadratic() {
            quadratic.hessian.multiply(&point.x, &mut sparse.values);
            axpy(F::ONE, &quadratic.gradient, &mut sparse.values);
        } else if let Some(programme) = self.problem.programme() {
            programme.borrow_mut().jacobian(&point.x, &mut sparse.values);
            if description.goal.is_negated() {
                scale(-F::ONE, &mut sparse.values[..pattern.range(description.objectives - 1).end]);
            }
        } else {
            let mut dense = Point::default();
            dense.reset(description, &point.x);
            dense.values.copy_from_slice(&point.values);
            self.differentiate(&mut dense, sizes)?;
            sparse.values.copy_from_slice(dense.jacobian.entries());
            point.is_rough = dense.is_rough;
        }
        Ok(all_finite(&sparse.values))
    }

    /// Writes the lower triangle of the Lagrangian's Hessian, given a multiplier for each entry, and says whether
    /// it is finite. The problem must have second derivatives.
    pub fn sparse_hessian(&mut self, x: &[F], multipliers: &[F], hessian: &mut SparseMatrix<F>) -> Result<bool, Halt> {
        let description = self.description;
        hessian.reset(&self.hessian_pattern(x)?);
        if let Some(quadratic) = description.as_quadratic() {
            let lower = (0..x.len()).flat_map(|i| quadratic.hessian.row(i).nonzeros().take_while(move |e| e.0 <= i));
            hessian.values.iter_mut().zip(lower).for_each(|(value, entry)| *value = multipliers[0] * entry.1);
        } else if let Some(programme) = self.problem.programme() {
            let weights = &mut self.memory.sparsity.weights;
            weights.clear();
            weights.extend(multipliers[..description.objectives].iter().map(|&w| description.goal.sign::<F>() * w));
            weights.extend(multipliers[description.objectives..description.functions()].iter().map(|&m| -m));
            programme.borrow_mut().hessian(x, weights, &mut hessian.values);
        } else {
            let mut dense = Matrix::default();
            self.hessian(x, multipliers, &mut dense)?;
            (0..x.len()).for_each(|i| hessian.values[hessian.pattern.range(i)].copy_from_slice(&dense.row(i)[..=i]));
        }
        Ok(all_finite(&hessian.values))
    }
}

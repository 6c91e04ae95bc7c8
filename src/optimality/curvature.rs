//! The Lagrangian's Hessian: from the problem if it has one, and otherwise from differences of gradients.

use super::model::{Context, Model};
use crate::ad::Real;
use crate::linalg::sparse::SparseMatrix;
use crate::linalg::{Matrix, axpy, dot, larger, refill, smaller};
use crate::problem::{Derivatives, Description, Halt, Point};

/// A difference is taken with up to this many lengths of step.
const MOST_TRIES: usize = 6;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Source {
    #[default]
    None,
    Quadratic,
    Dense,
    Sparse,
}

#[derive(Clone, Debug, Default)]
pub struct Curvature<F> {
    source: Source,
    dense: Matrix<F>,
    sparse: SparseMatrix<F>,
    /// The size of each diagonal entry, or what differences have shown of it.
    pub diagonal: Vec<F>,
    /// Whether some entries were not finite, and count as zero.
    pub has_gaps: bool,
    multipliers: Vec<F>,
    beside: Point<F>,
}

impl<F: Real> Curvature<F> {
    pub fn reserve(&mut self, description: &Description<F>) {
        let n = description.variables();
        self.diagonal.reserve(n);
        self.multipliers.reserve(description.objectives + description.constraints());
        self.beside.reserve(description);
        if description.derivatives == Derivatives::Second && !description.is_quadratic {
            self.dense.reserve(n, n);
        }
    }

    /// Whether there is a matrix.
    pub fn is_exact(&self) -> bool {
        self.source != Source::None
    }

    /// Takes the Hessian at the model's point, if the problem has one.
    pub fn load(&mut self, context: &mut Context<'_, F>, model: &Model<F>, is_sparse: bool) -> Result<(), Halt> {
        let (description, x) = (context.evaluator.description, &model.point.x);
        model.write_multipliers(description, &mut self.multipliers);
        let functions = &self.multipliers[..description.functions()];
        (self.source, self.has_gaps) = match description.derivatives {
            _ if description.is_quadratic && functions[0] != F::ZERO => (Source::Quadratic, false),
            Derivatives::Second if is_sparse => {
                (Source::Sparse, !context.evaluator.sparse_hessian(x, &self.multipliers, &mut self.sparse)?)
            }
            Derivatives::Second => (Source::Dense, !context.evaluator.hessian(x, &self.multipliers, &mut self.dense)?),
            _ => (Source::None, false),
        };
        if self.has_gaps {
            let entries = if is_sparse { &mut self.sparse.values[..] } else { self.dense.entries_mut() };
            entries.iter_mut().filter(|entry| !entry.is_finite()).for_each(|entry| *entry = F::ZERO);
        }
        let mut diagonal = std::mem::take(&mut self.diagonal);
        refill(&mut diagonal, x.len(), F::ZERO);
        if self.is_exact() {
            diagonal.iter_mut().enumerate().for_each(|(j, entry)| *entry = self.row(description, j).entry(j).abs());
        }
        self.diagonal = diagonal;
        Ok(())
    }

    /// A row of the matrix, whole at least up to its diagonal.
    #[inline]
    pub fn row<'a>(&'a self, description: &'a Description<F>, j: usize) -> crate::linalg::Row<'a, F> {
        match self.source {
            Source::Quadratic => description.quadratic.hessian.row(j),
            Source::Dense => crate::linalg::Row::Dense(self.dense.row(j)),
            Source::Sparse => self.sparse.row(j),
            Source::None => crate::linalg::Row::Sparse(&[], &[]),
        }
    }

    /// `product = H direction`, by the matrix.
    pub fn multiply(&self, description: &Description<F>, direction: &[F], product: &mut [F]) {
        match self.source {
            Source::Quadratic => description.quadratic.hessian.multiply(direction, product),
            Source::Dense => self.dense.multiply(0, direction, product),
            Source::Sparse | Source::None => {
                product.fill(F::ZERO);
                self.sparse.add_symmetric_product(direction, product);
            }
        }
    }

    /// Estimates that product from the gradient a little way off, and says whether the curvature along `direction` is
    /// to be trusted. It is once the step is long enough for the values to show it, and they do.
    pub fn difference(
        &mut self,
        context: &mut Context<'_, F>,
        model: &Model<F>,
        direction: &[F],
        product: &mut [F],
    ) -> Result<bool, Halt> {
        let (description, point) = (context.evaluator.description, &model.point);
        let is_differenced = description.derivatives == Derivatives::None;
        // Differences of differences lose twice the digits, and need a longer step.
        let precision = description.precision_of(0).widen();
        let (visible, relative) = if is_differenced { (-0.25, 0.2) } else { (-0.125, 0.3) };
        let (visible, relative) = (model.noise * F::of(precision.powf(visible)), F::of(precision.powf(relative)));
        let last_digits = F::by_precision(1e-4, 1e-11);
        let step_for = |length: &dyn Fn(usize) -> F| {
            let shortest = |j: usize| larger(relative * length(j), last_digits * point.x[j].abs());
            (0..point.x.len()).fold(F::ZERO, |most, j| larger(most, direction[j].abs() / shortest(j))).recip()
        };
        // A variable far smaller than its travel may be a factor, whose effect on the others a long step would garble.
        let usual = step_for(&|j| model.lengths[j]);
        let careful = step_for(&|j| {
            if point.x[j] == F::ZERO { model.lengths[j] } else { smaller(model.lengths[j], point.x[j].abs()) }
        });
        let mut is_careful = careful < usual / F::of(100.0);
        let mut step = if is_careful { careful } else { usual };
        let (slope, factor) = (dot(&model.residual[..point.x.len()], direction), F::by_precision(10.0, 300.0));
        model.write_multipliers(description, &mut self.multipliers);
        self.beside.reset_like(description, point);
        product.fill(F::ZERO);
        let (mut has_grown, mut has_shrunk) = (false, false);
        for _ in 0..MOST_TRIES {
            let placed = [step, -step].into_iter().find(|&step| self.place(context, model, direction, step));
            let mut is_too_long = true;
            if let Some(step) = placed
                && context.evaluator.evaluate(&mut self.beside)?
                && context.differentiate(&mut self.beside)?
            {
                let multipliers = &self.multipliers[..description.functions()];
                product.fill(F::ZERO);
                self.beside.add_lagrangian_gradient(description, multipliers, F::ONE, product);
                point.add_lagrangian_gradient(description, multipliers, -F::ONE, product);
                crate::linalg::scale(step.recip(), product);
                let rise = step * step * dot(product, direction) / F::of(2.0);
                let mismatch = (model.lagrangian_change(&self.beside.values) - step * slope - rise).abs();
                is_too_long = mismatch > F::of(0.05) * rise.abs() + visible / F::of(2.0);
                if !is_too_long && rise.abs() > visible {
                    return Ok(true);
                }
            }
            if std::mem::take(&mut is_careful) {
                step = usual;
                continue;
            }
            (has_shrunk, has_grown) = (has_shrunk || is_too_long, has_grown || !is_too_long);
            if has_shrunk && has_grown {
                break;
            }
            step = if is_too_long { step / factor } else { step * factor };
        }
        Ok(false)
    }

    /// Moves the point beside, and says whether it keeps the bounds and the linear constraints.
    fn place(&mut self, context: &Context<'_, F>, model: &Model<F>, direction: &[F], step: F) -> bool {
        let (description, x) = (context.evaluator.description, &mut self.beside.x);
        x.copy_from_slice(&model.point.x);
        axpy(step, direction, x);
        (0..x.len()).all(|j| description.lower[j] <= x[j] && x[j] <= description.upper[j])
            && model.linear_drift(description, &mut self.beside, false) <= F::ONE
    }
}

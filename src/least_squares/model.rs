//! The quadratic model of the cost, `gᵀd + ½ |J d|² + ½ dᵀS d`, in whichever form suits the Jacobian.

use serde::{Deserialize, Serialize};

use super::dense::Dense;
use super::sparse::Sparse;
use super::weights::Weights;
use crate::ad::Real;
use crate::linalg::{axpy, dot, refill};
use crate::parts::normal::Normal;
use crate::problem::{Calls, Derivatives, Error, Halt, Interrupt, Loss, Sample};

/// Up to this many variables, QR costs less for each row than finding the row's structure does.
const FEW_VARIABLES: usize = 64;

/// QR keeps more digits than the normal equations, so it is preferred while it takes no more than this many operations,
/// or this many times as many as they do.
const CHEAP: f64 = 1e6;
const DEARER: f64 = 8.0;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Form {
    #[default]
    Undecided,
    Dense,
    Sparse,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Model<F: Real> {
    pub form: Form,
    pub dense: Dense<F>,
    pub sparse: Sparse<F>,
    pub weights: Weights<F>,
    pub gradient: Vec<F>,
    /// The length of each column of the weighted Jacobian.
    pub lengths: Vec<F>,
}

impl<F: Real> Model<F> {
    pub fn reset(&mut self, n: usize) {
        self.form = Form::Undecided;
        refill(&mut self.gradient, n, F::ZERO);
        refill(&mut self.lengths, n, F::ZERO);
    }

    /// Becomes the Gauss-Newton model at `sample`, and says whether it is finite.
    pub fn load(&mut self, calls: &mut Calls<'_, F>, sample: &Sample<F>, loss: Loss, caution: F) -> Result<bool, Halt> {
        let (m, n) = (sample.residuals.len(), sample.x.len());
        self.weights.update(loss, caution, &sample.residuals);
        let operations = m.max(n) as f64 * (n as f64).powi(2);
        let may_be_sparse = match self.form {
            Form::Undecided => n > FEW_VARIABLES && operations > CHEAP && calls.derivatives() != Derivatives::None,
            form => form == Form::Sparse,
        };
        let jacobian = &mut self.sparse.jacobian;
        let is_sparse = may_be_sparse
            && calls.with_trace(|residuals, trace| residuals.sparse_jacobian(&sample.x, trace, jacobian))?
            && (self.form == Form::Sparse || DEARER * Normal::cost(&jacobian.pattern) < operations);
        if is_sparse && self.form != Form::Sparse {
            self.sparse.reset();
        } else if !is_sparse && self.form != Form::Dense {
            Error::check_dense::<F>(n.saturating_mul(5 * n), 0).map_err(Halt::invalid)?;
            self.dense.reset(n);
        }
        self.form = if is_sparse { Form::Sparse } else { Form::Dense };
        self.straighten();
        let (point, gradient, lengths) = ((sample, &self.weights), &mut self.gradient, &mut self.lengths);
        if is_sparse {
            self.sparse.load(calls.evaluator.description, point, gradient, lengths)
        } else {
            self.dense.load(calls, point, gradient, lengths)
        }
    }

    pub fn is_sparse(&self) -> bool {
        self.form == Form::Sparse
    }

    /// Whether the model has the second-order term.
    pub fn is_bent(&self) -> bool {
        if self.is_sparse() { self.sparse.is_bent } else { self.dense.is_bent }
    }

    /// Drops the second-order term.
    pub fn straighten(&mut self) {
        (self.dense.is_bent, self.sparse.is_bent) = (false, false);
    }

    /// `|J d|²` and `dᵀS d`.
    pub fn curvatures(&mut self, d: &[F]) -> (F, F) {
        if self.is_sparse() { self.sparse.curvatures(&self.lengths, d) } else { self.dense.curvatures(d) }
    }

    /// The change of the cost that the model predicts.
    pub fn change(&mut self, d: &[F]) -> F {
        let (first, second) = self.curvatures(d);
        dot(&self.gradient, d) + (first + second) / F::of(2.0)
    }

    /// Keeps the held variables at their steps in `d`. Those whose columns are zero must be among them.
    pub fn restrict(&mut self, held: &[bool], d: &[F]) {
        if self.is_sparse() {
            self.sparse.restrict(&self.lengths, held, d);
        } else {
            self.dense.restrict(&self.lengths, held, d);
        }
    }

    /// Writes the free entries of the `d` that minimises the model plus `½ damping |D d|²`, where `D` has the `units`.
    /// False if there is none.
    pub fn minimise(&mut self, damping: (F, &[F]), d: &mut [F], interrupt: &Interrupt) -> Result<bool, Halt> {
        interrupt.poll()?;
        if self.is_sparse() {
            self.sparse.minimise(&self.lengths, damping, d, interrupt)
        } else {
            Ok(self.dense.minimise(&self.lengths, damping, d))
        }
    }

    /// Applies the inverse of the matrix of the last [`minimise`](Self::minimise) to the free entries of `v`.
    pub fn solve(&mut self, v: &mut [F]) {
        if self.is_sparse() { self.sparse.solve(&self.lengths, v) } else { self.dense.solve(&self.lengths, v) }
    }

    /// Writes `Jᵀe`, where `e` is what the linearisation at `sample` misses of the residuals `after` a step `d`.
    pub fn project_error(
        &mut self,
        calls: &mut Calls<'_, F>,
        sample: &Sample<F>,
        (d, after): (&[F], &[F]),
        product: &mut [F],
    ) -> Result<(), Halt> {
        let (weights, change) = (&self.weights, |i: usize| after[i] - sample.residuals[i]);
        if self.form == Form::Sparse {
            self.sparse.project(&self.lengths, d, |i| weights.root(i) * change(i), product);
            return Ok(());
        }
        self.dense.jacobian.visit(calls, sample, &mut |block| {
            if block.first == 0 {
                product.fill(F::ZERO);
            }
            for (row, i) in block.rows().zip(block.first..) {
                axpy(weights.root(i).powi(2) * (change(i) - dot(row, d)), row, product);
            }
        })
    }
}

//! The fit near its solution: the Jacobian, with columns of length 1, and what holds the parameters.

use crate::ad::Real;
use crate::least_squares::{Model, rank_tolerance};
use crate::linalg::sparse::SparseMatrix;
use crate::linalg::{Matrix, norm};
use crate::problem::{
    Calls, Derivatives, Description, Error, Evaluations, Evaluator, Halt, Interrupt, Loss, Point, Problem, Sample,
    validate_finite,
};
use crate::solution::Solution;

pub enum Jacobian {
    /// The columns of a triangular factor, each a row here.
    Dense(Matrix<f64>),
    Sparse(SparseMatrix<f64>),
}

pub struct Linearised {
    pub residuals: Vec<f64>,
    pub loss: Loss,
    /// Its rows are weighted by `√(ψ/r)`.
    pub jacobian: Jacobian,
    /// What each column was divided by.
    pub lengths: Vec<f64>,
    /// Whether a bound holds each parameter.
    pub held: Vec<bool>,
    /// The active constraints' normals in the other parameters, scaled likewise, and then to length 1.
    pub normals: Vec<Vec<(usize, f64)>>,
    /// The error in a column.
    pub tolerance: f64,
}

/// What the data determine, in the scaled parameters.
pub struct Determination {
    pub rank: usize,
    /// The diagonal of the inverse, with infinity for a parameter that is not determined.
    pub variances: Vec<f64>,
}

impl Linearised {
    pub fn at<F: Real>(
        problem: &dyn Problem<F>,
        description: &Description<F>,
        solution: &Solution<F>,
    ) -> Result<Self, Halt> {
        let unsuitable = Error::Unsuitable {
            solver: "Fit",
            cause: "an objective that is not a sum of squares",
            instead: "`least_squares`",
            detail: None,
        };
        let (loss, x) = (description.squares.ok_or(Halt::invalid(unsuitable))?.loss, &solution.x);
        let (mut memory, interrupt) = (Evaluations::default(), &Interrupt::default());
        memory.reset(description);
        memory.differences.is_central = true;
        let size =
            |j: usize| description.scales.get(j).copied().unwrap_or(if x[j] == F::ZERO { F::ONE } else { x[j].abs() });
        let sizes: Vec<_> = (0..x.len()).map(size).collect();
        let evaluator = Evaluator { problem, description, memory: &mut memory, max_evaluations: u64::MAX, interrupt };
        let (calls, mut model) = (&mut Calls { evaluator, sizes: &sizes }, Model::default());

        let mut sample = Sample { x: x.clone(), ..Sample::default() };
        calls.evaluate(loss, &mut sample)?;
        validate_finite("residual", &sample.residuals).map_err(Halt::invalid)?;
        model.reset(x.len());
        if !model.load(calls, &sample, loss, F::ONE)? {
            validate_finite("the residuals' derivative by variable", &model.lengths).map_err(Halt::invalid)?;
        }
        let widened = |values: &[F]| values.iter().map(|value| value.widen()).collect::<Vec<_>>();
        let lengths: Vec<_> =
            model.lengths.iter().map(|length| if length.is_normal() { length.widen() } else { 1.0 }).collect();
        let jacobian = if model.is_sparse() {
            let SparseMatrix { pattern, values } = model.sparse.jacobian;
            Jacobian::Sparse(SparseMatrix { pattern, values: widened(&values) })
        } else {
            let mut columns = Matrix::default();
            columns.reset(x.len(), x.len());
            for (j, length) in lengths.iter().enumerate() {
                (0..=j).for_each(|i| columns[(j, i)] = model.dense.triangle[(j, i)].widen() / length);
            }
            Jacobian::Dense(columns)
        };
        let is_held =
            |j: usize| description.lower[j] == description.upper[j] || solution.bound_multipliers[j].abs() > F::ZERO;
        // Central differences err by ε^⅔ at best.
        let tolerance = match description.derivatives {
            Derivatives::None => description.precision_of(0).sqrt(),
            _ => rank_tolerance::<F>(sample.residuals.len(), x.len()),
        };
        let (residuals, held) = (widened(&sample.residuals), (0..x.len()).map(is_held).collect());
        let mut linearised =
            Self { residuals, loss, jacobian, lengths, held, normals: Vec::new(), tolerance: tolerance.widen() };
        linearised.add_normals(calls, solution)?;
        Ok(linearised)
    }

    fn add_normals<F: Real>(&mut self, calls: &mut Calls<'_, F>, solution: &Solution<F>) -> Result<(), Halt> {
        let (description, mut point) = (calls.evaluator.description, Point::default());
        let is_active = |&i: &usize| {
            description.row_lower[i] == description.row_upper[i] || solution.multipliers[i].abs() > F::ZERO
        };
        if (0..description.nonlinear).any(|i| is_active(&i)) {
            point.reset_sparse(description, &solution.x);
            calls.evaluator.evaluate(&mut point)?;
            calls.evaluator.differentiate(&mut point, calls.sizes)?;
        }
        for i in (0..description.constraints()).filter(is_active) {
            let entries = point.normal(description, 1 + i).nonzeros().filter(|&(j, _)| !self.held[j]);
            let mut normal: Vec<_> = entries.map(|(j, entry)| (j, entry.widen() / self.lengths[j])).collect();
            if let Some(&(_, value)) = normal.iter().find(|entry| !entry.1.is_finite()) {
                return Err(Halt::invalid(Error::NotFinite {
                    what: "a derivative of constraint",
                    index: i,
                    name: None,
                    value,
                }));
            }
            let length = norm(&normal.iter().map(|entry| entry.1).collect::<Vec<_>>());
            if length > 0.0 {
                normal.iter_mut().for_each(|entry| entry.1 /= length);
                self.normals.push(normal);
            }
        }
        Ok(())
    }
}

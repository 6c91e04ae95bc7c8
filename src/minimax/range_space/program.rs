//! The data of a minimax quadratic programme.

use crate::ad::Real;
use crate::linalg::{Matrix, RowMatrix, Triangle};
use crate::problem::{Description, Error, Goal, Halt, Problem, validate_finite, validate_rows};
use crate::qp::{Coefficients, Qp};

/// A quadratic programme with the largest of several linear functions added to its objective:
///
/// ```text
/// minimise  max (values[i] + gradients[i]ᵀx) + the objective of `qp`,  within the constraints of `qp`
/// ```
///
/// It is a minimax [`Problem`], so each of a solution's `functions` includes the quadratic part.
///
/// ```
/// use karush::minimax::{DualRangeSpace, MinimaxQp};
/// use karush::{Status, qp::Qp};
/// use nalgebra::dmatrix;
///
/// // max (2 + x, 1 − x + y) + (x² + y²)/2, with y ≥ 0
/// let qp = Qp::new(&dmatrix![1.0_f64, 0.0; 0.0, 1.0], &[0.0, 0.0])?.with_rows(&dmatrix![0.0, 1.0], [0.0..])?;
/// let programme = MinimaxQp::new(qp, &[2.0, 1.0], &dmatrix![1.0, 0.0; -1.0, 1.0])?;
///
/// let solution = DualRangeSpace::new().solve(&programme, &[0.0, 0.0])?;
/// assert_eq!(solution.status, Status::Optimal);
/// assert!((solution.x[0] + 0.5).abs() < 1e-12 && (solution.weights[0] - 0.75).abs() < 1e-12);
/// # Ok::<(), karush::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct MinimaxQp<F = f64> {
    qp: Qp<F>,
    values: Vec<F>,
    gradients: RowMatrix<F>,
}

impl<F: Real> MinimaxQp<F> {
    /// The programme with one linear function for each of `values` and each row of `gradients`.
    ///
    /// # Errors
    /// If the sizes disagree, a number is not finite, or `qp` is to be maximised.
    pub fn new(qp: Qp<F>, values: &[F], gradients: &impl Coefficients<F>) -> Result<Self, Error> {
        if qp.goal() != Goal::Minimize {
            let instead = "the negated objective";
            return Err(Error::Unsuitable {
                solver: "MinimaxQp",
                cause: "a programme to maximise",
                detail: None,
                instead,
            });
        }
        if values.is_empty() {
            return Err(Error::Empty { what: "the list of the functions' values" });
        }
        validate_finite("the value of function", values)?;
        let gradients = read(gradients, values.len(), qp.variables(), "a coefficient of function")?;
        Ok(Self { qp, values: values.to_vec(), gradients })
    }

    /// Takes the largest size of the linear functions. A solution lists them, and then their negatives.
    #[must_use]
    pub fn absolute(mut self) -> Self {
        let gradients = self.gradients.clone();
        for i in 0..gradients.rows() {
            self.values.push(-self.values[i]);
            self.gradients.push_sparse(gradients.row(i).nonzeros().map(|(j, entry)| (j, -entry)));
        }
        self
    }

    /// Replaces the Hessian by `RᵀR`, given a square factor `R` such as Cholesky's.
    ///
    /// # Errors
    /// If the size is wrong, or a number is not finite.
    pub fn with_hessian_factor(self, factor: &impl Coefficients<F>) -> Result<Self, Error> {
        let n = self.qp.variables();
        let factor = read(factor, n, n, "an entry of the Hessian's factor in row")?;
        Error::check_dense::<F>(n.saturating_mul(3 * n), 0)?;
        let mut dense = Matrix::default();
        dense.reset(n, n);
        (0..n).for_each(|i| factor.row(i).add_to(F::ONE, dense.row_mut(i)));
        self.with_square_of(&dense)
    }

    /// Replaces the Hessian by the inverse of this matrix.
    ///
    /// # Errors
    /// If the size is wrong, or the matrix is not symmetric and positive definite.
    pub fn with_inverse_hessian(mut self, inverse: &impl Coefficients<F>) -> Result<Self, Error> {
        let n = self.qp.variables();
        self.qp.set_hessian(inverse)?;
        Error::check_dense::<F>(n.saturating_mul(4 * n), 0)?;
        let (mut cholesky, mut factor) = (Triangle::default(), Matrix::default());
        cholesky.reset(n);
        cholesky.set_identity(n, F::ZERO);
        for i in 0..n {
            self.qp.hessian_row(i).filter(|&(j, _)| j >= i).for_each(|(j, entry)| cholesky.row_mut(i)[j - i] = entry);
        }
        if !cholesky.factorise() {
            let (cause, instead) = ("an inverse Hessian that is not positive definite", "one that is");
            return Err(Error::Unsuitable { solver: "MinimaxQp", cause, detail: None, instead });
        }
        cholesky.invert_transposed(&mut factor);
        self.with_square_of(&factor)
    }

    fn with_square_of(mut self, factor: &Matrix<F>) -> Result<Self, Error> {
        let (n, mut square) = (factor.rows(), Matrix::default());
        square.reset(n, n);
        (0..n).for_each(|i| square.add_outer(0, F::ONE, factor.row(i), factor.row(i)));
        self.qp.set_hessian(&nalgebra::DMatrixView::from_slice(square.entries(), n, n))?;
        Ok(self)
    }
}

/// Reads a matrix that must have this size and finite entries.
fn read<F: Real>(
    source: &impl Coefficients<F>,
    rows: usize,
    columns: usize,
    entry: &'static str,
) -> Result<RowMatrix<F>, Error> {
    Error::check_length("each column of the matrix", source.size().0, rows)?;
    Error::check_length("each row of the matrix", source.size().1, columns)?;
    let mut matrix = RowMatrix::default();
    matrix.reset(columns);
    source.append_to(&mut matrix);
    validate_rows(entry, &matrix, 0)?;
    Ok(matrix)
}

impl<F: Real> Problem<F> for MinimaxQp<F> {
    fn describe(&self, start: &[F], description: &mut Description<F>) -> Result<(), Halt> {
        self.qp.describe(start, description)?;
        description.goal(Goal::Minimax, self.values.len()).is_quadratic = false;
        Ok(())
    }

    fn values(&self, x: &[F], values: &mut [F]) -> Result<(), Halt> {
        let quadratic = self.qp.objective(x).map_err(Halt::invalid)?;
        self.gradients.multiply(x, values);
        values.iter_mut().zip(&self.values).for_each(|(value, &constant)| *value += constant + quadratic);
        Ok(())
    }

    fn gradients(&self, x: &[F], gradients: &mut [F]) -> Result<(), Halt> {
        let (first, others) = gradients.split_at_mut(x.len());
        self.qp.gradients(x, first)?;
        for (i, gradient) in others.chunks_exact_mut(x.len()).enumerate() {
            gradient.copy_from_slice(first);
            self.gradients.row(i + 1).add_to(F::ONE, gradient);
        }
        self.gradients.row(0).add_to(F::ONE, first);
        Ok(())
    }

    fn hessian(&self, x: &[F], weights: &[F], hessian: &mut [F]) -> Result<(), Halt> {
        self.qp.hessian(x, &[weights.iter().copied().sum()], hessian)
    }
}

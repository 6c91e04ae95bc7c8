//! The quadratic programme that every QP solver takes.

use std::ops::RangeBounds;

use super::coefficients::{Coefficients, append_triplets, symmetrise};
use crate::ad::Real;
use crate::linalg::{RowMatrix, assign, axpy, dot};
use crate::problem::{
    Derivatives, Description, Error, Goal, Halt, Problem, ends, validate_finite, validate_range, validate_rows,
};
use crate::run::{Method, Optimizer, Workspace};
use crate::solution::Solution;

/// A quadratic or linear programme:
///
/// ```text
/// minimise  constant + gradientᵀx + ½ xᵀ hessian x
/// subject to  row_lower ≤ rows x ≤ row_upper,  lower ≤ x ≤ upper
/// ```
///
/// Variables are free until given bounds. Memory is linear in the number of nonzeros. Data are
/// checked as they are given, and a setter that fails leaves the programme as it was.
///
/// ```
/// use karush::qp::Qp;
/// use nalgebra::dmatrix;
///
/// let mut qp = Qp::new(&dmatrix![4.0, 1.0; 1.0, 2.0], &[-8.0, -7.0])?
///     .with_bounds([0.0..=24.0, 0.0..=24.0])?
///     .with_rows(&dmatrix![1.0, 1.0], [..=3.0])?;
/// qp.push_row(&[(0, 1.0), (1, -2.0)], -4.0..)?;
/// assert_eq!(qp.objective(&[1.0, 2.0])?, -14.0);
/// # Ok::<(), karush::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Qp<F = f64> {
    description: Description<F>,
    /// The default start, kept so that a solve need not allocate it.
    origin: Vec<F>,
}

impl<F: Real> Qp<F> {
    /// The programme with the objective `gradientᵀx + ½ xᵀ hessian x`. Give both triangles of the Hessian.
    pub fn new(hessian: &impl Coefficients<F>, gradient: &[F]) -> Result<Self, Error> {
        let mut qp = Self::linear(gradient)?;
        qp.set_hessian(hessian)?;
        Ok(qp)
    }

    /// The linear programme with the objective `gradientᵀx`.
    pub fn linear(gradient: &[F]) -> Result<Self, Error> {
        if gradient.is_empty() {
            return Err(Error::Empty { what: "the objective's gradient" });
        }
        validate_finite(GRADIENT, gradient)?;
        let mut description = Description::default();
        description.reset(gradient.len());
        (description.is_quadratic, description.is_automatic) = (true, true);
        description.derivatives = Derivatives::Second;
        description.quadratic.gradient.extend_from_slice(gradient);
        gradient.iter().for_each(|_| description.quadratic.hessian.push_sparse([]));
        Ok(Self { description, origin: vec![F::ZERO; gradient.len()] })
    }

    /// As [`new`](Self::new), with both triangles of the Hessian as (row, column, entry) triplets in any
    /// order. Triplets of one position add up.
    pub fn from_triplets(hessian: &[(usize, usize, F)], gradient: &[F]) -> Result<Self, Error> {
        let (mut qp, variables) = (Self::linear(gradient)?, gradient.len());
        if let Some(index) = hessian.iter().map(|&(i, j, _)| i.max(j)).find(|&index| index >= variables) {
            return Err(Error::NoSuchVariable { what: "an entry of the Hessian", index, variables });
        }
        let mut matrix = qp.blank_matrix();
        append_triplets(variables, hessian.to_vec(), &mut matrix);
        qp.adopt_hessian(matrix)?;
        Ok(qp)
    }

    /// Sets the bounds: one range for each variable. An open end counts as closed.
    pub fn with_bounds<R: RangeBounds<f64>>(mut self, ranges: impl IntoIterator<Item = R>) -> Result<Self, Error> {
        let bounds = checked_ranges("the list of bounds", "variable", 0, self.variables(), ranges)?;
        (self.description.lower, self.description.upper) = bounds;
        Ok(self)
    }

    /// Appends constraints: the product of each row with `x` must lie in its range. Write an equality as `b..=b`.
    pub fn with_rows<R: RangeBounds<f64>>(
        mut self,
        rows: &impl Coefficients<F>,
        ranges: impl IntoIterator<Item = R>,
    ) -> Result<Self, Error> {
        let (first, (count, columns)) = (self.constraints(), rows.size());
        Error::check_length("each row of the constraint matrix", columns, self.variables())?;
        let (lower, upper) =
            checked_ranges::<F, R>("the list of the rows' ranges", "constraint", first, count, ranges)?;
        rows.append_to(&mut self.description.linear);
        validate_rows(COEFFICIENT, &self.description.linear, first)?;
        self.description.linear.share();
        self.description.row_lower.extend(lower);
        self.description.row_upper.extend(upper);
        Ok(self)
    }

    /// Sets the objective's constant term.
    pub fn with_constant(mut self, constant: F) -> Result<Self, Error> {
        self.set_constant(constant)?;
        Ok(self)
    }

    /// Makes the objective greatest instead of least.
    pub fn maximize(mut self) -> Self {
        self.description.goal = Goal::Maximize;
        self
    }

    /// Appends one constraint, given by (variable, coefficient) pairs. Those of one variable add up.
    pub fn push_row(&mut self, terms: &[(usize, F)], range: impl RangeBounds<f64>) -> Result<(), Error> {
        let (row, variables) = (self.constraints(), self.variables());
        let (lower, upper) = checked_range("constraint", row, &range)?;
        if let Some(&(index, _)) = terms.iter().find(|term| term.0 >= variables) {
            return Err(Error::NoSuchVariable { what: "a linear constraint", index, variables });
        }
        let mut merged = self.blank_matrix();
        append_triplets(1, terms.iter().map(|&(j, value)| (0, j, value)).collect(), &mut merged);
        if let Some(value) = merged.values().iter().find(|value| !value.is_finite()) {
            return Err(Error::NotFinite { what: COEFFICIENT, index: row, name: None, value: value.widen() });
        }
        self.description.linear.push_sparse(merged.row(0).nonzeros());
        self.description.linear.share();
        self.description.row_lower.push(lower);
        self.description.row_upper.push(upper);
        Ok(())
    }

    /// Replaces the Hessian. Triangles that differ only by rounding errors are averaged.
    pub fn set_hessian(&mut self, hessian: &impl Coefficients<F>) -> Result<(), Error> {
        let (rows, columns) = hessian.size();
        Error::check_length("each column of the Hessian", rows, self.variables())?;
        Error::check_length("each row of the Hessian", columns, self.variables())?;
        let mut matrix = self.blank_matrix();
        hessian.append_to(&mut matrix);
        self.adopt_hessian(matrix)
    }

    /// Replaces the coefficients of all the constraints, and keeps their ranges.
    pub fn set_rows(&mut self, rows: &impl Coefficients<F>) -> Result<(), Error> {
        let (count, columns) = rows.size();
        Error::check_length("each column of the constraint matrix", count, self.constraints())?;
        Error::check_length("each row of the constraint matrix", columns, self.variables())?;
        let mut matrix = self.blank_matrix();
        rows.append_to(&mut matrix);
        validate_rows(COEFFICIENT, &matrix, 0)?;
        matrix.share();
        self.description.linear = matrix;
        Ok(())
    }

    /// Replaces the objective's linear term, without allocating.
    pub fn set_gradient(&mut self, gradient: &[F]) -> Result<(), Error> {
        Error::check_length("the objective's gradient", gradient.len(), self.variables())?;
        validate_finite(GRADIENT, gradient)?;
        assign(&mut self.description.quadratic.gradient, gradient);
        Ok(())
    }

    /// Replaces the objective's constant term.
    pub fn set_constant(&mut self, constant: F) -> Result<(), Error> {
        validate_finite("the objective's constant, entry", &[constant])?;
        self.description.quadratic.constant = constant;
        Ok(())
    }

    /// Replaces the bounds of one variable, without allocating.
    pub fn set_bounds(&mut self, variable: usize, range: impl RangeBounds<f64>) -> Result<(), Error> {
        if variable >= self.variables() {
            return Err(Error::NoSuchVariable { what: "a bound", index: variable, variables: self.variables() });
        }
        let Description { lower, upper, .. } = &mut self.description;
        (lower[variable], upper[variable]) = checked_range("variable", variable, &range)?;
        Ok(())
    }

    /// Replaces the range of one constraint, without allocating.
    pub fn set_row_bounds(&mut self, row: usize, range: impl RangeBounds<f64>) -> Result<(), Error> {
        if row >= self.constraints() {
            let (lower, upper) = ends(&range);
            let cause = "the programme has no such constraint";
            return Err(Error::Bounds { what: "constraint", index: row, name: None, lower, upper, cause });
        }
        let Description { row_lower, row_upper, .. } = &mut self.description;
        (row_lower[row], row_upper[row]) = checked_range("constraint", row, &range)?;
        Ok(())
    }

    /// The number of variables.
    pub fn variables(&self) -> usize {
        self.description.variables()
    }

    /// The number of rows.
    pub fn constraints(&self) -> usize {
        self.description.constraints()
    }

    /// [`Goal::Minimize`] or [`Goal::Maximize`].
    pub fn goal(&self) -> Goal {
        self.description.goal
    }

    /// The objective's linear term.
    pub fn gradient(&self) -> &[F] {
        &self.description.quadratic.gradient
    }

    /// The objective's constant term.
    pub fn constant(&self) -> F {
        self.description.quadratic.constant
    }

    /// The variables' lower bounds, −∞ where there is none.
    pub fn lower(&self) -> &[F] {
        &self.description.lower
    }

    /// The variables' upper bounds, ∞ where there is none.
    pub fn upper(&self) -> &[F] {
        &self.description.upper
    }

    /// The rows' lower bounds, −∞ where there is none.
    pub fn row_lower(&self) -> &[F] {
        &self.description.row_lower
    }

    /// The rows' upper bounds, ∞ where there is none.
    pub fn row_upper(&self) -> &[F] {
        &self.description.row_upper
    }

    /// The nonzeros in row `i` of the Hessian, as (column, entry) in order. Panics if there is no such row.
    pub fn hessian_row(&self, i: usize) -> impl Iterator<Item = (usize, F)> + Clone + '_ {
        self.description.quadratic.hessian.row(i).nonzeros()
    }

    /// The nonzeros of constraint `i`, as (variable, coefficient) in order. Panics if there is no such row.
    pub fn row(&self, i: usize) -> impl Iterator<Item = (usize, F)> + Clone + '_ {
        self.description.linear.row(i).nonzeros()
    }

    /// The objective's value at `x`.
    pub fn objective(&self, x: &[F]) -> Result<F, Error> {
        Error::check_length("the point", x.len(), self.variables())?;
        let hessian = &self.description.quadratic.hessian;
        let curved: F = x.iter().enumerate().map(|(i, &entry)| entry * hessian.row(i).dot(x)).sum();
        Ok(self.constant() + dot(self.gradient(), x) + F::of(0.5) * curved)
    }

    /// The same programme in another precision. Fails if a coefficient is too large for it.
    pub fn cast<G: Real>(&self) -> Result<Qp<G>, Error> {
        let vector = |values: &[F]| values.iter().map(|value| G::of(value.widen())).collect::<Vec<_>>();
        let matrix = |from: &RowMatrix<F>, to: &mut RowMatrix<G>| {
            to.reset(from.columns());
            (0..from.rows()).for_each(|i| to.push_sparse(from.row(i).nonzeros().map(|(j, v)| (j, G::of(v.widen())))));
        };
        let mut qp = Qp::linear(&vector(self.gradient()))?.with_constant(G::of(self.constant().widen()))?;
        let (from, to) = (&self.description, &mut qp.description);
        (to.goal, to.lower, to.upper) = (from.goal, vector(&from.lower), vector(&from.upper));
        (to.row_lower, to.row_upper) = (vector(&from.row_lower), vector(&from.row_upper));
        matrix(&from.linear, &mut to.linear);
        matrix(&from.quadratic.hessian, &mut to.quadratic.hessian);
        to.validate()?;
        to.linear.share();
        to.quadratic.hessian.share();
        Ok(qp)
    }

    fn blank_matrix(&self) -> RowMatrix<F> {
        let mut matrix = RowMatrix::default();
        matrix.reset(self.variables());
        matrix
    }

    fn adopt_hessian(&mut self, matrix: RowMatrix<F>) -> Result<(), Error> {
        validate_rows("an entry of the Hessian in row", &matrix, 0)?;
        self.description.quadratic.hessian = symmetrise(matrix)?;
        self.description.quadratic.hessian.share();
        Ok(())
    }
}

impl<M: Method> Optimizer<M> {
    /// Solves a quadratic programme from the point within its bounds that is nearest to the origin.
    ///
    /// # Errors
    /// As [`solve`](Self::solve).
    pub fn solve_qp<F: Real>(&self, qp: &Qp<F>) -> Result<Solution<F>, Error> {
        self.solve(qp, &qp.origin)
    }
}

impl<M: Method, F: Real> Workspace<M, F> {
    /// As [`Optimizer::solve_qp`].
    pub fn solve_qp(&mut self, qp: &Qp<F>) -> Result<&Solution<F>, Error> {
        self.solve(qp, &qp.origin)
    }
}

impl<F: Real> Problem<F> for Qp<F> {
    fn describe(&self, start: &[F], description: &mut Description<F>) -> Result<(), Halt> {
        Error::check_length("the start", start.len(), self.variables()).map_err(Halt::invalid)?;
        description.assign(&self.description);
        Ok(())
    }

    fn values(&self, x: &[F], values: &mut [F]) -> Result<(), Halt> {
        values[0] = self.objective(x).map_err(Halt::invalid)?;
        Ok(())
    }

    fn gradients(&self, x: &[F], gradients: &mut [F]) -> Result<(), Halt> {
        Error::check_length("the point", x.len(), self.variables()).map_err(Halt::invalid)?;
        self.description.quadratic.hessian.multiply(x, gradients);
        axpy(F::ONE, self.gradient(), gradients);
        Ok(())
    }

    fn hessian(&self, _: &[F], weights: &[F], hessian: &mut [F]) -> Result<(), Halt> {
        for (i, row) in hessian.chunks_exact_mut(self.variables()).enumerate() {
            self.description.quadratic.hessian.row(i).add_to(weights[0], row);
        }
        Ok(())
    }
}

const GRADIENT: &str = "the objective's coefficient of variable";
const COEFFICIENT: &str = "a coefficient of linear constraint";

fn checked_range<F: Real>(what: &'static str, index: usize, range: &impl RangeBounds<f64>) -> Result<(F, F), Error> {
    let (lower, upper) = ends(range);
    let (lower, upper) = (F::of(lower), F::of(upper));
    validate_range(what, index, lower, upper)?;
    Ok((lower, upper))
}

/// The ends of exactly `count` ranges, which errors number from `first`.
fn checked_ranges<F: Real, R: RangeBounds<f64>>(
    list: &'static str,
    what: &'static str,
    first: usize,
    count: usize,
    ranges: impl IntoIterator<Item = R>,
) -> Result<(Vec<F>, Vec<F>), Error> {
    // An endless iterator must not hang.
    const MOST_COUNTED: usize = 1 << 24;
    let mut ranges = ranges.into_iter();
    let checked = ranges.by_ref().take(count).enumerate().map(|(k, range)| checked_range::<F>(what, first + k, &range));
    let (lower, upper): (Vec<F>, Vec<F>) = checked.collect::<Result<_, _>>()?;
    let surplus = if lower.len() == count { ranges.take(MOST_COUNTED).count() } else { 0 };
    Error::check_length(list, lower.len() + surplus, count)?;
    Ok((lower, upper))
}

//! The statistics of a fit, from its linearisation at the solution.
//!
//! For independent errors of one variance, the parameters' covariance is `s² (JᵀJ)⁻¹` with `s² = Σ r² / ν`, where `ν`
//! is the number of residuals less the rank. For another loss, Huber (*Robust Statistics*, 1981, section 7.6) replaces
//! `s` by `K √(Σ ψ² / ν) / mean ρ″`, with `K = 1 + (rank / m) var ρ″ / (mean ρ″)²`. We also weight the rows of `J` by
//! `ψ/r` over its mean, so that points which the loss has set aside determine nothing.

use std::any::Any;
use std::ops::RangeInclusive;

use nalgebra::DMatrix;

use super::linearised::{Determination, Jacobian, Linearised};
use super::{dense, sparse, student};
use crate::ad::Real;
use crate::linalg::sparse::Ldl;
use crate::linalg::{Matrix, dot, norm};
use crate::problem::{Cause, Error, Halt, Names, Problem};
use crate::run::{description_at, refusing_short_start};
use crate::solution::{Solution, Status};

/// How well a least-squares solution fits its data, and how well the data determine its parameters.
///
/// A parameter that a bound holds counts as known, and the others move only as the active constraints allow. The fit
/// prints as a table.
///
/// ```
/// use karush::{Fit, Problem, Scalar};
///
/// #[derive(Problem)]
/// #[problem(least_squares = misfit)]
/// struct Mean([f64; 3]);
///
/// impl Mean {
///     fn misfit<T: Scalar>(&self, p: &[T]) -> [T; 3] {
///         self.0.map(|y| p[0] - y)
///     }
/// }
///
/// let mean = Mean([1.0, 2.0, 3.0]);
/// let fit = Fit::at(&mean, &karush::solve(&mean, &[0.0_f64])?)?;
/// assert_eq!(fit.degrees_of_freedom, 2);
/// assert!((fit.standard_errors()?[0] - 1.0 / 3.0_f64.sqrt()).abs() < 1e-9);
/// # Ok::<(), karush::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fit<F = f64> {
    /// The residuals at the solution, before any loss.
    pub residuals: Vec<F>,
    /// The number of independent combinations of the parameters that the data determine.
    pub rank: usize,
    /// The number of residuals less the rank.
    pub degrees_of_freedom: usize,
    /// The parameters that the data do not determine: each can change, with others, and leave the fit as it is.
    pub undetermined: Vec<usize>,
    pub(super) x: Vec<F>,
    pub(super) names: Names,
    pub(super) status: Status,
    pub(super) held: Vec<bool>,
    /// `s`, and the same for the weighted rows.
    deviation: f64,
    spread: f64,
    /// The inverse is that of the Jacobian whose columns have been divided by `lengths`.
    lengths: Vec<f64>,
    variances: Vec<f64>,
    inverse: Inverse,
}

#[derive(Clone, Debug)]
enum Inverse {
    /// `G`, where the inverse is `G Gᵀ`.
    Root(Matrix<f64>),
    Factors(Box<Ldl<f64>>),
}

type Analyse<F> = fn(&dyn Problem<F>, &Solution<F>) -> Result<Fit<F>, Error>;

/// The analysis in each precision, compiled here so that users' crates never compile it again.
#[inline(never)]
fn analyses() -> [&'static dyn Any; 2] {
    const DOUBLE: Analyse<f64> = analyse;
    const SINGLE: Analyse<f32> = analyse;
    [&DOUBLE, &SINGLE]
}

impl<F: Real> Fit<F> {
    /// Analyses the solution of a least-squares problem, whichever solver found it.
    ///
    /// # Errors
    /// If the problem has another kind of objective, the solution is not of this problem, or a residual or its
    /// derivative is not finite there.
    pub fn at(problem: &impl Problem<F>, solution: &Solution<F>) -> Result<Self, Error> {
        let analyse = analyses().into_iter().find_map(|analyse| analyse.downcast_ref::<Analyse<F>>());
        analyse.expect("there are two precisions")(problem, solution)
    }

    /// The estimated standard deviation of a residual, by which all the errors are scaled.
    ///
    /// # Errors
    /// If there are no degrees of freedom to estimate it from.
    pub fn residual_deviation(&self) -> Result<F, Error> {
        let cause = match self.deviation {
            deviation if deviation.is_finite() => return Ok(F::of(deviation)),
            _ if self.degrees_of_freedom == 0 => "there are no more residuals than the parameters can fit exactly",
            _ => "too few residuals lie within the scale of the loss",
        };
        Err(Error::NoVariance { cause })
    }

    /// The standard error of each parameter: infinite if it is [`undetermined`](Self::undetermined), and zero if a
    /// bound holds it.
    ///
    /// # Errors
    /// As for [`residual_deviation`](Self::residual_deviation).
    pub fn standard_errors(&self) -> Result<Vec<F>, Error> {
        self.residual_deviation()?;
        let error = |(&variance, length): (&f64, &f64)| match variance {
            f64::INFINITY => F::INFINITY,
            _ => F::of(self.spread * variance.sqrt() / length),
        };
        Ok(self.variances.iter().zip(&self.lengths).map(error).collect())
    }

    /// For each parameter, the interval that holds its true value with the probability `level`, such as 0.95. It is
    /// the standard error times Student's quantile to either side, and may reach past a bound.
    ///
    /// # Errors
    /// If the level is not between 0 and 1, and as for [`standard_errors`](Self::standard_errors).
    pub fn confidence_intervals(&self, level: f64) -> Result<Vec<RangeInclusive<F>>, Error> {
        if !(level > 0.0 && level < 1.0) {
            return Err(Error::Option { name: "level", given: level, accepted: "between 0 and 1" });
        }
        let errors = self.standard_errors()?;
        let t = F::of(student::quantile(level, self.degrees_of_freedom)).max(F::min_positive_value());
        Ok(self.x.iter().zip(errors).map(|(&x, error)| x - t * error..=x + t * error).collect())
    }

    /// The parameters' covariance matrix.
    ///
    /// # Errors
    /// If a parameter is not determined, which the error names, or the matrix would be too large; and as for
    /// [`residual_deviation`](Self::residual_deviation).
    pub fn covariance(&self) -> Result<DMatrix<F>, Error> {
        let (inverse, n) = (self.inverse()?, self.x.len());
        self.residual_deviation()?;
        let unit = |j: usize| self.spread / self.lengths[j];
        Ok(DMatrix::from_fn(n, n, |i, j| F::of(inverse[(i.max(j), i.min(j))] * (unit(i) * unit(j)))))
    }

    /// The parameters' correlation matrix. One that is held has no correlation with the others.
    ///
    /// # Errors
    /// If a parameter is not determined, which the error names, or the matrix would be too large.
    pub fn correlations(&self) -> Result<DMatrix<F>, Error> {
        let (inverse, n) = (self.inverse()?, self.x.len());
        let correlation = |i: usize, j: usize| match (self.variances[i] * self.variances[j]).sqrt() {
            _ if i == j => 1.0,
            0.0 => 0.0,
            product => (inverse[(i.max(j), i.min(j))] / product).clamp(-1.0, 1.0),
        };
        Ok(DMatrix::from_fn(n, n, |i, j| F::of(correlation(i, j))))
    }

    fn inverse(&self) -> Result<Matrix<f64>, Error> {
        if let Some(&index) = self.undetermined.first() {
            return Err(Error::Undetermined {
                index,
                name: self.names.variables.get(index),
                count: self.undetermined.len(),
            });
        }
        Error::check_dense::<f64>(self.x.len().saturating_mul(2 * self.x.len()), 0)?;
        Ok(self.inverse.lower_triangle(&self.held))
    }
}

impl Inverse {
    fn lower_triangle(&self, held: &[bool]) -> Matrix<f64> {
        let (n, mut inverse) = (held.len(), Matrix::default());
        inverse.reset(n, n);
        let free = (0..n).filter(|&i| !held[i]);
        match self {
            Self::Root(root) => {
                free.for_each(|i| (0..=i).for_each(|j| inverse[(i, j)] = dot(root.row(i), root.row(j))))
            }
            Self::Factors(ldl) => {
                let (mut ldl, mut column) = (ldl.clone(), vec![0.0; ldl.analysis().order().len()]);
                for i in free {
                    column.fill(0.0);
                    column[i] = 1.0;
                    ldl.solve(&mut column);
                    inverse.row_mut(i).copy_from_slice(&column[..n]);
                }
            }
        }
        inverse
    }
}

fn analyse<F: Real>(problem: &dyn Problem<F>, solution: &Solution<F>) -> Result<Fit<F>, Error> {
    let (x, (description, halt)) = (&solution.x, description_at(problem, &solution.x)?);
    halt.map_or(Ok(()), |halt| Err(error_of(halt)))?;
    let (linearised, (Determination { rank, mut variances }, inverse)) = refusing_short_start(x.len(), || {
        let is_inside = (0..x.len()).all(|j| description.lower[j] <= x[j] && x[j] <= description.upper[j]);
        if !is_inside
            || (solution.bound_multipliers.len(), solution.multipliers.len()) != (x.len(), description.constraints())
        {
            return Err(Error::OtherProblem {
                what: "solution",
                cause: "its bounds or constraints are not this problem's",
            });
        }
        let linearised =
            Linearised::at(problem, &description, solution).map_err(|halt| description.name_in(error_of(halt)))?;
        let inverted = invert(&linearised).map_err(error_of)?;
        Ok((linearised, inverted))
    })?;
    variances.iter_mut().zip(&linearised.held).filter(|(_, held)| **held).for_each(|(variance, _)| *variance = 0.0);
    let rank = rank.min(linearised.residuals.len());
    let (deviation, spread) = deviations(&linearised, rank);
    let Linearised { residuals, lengths, held, .. } = linearised;
    Ok(Fit {
        rank,
        degrees_of_freedom: residuals.len() - rank,
        residuals: residuals.into_iter().map(F::of).collect(),
        undetermined: (0..x.len()).filter(|&j| variances[j].is_infinite()).collect(),
        x: x.clone(),
        names: description.names,
        status: solution.status,
        held,
        deviation,
        spread,
        lengths,
        variances,
        inverse,
    })
}

fn invert(fit: &Linearised) -> Result<(Determination, Inverse), Halt> {
    Ok(match &fit.jacobian {
        Jacobian::Dense(columns) => {
            let (determination, root) = dense::invert(fit, columns);
            (determination, Inverse::Root(root))
        }
        Jacobian::Sparse(jacobian) => {
            let (determination, ldl) = sparse::invert(fit, jacobian)?;
            (determination, Inverse::Factors(Box::new(ldl)))
        }
    })
}

/// `s`, and `s` times the root of the mean weight. They are not finite if there is no estimate.
fn deviations(Linearised { residuals, loss, .. }: &Linearised, rank: usize) -> (f64, f64) {
    let m = residuals.len() as f64;
    let mean =
        |of: &dyn Fn((f64, f64)) -> f64| residuals.iter().map(|&r| of(loss.weight_and_curvature(r))).sum::<f64>() / m;
    let (weight, curvature) = (mean(&|pair| pair.0), mean(&|pair| pair.1).max(0.0));
    let correction = 1.0 + rank as f64 / m * mean(&|pair| (pair.1 / curvature - 1.0).powi(2));
    let slopes: Vec<_> = residuals.iter().map(|&r| loss.slope(r)).collect();
    let deviation = correction * norm(&slopes) / (m - rank as f64).sqrt() / curvature;
    (deviation, deviation * weight.sqrt())
}

fn error_of(Halt(cause): Halt) -> Error {
    match cause {
        Cause::Invalid(error) => *error,
        Cause::Failed(error) => Error::NotEvaluated { cause: error.to_string() },
        _ => Error::NotEvaluated { cause: "one of them asked to stop".into() },
    }
}

//! All that stays the same from one point to the next: the goal, the bounds and the linear data.

use std::ops::{Bound, RangeBounds};

use serde::{Deserialize, Serialize};

use super::error::Error;
use super::listed::listing::{Listing, Listings};
use super::names::Names;
use super::recognised::Recognised;
use super::residuals::Squares;
use crate::ad::Real;
use crate::linalg::{Element, RowMatrix, assign, refill};

/// What to do with the objective functions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Goal {
    /// Make one function least.
    #[default]
    Minimize,
    /// Make one function greatest.
    Maximize,
    /// Make the largest of several functions least.
    Minimax,
    /// Make the largest size of several functions least.
    MinimaxAbs,
    /// Make the least of several functions greatest.
    Maximin,
}

impl Goal {
    /// Whether the functions are negated on their way to the solvers, which only minimise.
    pub(crate) fn is_negated(self) -> bool {
        matches!(self, Self::Maximize | Self::Maximin)
    }

    /// What turns the user's objective into the one that is minimised, and back.
    pub(crate) fn sign<F: Element>(self) -> F {
        if self.is_negated() { -F::ONE } else { F::ONE }
    }

    /// Whether the objective is the worst of several functions.
    pub(crate) fn is_minimax(self) -> bool {
        !matches!(self, Self::Minimize | Self::Maximize)
    }
}

/// The highest derivatives that a [`Problem`](super::Problem) gives.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Derivatives {
    /// Values only: the solver takes differences.
    #[default]
    None,
    /// Gradients.
    First,
    /// Gradients and Hessians.
    Second,
}

/// The objective `constant + gradientᵀx + ½ xᵀ hessian x`, with both triangles of the Hessian stored.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Quadratic<F> {
    pub hessian: RowMatrix<F>,
    pub gradient: Vec<F>,
    pub constant: F,
}

impl<F: Real> Quadratic<F> {
    /// Becomes that of `n` variables with no rows yet, in the memory that it has.
    pub(super) fn clear(&mut self, n: usize) {
        self.hessian.reset(n);
        self.gradient.clear();
        self.constant = F::ZERO;
    }
}

/// The shape of a problem, which [`Problem::describe`](super::Problem::describe) fills in.
///
/// It begins as one function to minimise, with no bounds, constraints or derivatives. Results list
/// the nonlinear constraints first and the linear ones after them, each in the order added.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(bound(deserialize = "F: Default + Deserialize<'de>"))]
pub struct Description<F = f64> {
    pub(crate) goal: Goal,
    /// The number of objective functions.
    pub(crate) objectives: usize,
    /// The number of nonlinear constraints.
    pub(crate) nonlinear: usize,
    pub(crate) lower: Vec<F>,
    pub(crate) upper: Vec<F>,
    /// The user's scale for each variable, positive and finite. Empty if none is given.
    #[serde(default)]
    pub(crate) scales: Vec<F>,
    /// The bounds of the nonlinear constraints, then of the linear ones.
    pub(crate) row_lower: Vec<F>,
    pub(crate) row_upper: Vec<F>,
    pub(crate) linear: RowMatrix<F>,
    /// Whether `quadratic` holds the objective, and all constraints are linear. Its memory is kept either way.
    pub(crate) is_quadratic: bool,
    pub(crate) quadratic: Quadratic<F>,
    /// How the objective is made of residuals, if the problem lends any.
    #[serde(default)]
    pub(crate) squares: Option<Squares>,
    pub(crate) derivatives: Derivatives,
    /// The patterns of derivatives that the problem gives in sparse form, or leaves to differences.
    #[serde(default)]
    pub(crate) listings: Listings,
    /// The ranges of nonlinear constraints that were added after linear ones, until the description is complete.
    #[serde(skip)]
    late_ranges: Vec<(F, F)>,
    /// Whether the derivatives come from automatic differentiation, and so cannot be wrong.
    pub(crate) is_automatic: bool,
    /// The relative error of the functions' values, as the user states it. 0 if only rounding is to be expected.
    #[serde(default)]
    pub(crate) noise: F,
    #[serde(skip)]
    pub(crate) names: Names,
    #[serde(skip)]
    pub(crate) recognised: Recognised<F>,
    /// The first misuse of a setter, which [`validate`](Self::validate) reports.
    #[serde(skip)]
    pub(crate) mistake: Option<Error>,
}

/// Surplus entries of a list are counted only so far, so that an endless iterator does not hang the solve.
pub(super) const MOST_COUNTED: usize = 1 << 24;

/// The ends of a range. An open end counts as closed: a solution may lie on it.
pub(crate) fn ends(range: &impl RangeBounds<f64>) -> (f64, f64) {
    let end = |bound: Bound<&f64>, missing| match bound {
        Bound::Included(&value) | Bound::Excluded(&value) => value,
        Bound::Unbounded => missing,
    };
    (end(range.start_bound(), f64::NEG_INFINITY), end(range.end_bound(), f64::INFINITY))
}

impl<F: Real> Description<F> {
    /// Sets the goal, and the number of objective functions: 1 unless the goal is of the minimax kind.
    pub fn goal(&mut self, goal: Goal, functions: usize) -> &mut Self {
        (self.goal, self.objectives) = (goal, functions);
        self
    }

    /// Sets the bounds: one range for each variable.
    pub fn bounds<R: RangeBounds<f64>>(&mut self, ranges: impl IntoIterator<Item = R>) -> &mut Self {
        let (n, mut count) = (self.variables(), 0);
        for range in ranges.into_iter().take(n + MOST_COUNTED) {
            if count < n {
                let (lower, upper) = ends(&range);
                (self.lower[count], self.upper[count]) = (F::of(lower), F::of(upper));
            }
            count += 1;
        }
        self.note(Error::check_length("the start, which needs one entry for each of the bounds,", n, count))
    }

    /// Sets the scales: for each variable, the size of a typical change in it. Solvers choose their own otherwise.
    pub fn scales(&mut self, scales: impl IntoIterator<Item = f64>) -> &mut Self {
        let (n, mut scales) = (self.variables(), scales.into_iter());
        let mut wrong = Ok(());
        self.scales.clear();
        for (index, value) in scales.by_ref().take(n).enumerate() {
            self.scales.push(F::of(value));
            if wrong.is_ok() && !(value > 0.0 && F::of(value).is_normal()) {
                wrong = Err(Error::Scale { index, name: None, value });
            }
        }
        let count = self.scales.len() + scales.take(MOST_COUNTED).count();
        self.note(Error::check_length("the list of scales", count, n).and(wrong))
    }

    /// Adds a nonlinear constraint, whose value must lie in `range`. Write an equality as `b..=b`.
    pub fn constraint(&mut self, range: impl RangeBounds<f64>) -> &mut Self {
        let (lower, upper) = ends(&range);
        if self.linear.rows() == 0 {
            self.row_lower.push(F::of(lower));
            self.row_upper.push(F::of(upper));
        } else {
            self.late_ranges.push((F::of(lower), F::of(upper)));
        }
        self.nonlinear += 1;
        self
    }

    /// Adds a linear constraint: the product of `coefficients` with `x` must lie in `range`.
    pub fn linear(&mut self, coefficients: &[F], range: impl RangeBounds<f64>) -> &mut Self {
        let length = Error::check_length("a linear constraint", coefficients.len(), self.variables());
        if length.is_ok() {
            self.linear.push_dense(coefficients);
            self.push_linear_range(&range);
        }
        self.note(length)
    }

    /// Adds a linear constraint given by (variable, coefficient) pairs. Those of one variable add up.
    pub fn sparse_linear(&mut self, terms: &[(usize, F)], range: impl RangeBounds<f64>) -> &mut Self {
        let variables = self.variables();
        if let Some(&(index, _)) = terms.iter().find(|term| term.0 >= variables) {
            return self.note(Err(Error::NoSuchVariable { what: "a linear constraint", index, variables }));
        }
        if terms.is_sorted_by(|a, b| a.0 < b.0) {
            self.linear.push_sparse(terms.iter().copied());
        } else {
            let mut sorted = terms.to_vec();
            sorted.sort_by_key(|term| term.0);
            let runs = sorted.chunk_by(|a, b| a.0 == b.0);
            self.linear.push_sparse(runs.map(|run| (run[0].0, run.iter().map(|term| term.1).sum())));
        }
        self.push_linear_range(&range);
        self
    }

    /// Declares which derivatives the problem gives.
    pub fn derivatives(&mut self, derivatives: Derivatives) -> &mut Self {
        self.derivatives = derivatives;
        self
    }

    /// States where the gradients can be other than zero, as pairs of a function and a variable, in any order.
    ///
    /// A problem with first derivatives then gives them by [`sparse_jacobian`](crate::Problem::sparse_jacobian), and the
    /// entries of a repeated pair add up. For one without, differences move many variables at once.
    pub fn jacobian_pattern(&mut self, pattern: impl IntoIterator<Item = (usize, usize)>) -> &mut Self {
        let listing = Listing::new(Listing::JACOBIAN, pattern).map(|listing| self.listings.jacobian = Some(listing));
        self.note(listing)
    }

    /// States where any function's Hessian can be other than zero, as pairs `(i, j)` of variables with `i ≥ j`.
    ///
    /// A problem with second derivatives then gives them by [`sparse_hessian`](crate::Problem::sparse_hessian), and the
    /// entries of a repeated pair add up. For one with first derivatives only, differences of those fill the pattern.
    pub fn hessian_pattern(&mut self, pattern: impl IntoIterator<Item = (usize, usize)>) -> &mut Self {
        let listing = Listing::new(Listing::HESSIAN, pattern).map(|listing| self.listings.hessian = Some(listing));
        self.note(listing)
    }

    /// Settles what depends on all that the problem has stated. It must be called once that is done.
    pub(crate) fn complete(&mut self) {
        if !self.late_ranges.is_empty() {
            let at = self.nonlinear - self.late_ranges.len();
            self.row_lower.splice(at..at, self.late_ranges.iter().map(|range| range.0));
            self.row_upper.splice(at..at, self.late_ranges.drain(..).map(|range| range.1));
        }
        if self.derivatives == Derivatives::First && self.listings.hessian.is_some() {
            (self.derivatives, self.listings.is_hessian_differenced) = (Derivatives::Second, true);
        }
    }

    /// States the relative error of the functions' values, if it is more than rounding: at least 0, and below 0.1.
    pub fn noise(&mut self, relative: f64) -> &mut Self {
        self.noise = F::of(relative);
        let mistake = || Error::Option { name: "noise", given: relative, accepted: "at least 0 and below 0.1" };
        self.note(if (0.0..0.1).contains(&relative) { Ok(()) } else { Err(mistake()) })
    }

    /// The number of variables, which is the length of the start.
    pub fn variables(&self) -> usize {
        self.lower.len()
    }

    pub(crate) fn push_linear_range(&mut self, range: &impl RangeBounds<f64>) {
        let (lower, upper) = ends(range);
        self.row_lower.push(F::of(lower));
        self.row_upper.push(F::of(upper));
    }

    pub(super) fn note(&mut self, result: Result<(), Error>) -> &mut Self {
        self.mistake = self.mistake.take().or(result.err());
        self
    }

    /// Becomes the blank description of `n` variables, in the memory that it has.
    pub(crate) fn reset(&mut self, n: usize) {
        (self.goal, self.objectives, self.nonlinear) = (Goal::Minimize, 1, 0);
        refill(&mut self.lower, n, -F::INFINITY);
        refill(&mut self.upper, n, F::INFINITY);
        self.squares = None;
        self.listings = Listings::default();
        self.late_ranges.clear();
        self.scales.clear();
        self.names.clear();
        self.row_lower.clear();
        self.row_upper.clear();
        self.linear.reset(n);
        self.quadratic.clear(n);
        self.recognised.offsets.clear();
        (self.recognised.is_expanded, self.recognised.excess, self.noise) = (false, None, F::ZERO);
        (self.is_quadratic, self.is_automatic) = (false, false);
        (self.derivatives, self.mistake) = (Derivatives::None, None);
    }

    /// Becomes a copy of `other`, in the memory that it has.
    pub(crate) fn assign(&mut self, other: &Self) {
        (self.goal, self.objectives, self.nonlinear) = (other.goal, other.objectives, other.nonlinear);
        assign(&mut self.lower, &other.lower);
        assign(&mut self.upper, &other.upper);
        self.squares = other.squares;
        self.listings.clone_from(&other.listings);
        assign(&mut self.scales, &other.scales);
        self.names.assign(&other.names);
        self.noise = other.noise;
        assign(&mut self.row_lower, &other.row_lower);
        assign(&mut self.row_upper, &other.row_upper);
        self.linear.assign(&other.linear);
        self.quadratic.hessian.assign(&other.quadratic.hessian);
        assign(&mut self.quadratic.gradient, &other.quadratic.gradient);
        self.quadratic.constant = other.quadratic.constant;
        (self.is_quadratic, self.is_automatic) = (other.is_quadratic, other.is_automatic);
        (self.derivatives, self.mistake) = (other.derivatives, other.mistake.clone());
    }

    /// The relative error of an entry's value: that of rounding, or for a function the noise that its user states.
    #[inline]
    pub(crate) fn precision_of(&self, entry: usize) -> F {
        if entry < self.functions() && self.noise > F::EPSILON { self.noise } else { F::EPSILON }
    }

    /// The number of constraints, nonlinear and linear.
    pub(crate) fn constraints(&self) -> usize {
        self.row_lower.len()
    }

    /// The number of functions that the problem evaluates: objectives and nonlinear constraints.
    pub(crate) fn functions(&self) -> usize {
        self.objectives + self.nonlinear
    }

    /// The objective's coefficients, if it is known to be quadratic or linear.
    pub(crate) fn as_quadratic(&self) -> Option<&Quadratic<F>> {
        self.is_quadratic.then_some(&self.quadratic)
    }

    /// Moves `x` to the nearest point within the bounds.
    pub(crate) fn clamp(&self, x: &mut [F]) {
        for ((x, &lower), &upper) in x.iter_mut().zip(&self.lower).zip(&self.upper) {
            *x = if *x < lower {
                lower
            } else if *x > upper {
                upper
            } else {
                *x
            };
        }
    }

    /// Checks all that has been set so far.
    pub(crate) fn validate(&self) -> Result<(), Error> {
        self.find_mistake().map_err(|error| self.name_in(error))
    }

    fn find_mistake(&self) -> Result<(), Error> {
        if let Some(mistake) = &self.mistake {
            return Err(mistake.clone());
        }
        if self.objectives == 0 {
            return Err(Error::Empty { what: "the list of objective functions" });
        }
        if !self.goal.is_minimax() {
            Error::check_length("the list of functions to minimise or maximise", self.objectives, 1)?;
        }
        self.squares.map_or(Ok(()), |squares| squares.loss.validate::<F>())?;
        self.listings
            .jacobian
            .iter()
            .try_for_each(|list| list.validate_jacobian(self.functions(), self.variables()))?;
        self.listings.hessian.iter().try_for_each(|list| list.validate_hessian(self.variables()))?;
        validate_bounds("variable", &self.lower, &self.upper)?;
        validate_bounds("constraint", &self.row_lower, &self.row_upper)?;
        validate_rows("a coefficient of linear constraint", &self.linear, self.nonlinear)?;
        validate_rows("an entry of the Hessian in row", &self.quadratic.hessian, 0)?;
        validate_finite("the objective's coefficient of variable", &self.quadratic.gradient)?;
        validate_finite("the objective's constant, entry", &[self.quadratic.constant])
    }
}

/// An error that names the first entry that is NaN or infinite.
pub(crate) fn validate_finite<F: Real>(what: &'static str, values: &[F]) -> Result<(), Error> {
    match values.iter().position(|v| !v.is_finite()) {
        Some(index) => Err(Error::NotFinite { what, index, name: None, value: values[index].widen() }),
        None => Ok(()),
    }
}

/// An error that names the first row, counting from `first`, with an entry that is NaN or infinite.
pub(crate) fn validate_rows<F: Real>(what: &'static str, matrix: &RowMatrix<F>, first: usize) -> Result<(), Error> {
    if matrix.is_finite() {
        return Ok(());
    }
    (0..matrix.rows()).try_for_each(|i| match matrix.row(i).values().iter().find(|v| !v.is_finite()) {
        Some(value) => Err(Error::NotFinite { what, index: first + i, name: None, value: value.widen() }),
        None => Ok(()),
    })
}

/// An error unless some finite number lies between the bounds.
#[inline]
pub(crate) fn validate_range<F: Real>(what: &'static str, index: usize, lower: F, upper: F) -> Result<(), Error> {
    let cause = if lower <= upper && lower < F::INFINITY && upper > -F::INFINITY {
        return Ok(());
    } else if lower.is_nan() || upper.is_nan() {
        "a bound must not be NaN"
    } else if lower > upper {
        "the lower is above the upper"
    } else {
        "no finite number of this precision lies between them"
    };
    Err(Error::Bounds { what, index, name: None, lower: lower.widen(), upper: upper.widen(), cause })
}

fn validate_bounds<F: Real>(what: &'static str, lower: &[F], upper: &[F]) -> Result<(), Error> {
    lower
        .iter()
        .zip(upper)
        .enumerate()
        .try_for_each(|(index, (&lower, &upper))| validate_range(what, index, lower, upper))
}

//! Bad input.

use super::names::aside;

/// Input that no run can begin or go on with. How a run ended is a [`Status`](crate::Status) instead.
///
/// Variables and constraints are numbered from 0. `name` is the name of the one numbered `index`, if it has one.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs)] // The messages document the fields.
pub enum Error {
    /// Two things that must have the same length do not.
    #[error("{what} has length {given}, but must have length {expected}")]
    #[non_exhaustive]
    Length { what: &'static str, given: usize, expected: usize },

    /// A list that needs at least one entry has none.
    #[error("{what} is empty, but needs at least one entry")]
    #[non_exhaustive]
    Empty { what: &'static str },

    /// The problem's functions read a variable that the start does not have.
    #[error("the start has {given} variables, but the problem's functions read more ({detail})")]
    #[non_exhaustive]
    StartTooShort { given: usize, detail: String },

    /// A number is NaN, or infinite where only a finite one makes sense.
    #[error("{what} {index}{} is {value}; it must be a finite number", aside(name))]
    #[non_exhaustive]
    NotFinite { what: &'static str, index: usize, name: Option<String>, value: f64 },

    /// A pair of bounds admits no value.
    #[error("{what} {index}{} has the bounds {lower} and {upper}: {cause}", aside(name))]
    #[non_exhaustive]
    Bounds { what: &'static str, index: usize, name: Option<String>, lower: f64, upper: f64, cause: &'static str },

    /// A variable's scale is not a positive, finite number.
    #[error(
        "the scale of variable {index}{} is {value:e}; it must be positive, and finite in the solve's precision",
        aside(name)
    )]
    #[non_exhaustive]
    Scale { index: usize, name: Option<String>, value: f64 },

    /// A coefficient names a variable that does not exist.
    #[error("{what} names variable {index}, but there are only {variables} variables")]
    #[non_exhaustive]
    NoSuchVariable { what: &'static str, index: usize, variables: usize },

    /// An entry of a sparse derivative's pattern has no place in it.
    #[error("{what} has the entry ({row}, {column}), but {cause}")]
    #[non_exhaustive]
    Pattern { what: &'static str, row: usize, column: usize, cause: &'static str },

    /// A Hessian is not symmetric.
    #[error(
        "the Hessian is not symmetric: entry ({row}, {column}) is {entry}, but ({column}, {row}) is {mirror}; give both triangles"
    )]
    #[non_exhaustive]
    Asymmetric { row: usize, column: usize, entry: f64, mirror: f64 },

    /// A list of functions or constraints has not the same length at every point.
    #[error("the number of {what} changed from {before} to {after} between calls; it must not depend on x")]
    #[non_exhaustive]
    CountChanged { what: &'static str, before: usize, after: usize },

    /// A constraint's limits are not the same at every point.
    #[error("the limits of constraint {index}{} changed between calls; they must not depend on x", aside(name))]
    #[non_exhaustive]
    RangeChanged { index: usize, name: Option<String> },

    /// A list is longer than the limit, or endless.
    #[error("{what} has more than {limit} entries, which is the limit")]
    #[non_exhaustive]
    TooLong { what: &'static str, limit: usize },

    /// A derived problem's function used one of its numbers where the operation could not be recorded.
    #[error(
        "a number that carries derivatives was used on another thread or in another evaluation; \
         compute with it only in the call that it was given to"
    )]
    StrayNumber,

    /// A constraint that was declared linear is not.
    #[error("row {index}{} of `linear` is not linear; move it to `subject_to`", aside(name))]
    #[non_exhaustive]
    NotLinear { index: usize, name: Option<String> },

    /// [`check_derivatives`](crate::check_derivatives) had nothing to compare.
    #[error("the derivatives cannot be checked: {cause}")]
    #[non_exhaustive]
    NotChecked { cause: String },

    /// A [`Sensitivity`](crate::Sensitivity) does not exist, or cannot be computed.
    #[error("there is no sensitivity: {cause}")]
    #[non_exhaustive]
    NoSensitivity { cause: String },

    /// One of the problem's functions failed outside a run.
    #[error("the problem's functions could not be evaluated: {cause}")]
    #[non_exhaustive]
    NotEvaluated { cause: String },

    /// A fit has no covariance, because the data leave a parameter free.
    #[error(
        "the data do not determine parameter {index}{}, one of {count} in all; fix it, or add data that depend on it",
        aside(name)
    )]
    #[non_exhaustive]
    Undetermined { index: usize, name: Option<String>, count: usize },

    /// A fit's residuals give no estimate of their variance.
    #[error("the variance of the data cannot be estimated: {cause}")]
    #[non_exhaustive]
    NoVariance { cause: &'static str },

    /// An option has a value outside its range.
    #[error("the option `{name}` is {given}, but must be {accepted}")]
    #[non_exhaustive]
    Option { name: &'static str, given: f64, accepted: &'static str },

    /// The solver does not take this kind of problem.
    #[error("{solver} cannot take {cause}{}; use {instead}", detail.as_ref().map(|detail| format!(": {detail}")).unwrap_or_default())]
    #[non_exhaustive]
    Unsuitable { solver: &'static str, cause: &'static str, detail: Option<String>, instead: &'static str },

    /// The problem needs more dense storage than the limit, or more memory than the system grants.
    #[error("the problem is too large: it needs {megabytes} MB, {cause}")]
    #[non_exhaustive]
    TooLarge { megabytes: u64, cause: &'static str },

    /// A checkpoint or an earlier solution does not belong to this problem.
    #[error("the {what} is from another problem: {cause}")]
    #[non_exhaustive]
    OtherProblem { what: &'static str, cause: &'static str },
}

impl Error {
    /// An error unless `given == expected`.
    pub(crate) fn check_length(what: &'static str, given: usize, expected: usize) -> Result<(), Self> {
        if given == expected { Ok(()) } else { Err(Self::Length { what, given, expected }) }
    }
}

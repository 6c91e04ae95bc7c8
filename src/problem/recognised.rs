//! What a description keeps of the [form](super::form) of a derived problem.

use crate::ad::Excess;
use crate::linalg::RowMatrix;

/// What has been found in the form of a derived problem's functions, and memory for finding it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Recognised<F> {
    /// The constant terms of the constraints of `subject_to`, if they have become the first linear rows.
    pub offsets: Vec<F>,
    /// Whether `quadratic` was expanded from the objective's expression.
    pub is_expanded: bool,
    /// What kept the constraints from being linear, or else the objective from being quadratic.
    pub(super) excess: Option<Excess>,
    pub(super) rows: RowMatrix<F>,
    pub(super) room: Vec<F>,
}

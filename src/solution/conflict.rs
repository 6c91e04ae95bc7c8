//! What an infeasible problem cannot satisfy.

use serde::{Deserialize, Serialize};

/// Constraints that cannot be satisfied together.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Conflict {
    /// The kinds of constraint that are enough to make the problem infeasible.
    pub kind: ConflictKind,
    /// The constraints involved, the most violated first.
    pub constraints: Vec<usize>,
    /// The variables whose bounds are involved.
    pub bounds: Vec<usize>,
}

/// The kinds of constraint that are enough to make a problem infeasible.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ConflictKind {
    /// The equalities alone, fixed variables among them.
    Equalities,
    /// The equalities with the bounds.
    EqualitiesAndBounds,
    /// Inequalities are involved too.
    All,
}

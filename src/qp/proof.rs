//! What shows that a programme has no solution: constraints in conflict, or a ray that nothing stops.

use super::constraints::Constraints;
use crate::ad::Real;
use crate::linalg::{RowMatrix, norm_max};
use crate::solution::{Conflict, ConflictKind};

impl Conflict {
    /// The conflict among these constraints, each with whether it is an equality. The bounds of the `n`
    /// variables are numbered first, and the rows after them. The run puts the most violated rows first.
    pub(crate) fn among(n: usize, involved: impl IntoIterator<Item = (usize, bool)>) -> Self {
        let mut conflict = Self { kind: ConflictKind::Equalities, constraints: Vec::new(), bounds: Vec::new() };
        for (index, is_equality) in involved {
            let row = index.checked_sub(n);
            match row {
                Some(row) => conflict.constraints.push(row),
                None => conflict.bounds.push(index),
            }
            conflict.kind = match (conflict.kind, row) {
                (kind, _) if is_equality => kind,
                (ConflictKind::All, _) | (_, Some(_)) => ConflictKind::All,
                _ => ConflictKind::EqualitiesAndBounds,
            };
        }
        conflict.constraints.sort_unstable();
        conflict.bounds.sort_unstable();
        conflict
    }
}

/// Whether the Hessian is flat along `ray` and no constraint is in its way, if the ray's entries may be
/// wrong by `share` of the largest. An objective that falls along such a ray falls for ever.
pub fn is_endless<F: Real>(ray: &[F], hessian: &RowMatrix<F>, constraints: Constraints<'_, F>, share: F) -> bool {
    let Constraints { lower, upper, rows, row_lower, row_upper } = constraints;
    let noise = share * norm_max(ray);
    let is_open = |rate: F, length: F, lower: F, upper: F| {
        rate.abs() <= noise * length || if rate > F::ZERO { upper == F::INFINITY } else { lower == -F::INFINITY }
    };
    let row_is_open = |matrix: &RowMatrix<F>, i: usize, lower: F, upper: F| {
        is_open(matrix.row(i).dot(ray), norm_max(matrix.row(i).values()), lower, upper)
    };
    (0..ray.len()).all(|j| is_open(ray[j], F::ONE, lower[j], upper[j]) && row_is_open(hessian, j, F::ZERO, F::ZERO))
        && (0..rows.rows()).all(|i| row_is_open(rows, i, row_lower[i], row_upper[i]))
}

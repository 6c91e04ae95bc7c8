//! The largest files that the readers take. Anything larger is refused before memory is set aside for it.
//!
//! A file within the limits is refused too, if the system would not grant the memory for its model.

use super::error::{FileError, Result};
use crate::linalg::memory::{is_granted, total};

/// The size of a file in bytes, after decompression.
pub const FILE_BYTES: usize = 200_000_000;

/// The number of variables, and likewise of constraints, objectives and defined variables.
pub const DIMENSION: usize = 1_000_000;

/// The number of coefficients, and likewise of operators and operands in all expressions together.
pub const TERMS: usize = 8_000_000;

/// The depth to which operators nest in one expression.
pub const NESTING: usize = 200_000;

/// An error if there are more than `limit` of `what`.
#[inline]
pub(super) fn check(count: usize, limit: usize, what: &str) -> Result<()> {
    if count <= limit { Ok(()) } else { Err(exceeded(count, limit, what)) }
}

#[cold]
fn exceeded(count: usize, limit: usize, what: &str) -> FileError {
    FileError::too_large(format!("the model has at least {count} {what}; the limit is {limit}"))
}

/// An error unless the system would grant memory for these counts of things, of so many bytes each.
pub(super) fn require_memory<const N: usize>(parts: [(usize, usize); N]) -> Result<()> {
    if is_granted(total(parts)) { Ok(()) } else { Err(FileError::out_of_memory()) }
}

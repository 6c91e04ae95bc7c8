//! Refuses a problem whose storage would not fit in memory, before any of it is allocated.

use super::description::Description;
use super::error::Error;
use crate::ad::Real;
use crate::linalg::memory::{is_granted, total};

/// The most dense storage that one request may ask for.
const MOST_DENSE_BYTES: usize = 2 << 30;

/// The driver, and likewise a method, keeps up to about fifty vectors with an entry for each variable or constraint.
const BYTES_PER_LINE: usize = 400;

/// A method keeps up to four copies of the linear constraints, at 12 bytes an entry, and two of a Hessian.
const BYTES_PER_COEFFICIENT: usize = 48;
const BYTES_PER_CURVATURE: usize = 24;

/// A dense method keeps the Jacobians of its current and trial points, and the check those of two more.
const DENSE_JACOBIANS: usize = 4;

impl Error {
    /// An error unless there is room for this many numbers in dense matrices, beside the vectors and the copies
    /// of the problem's data that every method has. Call it before sizing any of them.
    ///
    /// A method that has dense matrices keeps its Jacobians dense too, and those are allowed for here. A sparse one
    /// asks for none.
    pub(crate) fn check_room<F: Real>(description: &Description<F>, dense: usize) -> Result<(), Self> {
        let other = total([
            (description.variables() + description.objectives + description.constraints(), BYTES_PER_LINE),
            (description.linear.values().len(), BYTES_PER_COEFFICIENT),
            (description.quadratic.hessian.values().len(), BYTES_PER_CURVATURE),
        ]);
        let jacobians = description.functions().saturating_mul(DENSE_JACOBIANS * description.variables());
        Self::check_dense::<F>(if dense == 0 { 0 } else { dense.max(jacobians) }, other)
    }

    /// An error unless this many numbers in dense matrices are within the limit, and fit in memory with `other` bytes.
    pub(crate) fn check_dense<F>(entries: usize, other: usize) -> Result<(), Self> {
        let bytes = entries.saturating_mul(size_of::<F>());
        if bytes > MOST_DENSE_BYTES {
            let cause = "and the limit on dense matrices is 2048 MB; InteriorPoint and qp::ReducedGradient take large sparse problems";
            return Err(Self::TooLarge { megabytes: (bytes >> 20) as u64, cause });
        }
        let bytes = bytes.saturating_add(other);
        if is_granted(bytes) { Ok(()) } else { Err(Self::refused(bytes)) }
    }

    /// The system would not grant this many bytes.
    pub(crate) fn refused(bytes: usize) -> Self {
        Self::TooLarge { megabytes: (bytes >> 20) as u64, cause: "which the system refused" }
    }
}

//! Sparse vectors and matrices, a symmetric factorisation, and an LU factorisation whose columns can be replaced.
//!
//! faer's sparse LU does not serve a simplex basis: it cannot replace a column, it does not say which
//! columns of a singular matrix are dependent, its ordering does not look at the values, and a solve
//! costs the same however sparse the right side is. So the factorisation is our own.

mod compressed;
mod elimination;
mod factors;
mod kernel;
mod ldl;
mod lu;
mod pattern;
mod scattered;
mod sweep;

pub use compressed::Compressed;
pub use elimination::Elimination;
pub use factors::{Ending, Pivoting};
pub use ldl::{Analysis, Inertia, Ldl, Pivots};
pub use lu::Lu;
pub use pattern::{Pattern, SparseMatrix};
pub use scattered::Scattered;

/// An index that stands for none.
pub const NONE: u32 = u32::MAX;

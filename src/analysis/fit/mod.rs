//! How well the data determine the parameters of a fit.
//!
//! | Module | Job |
//! |---|---|
//! | `statistics`, `table` | [`Fit`], and how it prints |
//! | `linearised` | the Jacobian and the active constraints at the solution |
//! | `dense`, `sparse` | the rank, and the inverse of `JᵀJ` on the directions that keep those constraints |
//! | `student` | the quantiles of Student's distribution |

mod dense;
mod linearised;
mod sparse;
mod statistics;
mod student;
mod table;

pub use statistics::Fit;

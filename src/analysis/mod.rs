//! What can be learnt of a problem beyond one solution.

mod multistart;
mod sensitivity;

pub use multistart::Multistart;
pub use sensitivity::{Rates, Sensitivity};

//! What can be learnt of a problem beyond one solution.

mod fit;
mod multistart;
mod sensitivity;

pub use fit::Fit;
pub use multistart::Multistart;
pub use sensitivity::{Rates, Sensitivity};

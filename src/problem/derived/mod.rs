//! What the code that `#[derive(Problem)]` generates calls. None of it is a stable interface.
//!
//! The derive implements [`Model`], which only forwards to the user's methods, and implements
//! [`Problem`](super::Problem) with the functions in `glue`.

mod fitting;
mod glue;
#[allow(missing_docs)] // Each item is named for the one in argmin that it serves.
pub mod interop;
mod sharing;
mod signature;

pub use fitting::{Summed, lend_residuals};
pub use glue::{Collector, Model, confirm, describe, gradients, hessian, lend_functions, trace, values};
pub use sharing::{IsShared, IsUnshared, Probe};
pub use signature::{Absent, bounds, constraints, list, loss, objective, scales, variables};

pub use super::variables::{Layout, spell_index};
pub use crate::ad::outputs::Outputs;
pub use crate::ad::{AnyScalar, Functions, Mode, Trace};

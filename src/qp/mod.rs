//! Quadratic programming and linear complementarity.

pub(crate) mod choice;
mod coefficients;
pub(crate) mod constraints;
pub(crate) mod dual;
pub(crate) mod fletcher;
mod generator;
pub(crate) mod lemke;
mod program;
pub(crate) mod reduced_gradient;

pub use coefficients::Coefficients;
pub use dual::*;
pub use fletcher::*;
pub use generator::*;
pub use lemke::*;
pub use program::Qp;
pub use reduced_gradient::*;

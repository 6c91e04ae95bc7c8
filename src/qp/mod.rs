//! Quadratic programming and linear complementarity.

pub(crate) mod constraints;
pub(crate) mod dual;
pub(crate) mod fletcher;
mod generator;
pub(crate) mod lemke;
pub(crate) mod reduced_gradient;

pub use dual::*;
pub use fletcher::*;
pub use generator::*;
pub use lemke::*;
pub use reduced_gradient::*;

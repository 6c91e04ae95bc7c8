//! Quadratic programming and linear complementarity.
//!
//! | Problem | Solver |
//! |---|---|
//! | a dense, convex [`Qp`] | [`DualActiveSet`] |
//! | a dense one with any Hessian | [`Fletcher`] |
//! | a large sparse one, or any smooth objective with linear constraints | [`ReducedGradient`] |
//! | an [`Lcp`] | [`Lemke`] |
//!
//! [`Auto`](crate::Auto) chooses for a `Qp`, and [`Generator`] makes problems with known solutions.

pub(crate) mod choice;
mod coefficients;
pub(crate) mod constraints;
mod convexity;
pub(crate) mod dual;
pub(crate) mod fletcher;
mod generator;
mod lemke;
mod program;
pub(crate) mod projection;
mod reduced_gradient;
mod scaled;
pub(crate) mod smooth_units;

pub use coefficients::Coefficients;
pub use dual::DualActiveSet;
pub(crate) use dual::DualOptions;
pub(crate) use fletcher::FletcherOptions;
pub use fletcher::{Active, Fletcher};
pub use generator::{Generator, Planted};
pub use lemke::{Lcp, Lemke};
pub use program::Qp;
pub(crate) use reduced_gradient::Options as ReducedGradientOptions;
pub use reduced_gradient::ReducedGradient;

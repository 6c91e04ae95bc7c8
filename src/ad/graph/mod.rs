//! The expression graph, into which model files are read and derived problems are traced.

mod builder;
#[cfg(feature = "formats")]
mod form;
mod nodes;

pub use builder::{Builder, mix};
pub use nodes::{Graph, Operand, Operator};

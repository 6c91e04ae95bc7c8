//! Functions that the chain rule cannot follow operation by operation: inner solves, and code from outside.

mod equation;
mod functions;

pub use functions::{foreign, root};

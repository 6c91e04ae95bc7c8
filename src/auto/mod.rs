//! Runs the method that suits a problem, and others if it gives up or goes badly.

mod choice;
mod iteration;

pub(crate) use iteration::Options;
pub use iteration::{Auto, solve};

//! Runs the method that suits a problem, and others if it gives up or goes badly.

mod choice;
mod iteration;

pub use iteration::{Auto, solve};

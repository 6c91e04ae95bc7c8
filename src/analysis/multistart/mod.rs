//! Many local solves from well-spread starts.

mod optima;
mod search;
mod starts;

pub use search::Multistart;

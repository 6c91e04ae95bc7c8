//! argmin's side of a run: every solver is a `Solver`, and [`State`] is its state.

mod observers;
mod solver;
mod state;

pub use state::State;

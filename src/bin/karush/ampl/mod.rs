//! `karush STUB -AMPL`: how AMPL, Pyomo and JuMP call a solver (Gay 1997, "Hooking Your Solver to AMPL").
//!
//! The model is in `STUB.nl` and the answer goes to `STUB.sol`. Options, files and output follow Ipopt's conventions
//! too, so that a script written for it needs only another executable.

mod call;
mod options;
mod run;

pub use call::{is_call, model_of};
pub use run::run;

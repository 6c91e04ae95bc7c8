//! Problems made of closures, for functions that cannot be generic: a simulator, a C library, or
//! code with derivatives of its own.

mod argmin;
mod closures;
mod entries;
mod fitting;
mod group;
mod names;
mod patterns;
mod returned;
mod simulator;
mod sparse;

pub use closures::ProblemBuilder;
pub use returned::Returned;
pub use simulator::Simulator;

//! `Tolmin` through the public API.

mod case;
#[path = "../common/mod.rs"]
mod common;
mod degenerate;
mod hard;
mod infeasible;
mod published;
mod random;

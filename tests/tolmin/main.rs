//! `Tolmin` through the public API.

mod case;
mod degenerate;
mod hard;
mod infeasible;
mod published;
mod random;

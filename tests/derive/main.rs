//! The ways to write a problem, and their derivatives.

mod argmin_solvers;
mod builder;
mod check;
#[path = "../common/mod.rs"]
mod common;
mod elementary;
mod input;
mod keys;
mod messages;
mod shapes;
mod solving;
mod sparse;
mod support;
mod threads;
mod traced;

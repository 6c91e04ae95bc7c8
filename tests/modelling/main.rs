//! Models as their owners write them: nalgebra and num-dual, names, inner solves, and what is done with a solution.

#[path = "../common/mod.rs"]
mod common;
mod forms;
mod geometry;
mod inner;
mod multistart;
mod names;
mod sensitivity;
mod simulator;
#[allow(unused)]
#[path = "../derive/support.rs"]
mod support;
mod threads;

//! Models as their owners write them: nalgebra and num-dual, names, inner solves, and what is done with a solution.

#[path = "../common/mod.rs"]
mod common;
mod geometry;
mod inner;
mod names;
#[allow(dead_code, unused_imports)]
#[path = "../derive/support.rs"]
mod support;

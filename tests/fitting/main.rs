//! Least squares: `LevenbergMarquardt`, the losses and `Fit`.

#[path = "../common/mod.rs"]
mod common;
mod constrained;
mod curves;
#[cfg(feature = "formats")]
mod files;
mod large;
mod losses;
mod method;
mod raw;
mod running;
mod statistics;

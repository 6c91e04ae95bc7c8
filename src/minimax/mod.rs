//! Methods that make the worst of many functions least, within bounds and linear constraints.
//!
//! [`Luksan`] and [`HaldMadsen`] take nonlinear functions. [`DualRangeSpace`] solves the quadratic
//! programme that `Luksan` meets in each iteration, a [`MinimaxQp`].

mod dual;
mod hald_madsen;
mod iterate;
mod luksan;
mod model;
mod progress;
mod range_space;
mod scaling;
mod start;
mod termination;
mod working_set;

pub use hald_madsen::HaldMadsen;
pub(crate) use luksan::Options as LuksanOptions;
pub use luksan::{LineSearch, Luksan};
pub use range_space::{DualRangeSpace, MinimaxQp};

//! `qp::DualActiveSet`, against answers that the tests work out for themselves.

mod endings;
mod model;
mod random;
mod warm;

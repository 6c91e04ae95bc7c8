//! Line-search SQP with a quasi-Newton matrix, after Han (1976) and Powell (1978).

mod iteration;
mod merit;
mod quasi_newton;
mod renewal;

pub use iteration::LineSearchSqp;

//! Trust-region SQP with the exact Hessian and a filter, after Fletcher and Leyffer (2002).

mod acceptance;
mod iteration;
mod look_ahead;

pub use iteration::TrustRegionSqp;

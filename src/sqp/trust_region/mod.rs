//! Trust-region SQP with the exact Hessian and a filter, after Fletcher and Leyffer (2002).

mod acceptance;
mod iteration;

pub use iteration::TrustRegionSqp;

//! Fletcher's primal active-set method for any symmetric Hessian.

pub(crate) mod engine;

//! What several methods share.

pub mod backtrack;
pub mod damping;
pub mod filter;
pub mod gauss_newton;
pub mod kkt;
pub mod normal;
pub mod scaling;
pub mod secant;
pub mod start;
pub mod warm_start;

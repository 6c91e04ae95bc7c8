//! What several methods share.

pub mod backtrack;
pub mod damping;
pub mod filter;
pub mod kkt;
pub mod scaling;
pub mod secant;
pub mod start;
pub mod warm_start;

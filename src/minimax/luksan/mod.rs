//! Lukšan's recursive quadratic programming method with a variable metric (Kybernetika 21, 1985).
//!
//! Each iteration minimises `max (fᵢ + aᵢᵀd) + ½ dᵀGd` within the linear constraints, searches along
//! `d` for a sufficient decrease of the maximum, and updates `G` towards the Lagrangian's Hessian.

mod correction;
mod iteration;
mod line_search;
mod metric;
mod options;

pub use line_search::LineSearch;
pub use options::Luksan;
pub(crate) use options::Options;

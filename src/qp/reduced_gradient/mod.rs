//! The reduced-gradient method of Wolfe (1962), in the sparse form of Murtagh and Saunders (1978).
//!
//! ```text
//! minimise f(x)  subject to  E x = 0,  lower ≤ x ≤ upper,        E = [B S N]
//! ```
//!
//! The nonbasic variables are held, the superbasic ones move freely, and the basic ones follow so as to
//! keep the equations. The columns of `Z = [−B⁻¹S; I; 0]` span those moves. Newton steps with the reduced
//! Hessian `ZᵀHZ` lower `f` until the reduced gradient `Zᵀg` is small; then pricing releases a nonbasic
//! variable. A variable that meets a bound becomes nonbasic. With a linear `f` this is the simplex method.
//!
//! The reduced Hessian is [exact] for a quadratic objective, and [estimated] otherwise.

mod basis;
mod cone;
mod copositive;
mod crash;
mod curvature;
mod direction;
mod estimated;
mod exact;
mod feasibility;
mod iterate;
mod iteration;
mod kkt;
mod limited;
mod line_search;
mod model;
mod objective;
mod options;
mod phases;
mod pricing;
mod ratio;
mod saddle;
mod start;
mod subspace;

pub(crate) use options::Options;
pub use options::ReducedGradient;

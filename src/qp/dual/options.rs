//! The public face of the method.

use serde::{Deserialize, Serialize};

use crate::run::Optimizer;

/// The dual active-set method of Goldfarb and Idnani (1983), for convex quadratic problems.
///
/// It is the fastest choice for a dense problem with a positive definite Hessian. A semidefinite one is
/// solved by proximal-point iterations; an indefinite one ends with [`Status::Nonconvex`](crate::Status::Nonconvex).
/// An iteration brings in one constraint. [`Workspace::resolve`](crate::Workspace::resolve) keeps the
/// factors when only the linear term and the bounds have changed.
///
/// Statistics: `pivots` (constraints added and dropped) and `centres` (proximal or refining solves).
pub type DualActiveSet = Optimizer<Options>;

/// The options of [`DualActiveSet`].
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Options {}

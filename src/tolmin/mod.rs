//! Powell's tolerant algorithm for a smooth objective with bounds and linear constraints.
//!
//! M. J. D. Powell, "A tolerant algorithm for linearly constrained optimization calculations",
//! Mathematical Programming 45 (1989), 547-566.
//!
//! | Module | Step |
//! |---|---|
//! | `iteration` | the main loop and its stages |
//! | `start`, `scaling` | the first feasible point, and the first metric |
//! | `feasibility` | the feasibility phase |
//! | `direction` | the quadratic subproblem |
//! | `step`, `line_search` | the step along the direction |
//! | `update` | the BFGS update of `Z` |
//! | `walk`, `polytope`, `nearness`, `active` | the point, the constraints, the tolerance, the active list |

mod active;
mod direction;
mod feasibility;
mod iteration;
mod line_search;
mod nearness;
mod options;
mod polytope;
mod scaling;
mod start;
mod step;
mod update;
mod walk;

pub(crate) use options::Options as TolminOptions;
pub use options::Tolmin;

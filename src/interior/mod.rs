//! A primal-dual interior-point method for large sparse problems.
//!
//! A. Wächter and L. T. Biegler, "On the implementation of an interior-point filter line-search algorithm for
//! large-scale nonlinear programming", Mathematical Programming 106 (2006), 25-57.
//!
//! | Module | Step |
//! |---|---|
//! | `iteration` | the main loop and its phases |
//! | `form`, `scaling`, `derivatives` | the problem with slacks, in the method's units |
//! | `state`, `iterate` | the iterate and its errors |
//! | `start` | cold and warm starts |
//! | `newton`, `quasi_newton` | the step, with exact or estimated second derivatives |
//! | `barrier` | the barrier parameter |
//! | `line_search` | the filter, and second-order corrections |
//! | `restoration` | the way back to feasibility |
//! | `convex` | predictor-corrector steps for linear and convex quadratic programmes |
//! | `finish`, `face` | the active set, for the optimality check |

mod barrier;
mod convex;
mod derivatives;
mod face;
mod finish;
mod form;
mod iterate;
mod iteration;
mod line_search;
mod newton;
mod quasi_newton;
mod restoration;
mod scaling;
mod start;
mod state;

pub(crate) use iteration::Options as InteriorOptions;

use crate::run::Optimizer;

/// A primal-dual interior-point method, for large sparse problems with any goal and any constraints.
///
/// Each iteration factorises one sparse matrix, and the number of iterations grows little with the problem's size.
/// Linear and convex quadratic programmes get predictor-corrector steps, and other problems a filter line search.
/// Without second derivatives it uses limited-memory BFGS.
///
/// Observers see the columns `barrier`, `length` (of the step) and `shift` (what was added to the Hessian's diagonal).
/// The [statistics](crate::Solution::statistics) are `factorisations`, `pivoted_factorisations`, `corrections` and
/// `restorations`.
///
/// ```
/// use karush::{InteriorPoint, Status, qp::Qp};
///
/// // Minimise x² + y² − 2x − 4y subject to x + y ≤ 1.
/// let mut problem = Qp::from_triplets(&[(0, 0, 2.0), (1, 1, 2.0)], &[-2.0, -4.0])?;
/// problem.push_row(&[(0, 1.0), (1, 1.0)], ..=1.0)?;
/// let solution = InteriorPoint::new().solve(&problem, &[5.0_f64, 5.0])?;
/// assert_eq!(solution.status, Status::Optimal);
/// assert!((solution.x[1] - 1.0).abs() < 1e-6);
/// # Ok::<(), karush::Error>(())
/// ```
pub type InteriorPoint = Optimizer<InteriorOptions>;

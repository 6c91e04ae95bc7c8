//! The public face of the method.

use serde::{Deserialize, Serialize};

use crate::run::Optimizer;

/// Powell's tolerant algorithm: a quasi-Newton method for a smooth objective with bounds and linear
/// constraints, which evaluates the objective only at feasible points.
///
/// The start may be infeasible. If no point is feasible, [`Solution::conflict`](crate::Solution::conflict)
/// says which constraints are at fault, and the objective is never evaluated. Where the gradient is
/// taken by differences, the points beside an iterate keep to the bounds, but not to the rows.
///
/// Observers see the columns `tolerance` and `active` (the number of active constraints). The
/// [statistics](crate::Solution::statistics) are `stages`, `restarts` and `skipped_updates`.
///
/// ```
/// use karush::{Status, Tolmin, qp::Qp};
///
/// // Minimise x² + y² − 2x − 4y subject to x + y ≤ 1.
/// let mut problem = Qp::from_triplets(&[(0, 0, 2.0), (1, 1, 2.0)], &[-2.0, -4.0])?;
/// problem.push_row(&[(0, 1.0), (1, 1.0)], ..=1.0)?;
/// let solution = Tolmin::new().solve(&problem, &[5.0_f64, 5.0])?;
/// assert_eq!(solution.status, Status::Optimal);
/// assert!((solution.x[1] - 1.0).abs() < 1e-6);
/// # Ok::<(), karush::Error>(())
/// ```
pub type Tolmin = Optimizer<Options>;

impl Tolmin {
    /// The relative distance within which a constraint counts as near in the first stage; the default
    /// is 0.01. With 0 the method is an ordinary active-set method, which steps to every constraint.
    #[must_use]
    pub fn first_nearness(mut self, nearness: f64) -> Self {
        self.method.first_nearness = nearness;
        self
    }
}

/// The options of [`Tolmin`].
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default)]
pub struct Options {
    pub(super) first_nearness: f64,
}

impl Default for Options {
    fn default() -> Self {
        Self { first_nearness: 0.01 }
    }
}

//! The public face of the method.

use serde::{Deserialize, Serialize};

use crate::run::Optimizer;

/// The reduced-gradient method, for large sparse problems with linear constraints: linear and quadratic
/// programmes, convex or not, and any smooth objective.
///
/// An iteration is one pivot or one step. The [statistics](crate::Solution::statistics) are `phase_1_iterations`,
/// `factorisations` and `superbasics`; observers also see `phase` and `superbasics`.
///
/// ```
/// use karush::qp::{Qp, ReducedGradient};
///
/// let mut qp: Qp = Qp::from_triplets(&[(0, 0, 4.0), (0, 1, 1.0), (1, 0, 1.0), (1, 1, 2.0)], &[-8.0, -7.0])?;
/// qp.push_row(&[(0, 1.0), (1, 1.0)], ..=3.0)?;
/// let solution = ReducedGradient::new().solve_qp(&qp)?;
/// assert!((solution.x[0] - 1.0).abs() < 1e-12 && (solution.objective + 14.0).abs() < 1e-12);
/// # Ok::<(), karush::Error>(())
/// ```
pub type ReducedGradient = Optimizer<Options>;

/// The options of [`ReducedGradient`].
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default)]
pub struct Options {
    pub(super) dense_limit: usize,
    pub(super) subspace_tolerance: f64,
    pub(super) line_search_tolerance: f64,
    pub(super) is_scaled: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self { dense_limit: 1000, subspace_tolerance: 0.5, line_search_tolerance: 0.9, is_scaled: true }
    }
}

impl ReducedGradient {
    /// The most superbasic variables for which the reduced Hessian is a dense triangle; 1,000 by default.
    /// Beyond it the method goes on with sparse factors or with limited memory.
    #[must_use]
    pub fn dense_limit(mut self, superbasics: usize) -> Self {
        self.method.dense_limit = superbasics;
        self
    }

    /// For a smooth objective: a variable is released once the reduced gradient is below this share of its
    /// reduced cost. Above 0 and at most 1; the default is 0.5.
    #[must_use]
    pub fn subspace_tolerance(mut self, share: f64) -> Self {
        self.method.subspace_tolerance = share;
        self
    }

    /// For a smooth objective: a line search ends once the slope is below this share of the first.
    /// Above 0 and below 1; the default is 0.9, and less means more accurate searches.
    #[must_use]
    pub fn line_search_tolerance(mut self, share: f64) -> Self {
        self.method.line_search_tolerance = share;
        self
    }

    /// Whether to scale the rows and columns, as by default.
    #[must_use]
    pub fn scaling(mut self, is_scaled: bool) -> Self {
        self.method.is_scaled = is_scaled;
        self
    }
}

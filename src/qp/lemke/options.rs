//! The public face of the method.

use serde::{Deserialize, Serialize};

use crate::run::Optimizer;

/// The complementary pivoting method of Lemke (1965), for an [`Lcp`](crate::qp::Lcp) or a quadratic problem.
///
/// An iteration is one pivot. The start is ignored, but [`solve_from`](Optimizer::solve_from) and
/// [`Workspace::resolve`](crate::Workspace::resolve) begin at the earlier solution's basis.
///
/// | Status | For a complementarity problem | For a quadratic problem |
/// |---|---|---|
/// | `Optimal` | a solution | a minimum; a local one if the Hessian is indefinite |
/// | `Infeasible` | no `z ≥ 0` has `M z + q ≥ 0` | no point is feasible |
/// | `Unbounded` | | the problem is convex, and has no minimum |
/// | `Nonconvex` | a ray that proves nothing, for `M` is not semidefinite | the same, or a stationary point that is not a minimum |
///
/// Statistics: `pivots`, and `paths` (those begun).
pub type Lemke = Optimizer<Options>;

impl Lemke {
    /// Sets the covering vector `d` of `w = M z + q + t d`, whose entries must be positive. If `M` is
    /// not semidefinite, one may lead to a solution where another leads to a ray. The default is
    /// all ones after the problem has been scaled.
    ///
    /// For a quadratic problem in which every variable and every row has exactly one finite bound,
    /// it has an entry for each variable and then for each row. Other problems are rewritten in
    /// that form, and the error for a wrong length gives the right one.
    #[must_use]
    pub fn covering_vector(mut self, covering: &[f64]) -> Self {
        self.method.covering = Some(covering.to_vec());
        self
    }
}

/// The options of [`Lemke`].
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Options {
    pub(super) covering: Option<Vec<f64>>,
}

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
mod kkt;
mod limited;
mod line_search;
mod model;
mod objective;
mod phases;
mod pricing;
mod ratio;
mod saddle;
mod subspace;

use serde::{Deserialize, Serialize};

use self::phases::{Memory, Phase};
use crate::ad::Real;
use crate::problem::Error;
use crate::run::{Flow, Optimizer, Progress, Run, Start, Steps, compile};
use crate::solution::Solution;

/// The reduced-gradient method, for large sparse problems with linear constraints: linear and quadratic
/// programmes, convex or not, and any smooth objective.
///
/// An iteration is one pivot or one step. The [statistics](Solution::statistics) are `phase_1_iterations`,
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
pub struct Options {
    dense_limit: usize,
    subspace_tolerance: f64,
    line_search_tolerance: f64,
    is_scaled: bool,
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

impl Options {
    fn validate(&self) -> Result<(), Error> {
        let refuse = |name, given, accepted| Err(Error::Option { name, given, accepted });
        if !(self.subspace_tolerance > 0.0 && self.subspace_tolerance <= 1.0) {
            return refuse("subspace_tolerance", self.subspace_tolerance, "above 0 and at most 1");
        }
        if !(self.line_search_tolerance > 0.0 && self.line_search_tolerance < 1.0) {
            return refuse("line_search_tolerance", self.line_search_tolerance, "above 0 and below 1");
        }
        Ok(())
    }
}

impl Steps for Options {
    const NAME: &'static str = "reduced-gradient";
    type Memory<F: Real> = Memory<F>;

    fn begin<F: Real>(&self, memory: &mut Memory<F>, run: &mut Run<'_, F>, start: Start<'_, F>) -> Flow {
        self.validate()?;
        let refuse = |cause, instead| Err(Error::Unsuitable { solver: "qp::ReducedGradient", cause, instead }.into());
        if run.description.nonlinear > 0 {
            return refuse("nonlinear constraints", "Sqp, or declare the constraints `linear` if they are");
        }
        if run.description.goal.is_minimax() {
            return refuse("a minimax objective", "HaldMadsen, Luksan or Sqp");
        }
        Error::check_room(run.description, 0)?;
        // Pivoting methods seldom need more than a few steps for each variable and row.
        run.default_iterations(10_000 + 100 * (start.x.len() + run.description.constraints()) as u64);
        memory.begin(self, run, start)
    }

    fn iterate<F: Real>(&self, memory: &mut Memory<F>, run: &mut Run<'_, F>) -> Flow {
        if memory.needs_refreshing() {
            memory.refresh(run)?;
        }
        match memory.phase {
            Phase::Feasibility => memory.approach_feasibility(run),
            Phase::Optimality if memory.space.hessian.is_exact() => memory.step_exactly(run),
            Phase::Optimality => memory.step_by_estimate(self, run),
        }
    }

    fn columns<F: Real>(&self, memory: &Memory<F>, progress: &mut Progress) {
        progress.column("phase", if memory.phase == Phase::Feasibility { 1.0 } else { 2.0 });
        progress.column("superbasics", memory.space.basis.superbasic.len() as f64);
    }

    fn report<F: Real>(&self, memory: &Memory<F>, solution: &mut Solution<F>) {
        solution.count("phase_1_iterations", memory.counts.phase_1);
        solution.count("factorisations", memory.space.basis.factorisations);
        solution.count("superbasics", memory.space.basis.superbasic.len() as u64);
    }
}

compile!(Options);

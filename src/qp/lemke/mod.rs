//! Lemke's complementary pivoting, for linear complementarity problems and quadratic ones.
//!
//! The problem is scaled and put in complementarity [form]. The [path] is followed to its
//! end, and the [ending] is judged for what it proves.

mod ending;
mod form;
mod lcp;
mod path;
mod ratio;

use serde::{Deserialize, Serialize};

use self::form::{Form, is_complementarity};
pub use self::lcp::Lcp;
use self::path::{End, Path};
use super::convexity::Convexity;
use super::fletcher::engine::{Engine, Side};
use super::fletcher::sides_of;
use super::scaled::Scaled;
use crate::ad::Real;
use crate::linalg::{irregular_factor, norm_max, refill, scale};
use crate::problem::Error;
use crate::problem::Point;
use crate::run::{Exit, Flow, Optimizer, Progress, Run, Start, Steps, compile};
use crate::solution::Solution;

/// The complementary pivoting method of Lemke (1965), for an [`Lcp`] or a quadratic problem.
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

/// How often the method goes on, or begins again, after rounding errors have spoilt an ending.
const MOST_RETRIES: u32 = 3;

/// The options of [`Lemke`].
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Options {
    covering: Option<Vec<f64>>,
}

/// All that one pivot hands to the next.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Memory<F: Real> {
    problem: Scaled<F>,
    form: Form<F>,
    path: Path<F>,
    /// Whether the path began at a basis other than `z = 0`.
    is_warm: bool,
    paths: u64,
    retries: u32,
    /// The scaled variables, and the scaled multipliers of the rows.
    x: Vec<F>,
    rows: Vec<F>,
    point: Point<F>,
    multipliers: Vec<F>,
    #[serde(skip)]
    sides: Vec<Side>,
    /// In the user's units: a direction along which the objective falls for ever, if any point is feasible.
    ray: Vec<F>,
    #[serde(skip)]
    convexity: Convexity<F>,
    /// Tests whether a stationary point of an indefinite problem is a minimum.
    #[serde(skip)]
    referee: Engine<F>,
}

compile!(Options);

impl Steps for Options {
    const NAME: &'static str = "lemke";
    type Memory<F: Real> = Memory<F>;

    fn begin<F: Real>(&self, memory: &mut Memory<F>, run: &mut Run<'_, F>, start: Start<'_, F>) -> Flow {
        let description = run.description;
        let Memory { problem, form, path, .. } = memory;
        (path.pivots, memory.paths, memory.retries) = (0, 0, 0);
        let quadratic = run.quadratic("qp::Lemke")?;
        Error::check_room(description, description.variables().saturating_pow(2))?;
        problem.take_matrices(description, quadratic);
        problem.take_vectors(run, quadratic);
        form.lay_out(problem, is_complementarity(description, quadratic));
        let (n, rank) = (description.variables(), form.rank());
        Error::check_dense::<F>(rank.saturating_mul(rank).saturating_add(n.saturating_mul(n)), form.bytes(problem))?;
        run.default_iterations(3000 + 50 * form.order() as u64);
        run.vouch_for_curvature(true);
        form.write(problem, path);
        self.write_covering(problem, form, &mut path.covering)?;

        memory.point.reset(description, start.x);
        refill(&mut memory.rows, description.constraints(), F::ZERO);
        refill(&mut memory.multipliers, 1 + description.constraints(), F::ZERO);
        memory.convexity.forget();
        memory.x.clear();
        memory.x.extend(start.x.iter().zip(problem.units()).map(|(&x, &unit)| x / unit));
        memory.sides.clear();
        memory.sides.extend(start.earlier.into_iter().flat_map(|earlier| sides_of(run, earlier)));
        memory.start_path(start.earlier.is_some());
        memory.show_pivot(run);
        Ok(())
    }

    fn iterate<F: Real>(&self, memory: &mut Memory<F>, run: &mut Run<'_, F>) -> Flow {
        let end = memory.path.pivot();
        memory.show_pivot(run);
        match end {
            None => Ok(()),
            Some(End::Solved) => memory.judge_solution(run),
            Some(End::Ray) => memory.judge_ray(run),
            Some(End::Lost) => memory.try_another_path(),
        }
    }

    fn columns<F: Real>(&self, memory: &Memory<F>, progress: &mut Progress) {
        progress.column("artificial", memory.path.artificial().widen());
    }

    fn report<F: Real>(&self, memory: &Memory<F>, solution: &mut Solution<F>) {
        solution.count("pivots", memory.path.pivots);
        solution.count("paths", memory.paths);
    }
}

impl Options {
    fn write_covering<F: Real>(&self, problem: &Scaled<F>, form: &Form<F>, scaled: &mut Vec<F>) -> Result<(), Error> {
        refill(scaled, form.order(), F::ONE);
        let Some(covering) = &self.covering else { return Ok(()) };
        Error::check_length("the covering vector", covering.len(), form.order())?;
        for ((scaled, &given), unit) in scaled.iter_mut().zip(covering).zip(form.units(problem)) {
            *scaled = F::of(given) / unit;
            if !(given > 0.0 && scaled.is_normal()) {
                return Err(Error::Option {
                    name: "covering_vector",
                    given,
                    accepted: "positive and finite throughout",
                });
            }
        }
        let largest = norm_max(scaled);
        scale(largest.log2().round().exp2().recip(), scaled);
        Ok(())
    }
}

impl<F: Real> Memory<F> {
    /// Begins a path at the basis that `x` and `sides` suggest, or at `z = 0`.
    fn start_path(&mut self, has_guess: bool) {
        self.path.reset(self.form.rank());
        self.path.tolerance = self.problem.tolerance;
        if has_guess {
            self.form.guess(&self.x, &self.sides, &mut self.path);
        }
        self.is_warm = self.path.begin();
        self.paths += 1;
    }

    /// Leaves a path that rounding errors have spoilt for that of another covering vector.
    fn try_another_path(&mut self) -> Flow {
        if self.retries == MOST_RETRIES {
            return Err(Exit::STALLED);
        }
        self.retries += 1;
        let mut random = self.retries;
        self.path.covering.iter_mut().for_each(|entry| *entry *= irregular_factor::<F>(&mut random));
        self.start_path(false);
        Ok(())
    }

    fn show_pivot(&mut self, run: &mut Run<'_, F>) {
        self.form.read(&self.problem, self.path.z(), false, &mut self.x, &mut self.rows);
        self.problem.unscale(&self.x, &mut self.point.x);
        run.description.clamp(&mut self.point.x);
        run.visit(&self.point.x);
    }
}

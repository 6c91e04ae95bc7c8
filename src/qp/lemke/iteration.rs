//! The start, and one iteration.

use serde::{Deserialize, Serialize};

use super::form::{Form, is_complementarity};
use super::options::Options;
use super::path::{End, Path};
use crate::ad::Real;
use crate::linalg::{irregular_factor, norm_max, refill, scale};
use crate::problem::{self, Error, Point};
use crate::qp::convexity::Convexity;
use crate::qp::fletcher::engine::{Engine, Side};
use crate::qp::fletcher::iteration::sides_of;
use crate::qp::scaled::Scaled;
use crate::run::{Exit, Flow, Progress, Run, Start, Steps, compile};
use crate::solution::Solution;

/// How often the method goes on, or begins again, after rounding errors have spoilt an ending.
pub(super) const MOST_RETRIES: u32 = 3;

/// All that one pivot hands to the next.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Memory<F: Real> {
    pub(super) problem: Scaled<F>,
    pub(super) form: Form<F>,
    pub(super) path: Path<F>,
    /// Whether the path began at a basis other than `z = 0`.
    pub(super) is_warm: bool,
    pub(super) paths: u64,
    pub(super) retries: u32,
    /// The scaled variables, and the scaled multipliers of the rows.
    pub(super) x: Vec<F>,
    pub(super) rows: Vec<F>,
    pub(super) point: Point<F>,
    pub(super) multipliers: Vec<F>,
    #[serde(skip)]
    pub(super) sides: Vec<Side>,
    /// In the user's units: a direction along which the objective falls for ever, if any point is feasible.
    pub(super) ray: Vec<F>,
    #[serde(skip)]
    pub(super) convexity: Convexity<F>,
    /// Tests whether a stationary point of an indefinite problem is a minimum.
    #[serde(skip)]
    pub(super) referee: Engine<F>,
}

compile!(Options);

impl Steps for Options {
    const NAME: &'static str = "lemke";
    const FORM: problem::Form = problem::Form::Quadratic;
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
    pub(super) fn start_path(&mut self, has_guess: bool) {
        self.path.reset(self.form.rank());
        self.path.tolerance = self.problem.tolerance;
        if has_guess {
            self.form.guess(&self.x, &self.sides, &mut self.path);
        }
        self.is_warm = self.path.begin();
        self.paths += 1;
    }

    /// Leaves a path that rounding errors have spoilt for that of another covering vector.
    pub(super) fn try_another_path(&mut self) -> Flow {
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

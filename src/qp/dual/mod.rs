//! The dual active-set method for convex quadratic problems.
//!
//! The [engine](engine) solves for a step from a *centre*. One solve is enough for a definite Hessian.
//! Otherwise the centre moves to the solution and the engine starts again from its active set, which
//! is both the proximal-point iteration and a refinement of the rounding errors.

pub(crate) mod engine;
mod metric;
mod pricing;

use serde::{Deserialize, Serialize};

use self::engine::{Engine, Outcome};
use self::metric::{Metric, proximal_weights};
use super::constraints::{Constraints, Shifted};
use super::proof::is_endless;
use crate::ad::Real;
use crate::linalg::{RowMatrix, axpy, dot, dot_abs, norm_max, refill};
use crate::problem::Error;
use crate::problem::Point;
use crate::run::{Exit, Flow, Optimizer, Progress, Run, Start, Steps, compile};
use crate::solution::Solution;

/// The dual active-set method of Goldfarb and Idnani (1983), for convex quadratic problems.
///
/// It is the fastest choice for a dense problem with a positive definite Hessian. A semidefinite one is
/// solved by proximal-point iterations; an indefinite one ends with [`Status::Nonconvex`](crate::Status::Nonconvex).
/// An iteration brings in one constraint. [`Workspace::resolve`](crate::Workspace::resolve) keeps the
/// factors when only the linear term and the bounds have changed.
///
/// Statistics: `pivots` (constraints added and dropped) and `centres` (proximal or refining solves).
pub type DualActiveSet = Optimizer<method::Options>;

pub(crate) use method::Options as DualOptions;

/// Centres at which no progress is made before the method gives up.
const MOST_IDLE: u32 = 4;

/// The proximal weight is divided by this when a step is not much shorter than the one before.
const SHARPENING: f64 = 30.0;

mod method {
    use super::*;

    #[derive(Clone, Debug, Default, Serialize, Deserialize)]
    pub struct Options {}

    #[derive(Clone, Debug, Default, Serialize, Deserialize)]
    #[serde(bound = "")]
    pub struct Memory<F: Real> {
        pub engine: Engine<F>,
        pub metric: Metric<F>,
        pub centre: Point<F>,
        pub shifted: Shifted<F>,
        pub multipliers: Vec<F>,
        /// The matrices that the factors belong to.
        pub hessian: RowMatrix<F>,
        pub rows: RowMatrix<F>,
        pub centres: u64,
        pub idle: u32,
        pub last_step: F,
        pub last_objective: F,
    }
}
use method::Memory;

compile!(DualOptions);

impl Steps for DualOptions {
    const NAME: &'static str = "dual-active-set";
    type Memory<F: Real> = Memory<F>;

    fn begin<F: Real>(&self, memory: &mut Memory<F>, run: &mut Run<'_, F>, start: Start<'_, F>) -> Flow {
        let description = run.description;
        (memory.engine.pivots, memory.centres, memory.idle) = (0, 0, 0);
        (memory.last_step, memory.last_objective) = (F::INFINITY, F::INFINITY);
        let quadratic = run.quadratic("qp::DualActiveSet")?;
        let (n, m) = (description.variables(), description.constraints());
        Error::check_room(description, n.saturating_mul(3 * n))?;
        run.default_iterations(1000 + 20 * (n + m) as u64);
        run.vouch_for_curvature(true);
        refill(&mut memory.multipliers, 1 + m, F::ZERO);
        if !(start.is_retained && memory.hessian == quadratic.hessian && memory.rows == description.linear) {
            memory.hessian.assign(&quadratic.hessian);
            memory.rows.assign(&description.linear);
            if !memory.metric.choose(quadratic, &mut memory.engine.factor) {
                return Err(Exit::NONCONVEX);
            }
            memory.engine.reset(m);
            if let Some(earlier) = start.earlier {
                memory.engine.guess(run.pulls_of(earlier));
            }
            memory.engine.load(Constraints::of(description), 0, true);
        }
        memory.centre.reset(description, start.x);
        // The origin is a centre that costs no products, and all that a warm start needs is in its active set.
        if start.earlier.is_some() && memory.metric.proximal == F::ZERO || start.x.iter().all(|&x| x == F::ZERO) {
            memory.centre.x.fill(F::ZERO);
            memory.centre.jacobian.row_mut(0).copy_from_slice(&quadratic.gradient);
        } else {
            run.evaluate_quadratic(&mut memory.centre);
        }
        memory.start_from_centre(run);
        Ok(())
    }

    fn iterate<F: Real>(&self, memory: &mut Memory<F>, run: &mut Run<'_, F>) -> Flow {
        let constraints = memory.shifted.with(&run.description.linear);
        match memory.engine.pivot(constraints) {
            None => {
                memory.show_pivot(run);
                Ok(())
            }
            Some(Outcome::Infeasible) => Err(run.infeasible(memory.engine.conflict(constraints, 0))),
            Some(Outcome::Stuck) => Err(Exit::STALLED),
            Some(Outcome::Optimal) => {
                if memory.engine.finish(memory.centre.jacobian.row(0), constraints) == Outcome::Stuck {
                    return Err(Exit::STALLED);
                }
                memory.move_centre(run);
                run.check(&memory.centre, &memory.multipliers)?;
                memory.prepare_another_solve(run)?;
                memory.start_from_centre(run);
                Ok(())
            }
        }
    }

    fn columns<F: Real>(&self, memory: &Memory<F>, progress: &mut Progress) {
        progress.column("active", memory.engine.factor.len() as f64);
    }

    fn report<F: Real>(&self, memory: &Memory<F>, solution: &mut Solution<F>) {
        solution.count("pivots", memory.engine.pivots);
        solution.count("centres", memory.centres);
    }
}

impl<F: Real> Memory<F> {
    fn start_from_centre(&mut self, run: &mut Run<'_, F>) {
        self.shifted.set(Constraints::of(run.description), &self.centre.x, &self.centre.values[1..]);
        self.engine.magnitude = norm_max(&self.centre.x);
        self.engine.tolerance = run.tolerances.feasibility / F::of(4.0);
        self.engine.start(self.centre.jacobian.row(0), self.shifted.with(&run.description.linear));
        self.centres += 1;
        self.show_pivot(run);
    }

    fn show_pivot(&self, run: &mut Run<'_, F>) {
        run.visit_sum(&self.centre.x, &self.engine.x);
    }

    /// Moves the centre to the engine's solution.
    fn move_centre(&mut self, run: &Run<'_, F>) {
        let (description, x) = (run.description, &mut self.centre.x);
        axpy(F::ONE, &self.engine.x, x);
        self.multipliers.fill(F::ZERO);
        for (index, multiplier) in self.engine.active() {
            match index.checked_sub(x.len()) {
                Some(row) => self.multipliers[1 + row] = multiplier,
                None if self.engine.x[index] == self.shifted.lower[index] => x[index] = description.lower[index],
                None => x[index] = description.upper[index],
            }
        }
        description.clamp(x);
        run.evaluate_quadratic(&mut self.centre);
    }

    /// Ends the run if the last step was a ray or led nowhere. Otherwise speeds up the next.
    fn prepare_another_solve(&mut self, run: &mut Run<'_, F>) -> Flow {
        let (step, objective) = (norm_max(&self.engine.x), self.centre.values[0]);
        if self.metric.proximal > F::ZERO && run.infeasibility() <= F::ONE && self.step_is_a_ray(run) {
            return Err(Exit::UNBOUNDED);
        }
        let is_slow = step >= F::of(0.1) * self.last_step;
        let has_gained = objective < self.last_objective - F::of(100.0) * F::EPSILON * objective.abs();
        self.idle = if is_slow && !has_gained { self.idle + 1 } else { 0 };
        // Rounding errors can go round in a cycle, whose short step must not count as progress each time.
        self.last_step = if has_gained { step } else { step.min(self.last_step) };
        self.last_objective = objective.min(self.last_objective);
        if self.idle >= MOST_IDLE {
            return Err(run.conclude(&self.centre, &self.multipliers));
        }
        if is_slow {
            let sharper = self.metric.proximal / F::of(SHARPENING);
            if has_gained && sharper >= proximal_weights().1 {
                self.metric.factorise(&self.hessian, sharper, &mut self.engine.factor);
            } else if has_gained && self.metric.lighten_flat(&self.hessian, F::of(SHARPENING)) {
                self.metric.factorise(&self.hessian, self.metric.proximal, &mut self.engine.factor);
            }
            self.engine.load(Constraints::of(run.description), 0, true);
        }
        Ok(())
    }

    /// Whether the objective falls along the last step for ever, and no constraint is in the way.
    fn step_is_a_ray(&mut self, run: &Run<'_, F>) -> bool {
        let (step, constraints) = (&self.engine.x, Constraints::of(run.description));
        let negligible = F::by_precision(1e-5, 1e-11);
        let noise = negligible * norm_max(step);
        // Where the Hessian is flat the slope is the linear term's; the gradient at the centre may be all noise.
        let linear = &run.description.quadratic.gradient;
        dot(linear, step) < -negligible.sqrt() * dot_abs(linear, step) - noise * norm_max(linear)
            && norm_max(step) > negligible.sqrt() * norm_max(&self.centre.x)
            && is_endless(step, &self.hessian, constraints, negligible)
    }
}

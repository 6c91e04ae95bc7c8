//! The start, and one iteration.

use serde::{Deserialize, Serialize};

use super::engine::{Engine, Outcome};
use super::metric::{Metric, proximal_weights};
use super::options::Options;
use crate::ad::Real;
use crate::linalg::{axpy, norm_max, refill};
use crate::problem::{Description, Error, Form, Point, Quadratic};
use crate::qp::constraints::{Constraints, Shifted};
use crate::qp::scaled::Scaled;
use crate::run::{Exit, Flow, Progress, Run, Start, Steps, compile};
use crate::solution::Solution;

/// Centres at which no progress is made before the method gives up.
const MOST_IDLE: u32 = 4;

/// Conflicts that prove nothing before it does.
const MOST_CONFLICTS: u32 = 8;

/// The proximal weight is divided by this when a step is not much shorter than the one before.
const SHARPENING: f64 = 30.0;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Memory<F: Real> {
    pub engine: Engine<F>,
    pub metric: Metric<F>,
    pub centre: Point<F>,
    pub shifted: Shifted<F>,
    pub multipliers: Vec<F>,
    /// The matrices that the factors belong to. The engine works in its units if `is_scaled`, and else in the user's.
    pub problem: Scaled<F>,
    pub is_scaled: bool,
    /// The engine's step in the user's units, if those differ.
    pub step: Vec<F>,
    pub centres: u64,
    pub idle: u32,
    /// The conflicts that the engine has met, and that proved nothing.
    pub conflicts: u32,
    pub last_step: F,
    pub last_objective: F,
}

compile!(Options);

impl Steps for Options {
    const NAME: &'static str = "dual-active-set";
    const FORM: Form = Form::Quadratic;
    type Memory<F: Real> = Memory<F>;

    fn begin<F: Real>(&self, memory: &mut Memory<F>, run: &mut Run<'_, F>, start: Start<'_, F>) -> Flow {
        let description = run.description;
        (memory.engine.pivots, memory.centres, memory.idle, memory.conflicts) = (0, 0, 0, 0);
        (memory.last_step, memory.last_objective) = (F::INFINITY, F::INFINITY);
        let quadratic = run.quadratic("qp::DualActiveSet")?;
        let (n, m) = (description.variables(), description.constraints());
        Error::check_room(description, n.saturating_mul(3 * n))?;
        run.default_iterations(1000 + 20 * (n + m) as u64);
        run.vouch_for_curvature(true);
        refill(&mut memory.multipliers, 1 + m, F::ZERO);
        if !(start.is_retained && memory.problem.has_matrices_of(description, quadratic)) {
            memory.factorise(description, quadratic)?;
            if let Some(earlier) = start.earlier {
                memory.engine.guess(run.pulls_of(earlier));
            }
            memory.load(run);
        }
        memory.engine.tolerance = run.tolerances.feasibility / F::of(4.0);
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
        let Memory { engine, shifted, problem, centre, is_scaled, .. } = memory;
        let (rows, gradient) = match is_scaled {
            true => (&problem.rows, &problem.gradient[..]),
            false => (&run.description.linear, centre.jacobian.row(0)),
        };
        match engine.pivot(shifted.with(rows)) {
            None => {
                memory.show_pivot(run);
                return Ok(());
            }
            Some(Outcome::Optimal) if engine.finish(gradient, shifted.with(rows)) == Outcome::Optimal => {
                memory.move_centre(run);
                memory.test_ray(run)?;
                memory.show_centre(run)?;
                memory.prepare_another_solve(run)?;
            }
            Some(Outcome::Infeasible) => {
                let (index, shortfall) = engine.shortfall(shifted.with(rows));
                engine.tolerate(index, shortfall);
                memory.test_conflict(run)?;
            }
            Some(_) => return Err(Exit::STALLED),
        }
        memory.start_from_centre(run);
        Ok(())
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
    /// Scales the problem if it needs that, and gives the engine its metric.
    fn factorise(&mut self, description: &Description<F>, quadratic: &Quadratic<F>) -> Flow {
        let Self { problem, metric, engine, .. } = self;
        self.is_scaled = !(metric.take_diagonal(&quadratic.hessian) && description.scales.is_empty());
        let (hessian, gradient) = if self.is_scaled {
            problem.take_matrices(description, quadratic);
            problem.take_gradient(&quadratic.gradient);
            metric.take_diagonal(&problem.hessian);
            refill(&mut self.step, description.variables(), F::ZERO);
            (&problem.hessian, &problem.gradient)
        } else {
            problem.note_matrices(description, quadratic);
            (&quadratic.hessian, &quadratic.gradient)
        };
        if !metric.choose(hessian, gradient, &mut engine.factor) {
            return Err(Exit::NONCONVEX);
        }
        engine.reset(description.constraints());
        Ok(())
    }

    /// Factorises the active set in a new metric. Of the bounds, the engine asks only which are equal.
    fn load(&mut self, run: &Run<'_, F>) {
        let description = run.description;
        let rows = if self.is_scaled { &self.problem.rows } else { &description.linear };
        self.engine.load(Constraints { rows, ..Constraints::of(description) }, 0, true, run.interrupt);
    }

    fn start_from_centre(&mut self, run: &mut Run<'_, F>) {
        let Self { engine, shifted, problem, centre, .. } = self;
        shifted.set(Constraints::of(run.description), &centre.x, &centre.values[1..]);
        if self.is_scaled {
            shifted.divide(problem.units());
            problem.take_gradient(centre.jacobian.row(0));
            let sizes = centre.x.iter().zip(problem.units()).map(|(x, &unit)| x.abs() / unit);
            engine.magnitude = sizes.fold(F::ZERO, F::max);
            engine.start(&problem.gradient, shifted.with(&problem.rows), run.interrupt);
        } else {
            engine.magnitude = norm_max(&centre.x);
            engine.start(centre.jacobian.row(0), shifted.with(&run.description.linear), run.interrupt);
        }
        self.centres += 1;
        self.show_pivot(run);
    }

    fn show_pivot(&mut self, run: &mut Run<'_, F>) {
        if self.is_scaled {
            self.problem.unscale(&self.engine.x, &mut self.step);
        }
        run.visit_sum(&self.centre.x, if self.is_scaled { &self.step } else { &self.engine.x });
    }

    /// Moves the centre to the engine's point.
    fn move_centre(&mut self, run: &Run<'_, F>) {
        let Self { engine, problem, step, multipliers, .. } = self;
        let (description, x) = (run.description, &mut self.centre.x);
        if self.is_scaled {
            problem.unscale(&engine.x, step);
        }
        axpy(F::ONE, if self.is_scaled { step } else { &engine.x }, x);
        multipliers.fill(F::ZERO);
        for (index, multiplier) in engine.active() {
            match index.checked_sub(x.len()) {
                Some(row) if self.is_scaled => multipliers[1 + row] = multiplier / problem.units()[index],
                Some(row) => multipliers[1 + row] = multiplier,
                None if engine.x[index] == self.shifted.lower[index] => x[index] = description.lower[index],
                None if engine.x[index] == self.shifted.upper[index] => x[index] = description.upper[index],
                None => {}
            }
        }
        description.clamp(x);
        run.evaluate_quadratic(&mut self.centre);
    }

    /// Has the new centre checked, unless the proximal term of a long first step is still pulling at it.
    fn show_centre(&mut self, run: &mut Run<'_, F>) -> Flow {
        if self.metric.proximal > F::ZERO && self.centres == 1 && norm_max(&self.engine.x) > self.engine.magnitude {
            return Ok(());
        }
        run.check(&self.centre, &self.multipliers)?;
        if run.infeasibility() > F::ONE && self.conflicts == 0 {
            self.engine.tolerance = F::ZERO;
        }
        Ok(())
    }

    /// Whether the last step was not much shorter than the one before.
    fn is_slow(&self) -> bool {
        norm_max(&self.engine.x) >= F::of(0.1) * self.last_step
    }

    /// If there is no minimum, the proximal steps tend to a ray that shows it.
    fn test_ray(&self, run: &mut Run<'_, F>) -> Flow {
        if self.metric.proximal == F::ZERO || !self.is_slow() {
            return Ok(());
        }
        run.certify_unbounded(&self.centre.x, if self.is_scaled { &self.step } else { &self.engine.x })
    }

    /// Ends the run if the engine's conflict is real. Otherwise rounding explains it, and the method goes on.
    fn test_conflict(&mut self, run: &mut Run<'_, F>) -> Flow {
        let farkas = self.engine.farkas_multipliers(if self.is_scaled { self.problem.units() } else { &[] });
        self.move_centre(run);
        run.certify_infeasible(&self.centre.x, &farkas)?;
        self.conflicts += 1;
        if self.conflicts > MOST_CONFLICTS { Err(Exit::STALLED) } else { Ok(()) }
    }

    /// Ends the run if the last steps have led nowhere. Otherwise speeds up the next.
    fn prepare_another_solve(&mut self, run: &mut Run<'_, F>) -> Flow {
        let (step, objective, is_slow) = (norm_max(&self.engine.x), self.centre.values[0], self.is_slow());
        let has_gained = objective < self.last_objective - F::of(100.0) * F::EPSILON * objective.abs();
        self.idle = if is_slow && !has_gained { self.idle + 1 } else { 0 };
        // Rounding errors can go round in a cycle, whose short step must not count as progress each time.
        self.last_step = if has_gained { step } else { step.min(self.last_step) };
        self.last_objective = objective.min(self.last_objective);
        if self.idle >= MOST_IDLE {
            return Err(run.conclude(&self.centre, &self.multipliers));
        }
        if is_slow {
            let Self { metric, engine, .. } = self;
            let hessian = if self.is_scaled { &self.problem.hessian } else { &run.description.quadratic.hessian };
            let sharper = metric.proximal / F::of(SHARPENING);
            if has_gained && sharper >= proximal_weights().1 {
                metric.factorise(hessian, sharper, &mut engine.factor);
            } else if has_gained && metric.lighten_flat(hessian, F::of(SHARPENING)) {
                metric.factorise(hessian, metric.proximal, &mut engine.factor);
            }
            self.load(run);
        }
        Ok(())
    }
}

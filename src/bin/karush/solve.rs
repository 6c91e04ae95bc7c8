//! One solve of a model, as the arguments ask for it.

use std::time::{Duration, Instant};

use karush::formats::{Model, ModelProblem};
use karush::{Method, Optimizer, Real, Solution};

use crate::Refusal;
use crate::arguments::{Arguments, Hessian};

pub struct Solved<F> {
    /// In the file's variables and order.
    pub solution: Solution<F>,
    /// All the work after the file was parsed, setting up the derivatives included.
    pub time: Duration,
}

/// All that a solve needs but the solver.
pub struct Job<'a, F> {
    problem: ModelProblem<'a, F>,
    arguments: &'a Arguments,
    began: Instant,
}

pub fn solve<F: Real>(model: &Model, arguments: &Arguments) -> Result<Solved<F>, Refusal> {
    let began = Instant::now();
    if let Some(cause) = crossed_bounds(model) {
        return Err(crate::about(&arguments.file, cause).into());
    }
    let problem =
        if arguments.method.is_minimax() { model.minimax_problem().map_err(refusal)? } else { model.problem() };
    let problem = if arguments.hessian == Hessian::Bfgs { problem.first_order() } else { problem };
    arguments.method.run(Job { problem, arguments, began })
}

/// Names the first variable or constraint whose bounds admit no value.
pub fn crossed_bounds(model: &Model) -> Option<String> {
    let is_crossed =
        |&(lower, upper): &(f64, f64)| lower > upper || lower == f64::INFINITY || upper == f64::NEG_INFINITY;
    let variable =
        model.bounds().iter().position(is_crossed).map(|j| ("variable", model.variable_name(j), model.bounds()[j]));
    let rows = model.constraint_bounds();
    let constraint = || rows.iter().position(is_crossed).map(|i| ("constraint", model.constraint_name(i), rows[i]));
    let (kind, name, (lower, upper)) = variable.or_else(constraint)?;
    Some(format!("the {kind} `{name}` has the lower bound {lower} and the upper bound {upper}, with no value between"))
}

fn refusal(error: karush::Error) -> Refusal {
    crate::methods::in_our_words(&error.to_string()).into()
}

/// Applies an option if it was given.
fn with<S, T>(solver: S, value: Option<T>, set: fn(S, T) -> S) -> S {
    if let Some(value) = value { set(solver, value) } else { solver }
}

impl<F: Real> Job<'_, F> {
    pub fn run<M: Method>(self, solver: Optimizer<M>) -> Result<Solved<F>, Refusal> {
        let Self { problem, arguments, began } = self;
        let solver = with(solver, arguments.tolerance, Optimizer::tolerance);
        let solver = with(solver, arguments.feasibility_tolerance, Optimizer::feasibility_tolerance);
        let solver = with(solver, arguments.max_iterations, Optimizer::max_iterations);
        let solver = with(solver, arguments.max_evaluations, Optimizer::max_evaluations);
        let solver = with(solver, arguments.max_seconds, Optimizer::max_time);
        let solver = with(solver, arguments.target, Optimizer::target);
        let solver = with(solver, arguments.trace.then_some(()), |solver, ()| {
            solver.stop_when(|p| {
                let columns: String = p.columns().map(|(name, value)| format!("  {name} {value:.3e}")).collect();
                eprintln!(
                    "{:5} {:16.9e} {:9.2e} {:9.2e} {:9.2e}{columns}",
                    p.iteration, p.objective, p.violation, p.stationarity, p.step
                );
                false
            })
        });
        let solution = problem.restore(solver.solve(&problem, problem.start()).map_err(refusal)?);
        Ok(Solved { solution, time: began.elapsed() })
    }
}

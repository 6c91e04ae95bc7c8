//! An argmin pipeline that runs L-BFGS, and the same pipeline with constraints.

use argmin::core::{CostFunction, Error, Executor, Gradient, State};
use argmin::solver::linesearch::MoreThuenteLineSearch;
use argmin::solver::quasinewton::LBFGS;
use karush::{ProblemBuilder, Sqp};

/// An ordinary argmin problem, which knows nothing of constraints.
struct Rosenbrock;

impl CostFunction for Rosenbrock {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, x: &Vec<f64>) -> Result<f64, Error> {
        Ok(100.0 * (x[1] - x[0] * x[0]).powi(2) + (1.0 - x[0]).powi(2))
    }
}

impl Gradient for Rosenbrock {
    type Param = Vec<f64>;
    type Gradient = Vec<f64>;

    fn gradient(&self, x: &Vec<f64>) -> Result<Vec<f64>, Error> {
        let valley = x[1] - x[0] * x[0];
        Ok(vec![-400.0 * valley * x[0] - 2.0 * (1.0 - x[0]), 200.0 * valley])
    }
}

fn main() -> Result<(), Error> {
    let free = Executor::new(Rosenbrock, LBFGS::new(MoreThuenteLineSearch::new(), 7))
        .configure(|state| state.param(vec![-1.2, 1.0]).max_iters(100))
        .run()?;
    println!("without constraints: {:.6?}", free.state().get_best_param());

    let in_the_disc = ProblemBuilder::from_argmin(Rosenbrock)
        .bounds([-2.0..=2.0, 0.0..=2.0])
        .subject_to(|x| x[0] * x[0] + x[1] * x[1], ..=1.0);
    let constrained =
        Executor::new(in_the_disc, Sqp::new()).configure(|state| state.param(vec![-1.2, 1.0]).max_iters(100)).run()?;
    println!("in the unit disc:    {:.6?}", constrained.state().get_best_param());
    println!("\n{}", constrained.state().solution());
    Ok(())
}

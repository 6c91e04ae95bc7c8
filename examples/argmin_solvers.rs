//! argmin's own L-BFGS, Newton and Gauss-Newton fit a curve, with derivatives that nobody wrote.

use argmin::core::{Error, Executor, State};
use argmin::solver::gaussnewton::GaussNewton;
use argmin::solver::linesearch::MoreThuenteLineSearch;
use argmin::solver::newton::Newton;
use argmin::solver::quasinewton::LBFGS;
use karush::{Problem, Scalar};
use nalgebra::{DVector, dvector};

/// The Michaelis-Menten law, `rate = limit s / (half + s)`, fitted to pairs of concentration `s` and rate.
#[derive(Clone, Copy, Problem)]
#[problem(least_squares = misfits, argmin = DVector<f64>)]
struct Kinetics<'a> {
    samples: &'a [(f64, f64)],
}

impl Kinetics<'_> {
    fn misfits<T: Scalar>(&self, x: &[T]) -> impl Iterator<Item = T> {
        let (limit, half) = (x[0], x[1]);
        self.samples.iter().map(move |&(s, rate)| limit * s / (half + s) - rate)
    }
}

fn main() -> Result<(), Error> {
    let problem = Kinetics { samples: &[(0.1, 0.35), (0.2, 0.55), (0.5, 1.02), (1.0, 1.31), (2.0, 1.62), (4.0, 1.77)] };
    let start = dvector![1.8, 0.4];
    let show = |name: &str, x: Option<&DVector<f64>>, iterations: u64| {
        println!("{name:<13}{:.6?} after {iterations} iterations", x.map_or(&[][..], DVector::as_slice));
    };

    let run = Executor::new(problem, LBFGS::new(MoreThuenteLineSearch::new(), 7))
        .configure(|state| state.param(start.clone()).max_iters(50))
        .run()?;
    show("L-BFGS", run.state().get_param(), run.state().get_iter());

    let run = Executor::new(problem, Newton::<f64>::new())
        .configure(|state| state.param(start.clone()).max_iters(8))
        .run()?;
    show("Newton", run.state().get_param(), run.state().get_iter());

    let run = Executor::new(problem, GaussNewton::<f64>::new())
        .configure(|state| state.param(start.clone()).max_iters(50))
        .run()?;
    show("Gauss-Newton", run.state().get_param(), run.state().get_iter());
    Ok(())
}

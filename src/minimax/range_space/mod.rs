//! The minimax quadratic programme, and Lukšan's method for it as a solver of its own.

mod program;

pub use program::MinimaxQp;
use serde::{Deserialize, Serialize};

use super::dual::Outcome;
use super::iterate::Iterate;
use crate::ad::Real;
use crate::linalg::{Matrix, Triangle};
use crate::problem::{Derivatives, Error};
use crate::run::{Exit, Flow, Optimizer, Run, Start, Steps, compile};
use crate::solution::Solution;

/// The first step solves the programme. These further ones remove its rounding errors, if need be.
const MOST_REFINEMENTS: u32 = 4;

/// Lukšan's dual range-space method for a [`MinimaxQp`], which has an example.
///
/// Any start will do. The first iterate is the feasible point nearest to it, so `max_iterations(0)`
/// stops there; the next is the solution. `solve_from` begins with an earlier solution's active set.
/// A Hessian that is not positive definite gives [`Status::Nonconvex`](crate::Status::Nonconvex).
/// The [statistics](Solution::statistics) are the `additions` to the active set and `removals` from it.
pub type DualRangeSpace = Optimizer<Options>;

/// [`DualRangeSpace`] has only the options that all solvers have.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Options {}

/// The state between iterations.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Memory<F: Real> {
    iterate: Iterate<F>,
    hessian: Matrix<F>,
    cholesky: Triangle<F>,
    steps: u32,
}

impl Steps for Options {
    const NAME: &'static str = "dual-range-space";
    type Memory<F: Real> = Memory<F>;

    fn begin<F: Real>(&self, memory: &mut Memory<F>, run: &mut Run<'_, F>, start: Start<'_, F>) -> Flow {
        const SOLVER: &str = "DualRangeSpace";
        let Memory { iterate, hessian, cholesky, steps } = memory;
        if run.description.derivatives != Derivatives::Second {
            let cause = "a problem without second derivatives";
            return Err(Error::Unsuitable { solver: SOLVER, cause, detail: None, instead: "Luksan" }.into());
        }
        *steps = 0;
        iterate.begin(SOLVER, run, start)?;

        // All the functions have one Hessian.
        let (n, reference) = (start.x.len(), iterate.set.reference);
        iterate.multipliers.fill(F::ZERO);
        iterate.multipliers[reference.index] = reference.sign();
        run.hessian(&iterate.current.x, &iterate.multipliers, hessian)?;
        cholesky.reset(n);
        cholesky.set_identity(n, F::ONE);
        (0..n).for_each(|i| cholesky.row_mut(i).copy_from_slice(&hessian.row(i)[i..]));
        if !cholesky.factorise() {
            run.check(&iterate.current, &iterate.multipliers)?;
            return Err(Exit::NONCONVEX);
        }
        cholesky.invert_transposed(&mut iterate.set.factor.z);
        plan(iterate, run)
    }

    fn iterate<F: Real>(&self, memory: &mut Memory<F>, run: &mut Run<'_, F>) -> Flow {
        let Memory { iterate, steps, .. } = memory;
        *steps += 1;
        let can_move = *steps <= 1 + MOST_REFINEMENTS && iterate.place_trial(run.description, F::ONE);
        if !(can_move && run.evaluate(&mut iterate.trial)? && run.differentiate(&mut iterate.trial)?) {
            return iterate.conclude(run, false);
        }
        iterate.accept(run.description);
        plan(iterate, run)
    }

    fn report<F: Real>(&self, memory: &Memory<F>, solution: &mut Solution<F>) {
        memory.iterate.report(solution);
    }
}

compile!(Options);

/// Finds the step from the current point to the solution, and checks the point.
fn plan<F: Real>(iterate: &mut Iterate<F>, run: &mut Run<'_, F>) -> Flow {
    match iterate.solve_programme(run, F::ONE) {
        Outcome::Solved => iterate.check(run),
        _ => iterate.conclude(run, false),
    }
}

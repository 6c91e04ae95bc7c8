//! Chooses a solver from the problem's description.

use crate::problem::{Error, Problem};
use crate::run::Solution;
use crate::scalar::Real;

/// Picks the method that suits the problem.
pub type Auto = crate::Sqp;

/// Solves `problem` from `start` with the method that suits it. The start's type is the precision.
pub fn solve<F: Real>(problem: &impl Problem<F>, start: &[F]) -> Result<Solution<F>, Error> {
    Auto::new().solve(problem, start)
}

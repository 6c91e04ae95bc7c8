//! How a method ends a run on linear constraints that conflict, or on a quadratic objective with no minimum.
//!
//! The method only suggests a [certificate](crate::optimality::certificate). If that proves nothing the result is
//! `Ok`, and the method goes on or gives up.

use super::context::Run;
use super::exit::{Exit, Flow};
use crate::ad::Real;
use crate::optimality::certificate::{self, Ray};

impl<F: Real> Run<'_, F> {
    /// Ends the run as infeasible, if these multipliers prove it. There is one for each linear row, positive
    /// on a lower bound, and `x` is a point near the conflict.
    #[cold]
    pub fn certify_infeasible(&mut self, x: &[F], multipliers: &[F]) -> Flow {
        certificate::conflict(self.description, x, multipliers, self.tolerances.feasibility)
            .map_or(Ok(()), |conflict| Err(self.infeasible(conflict)))
    }

    /// Ends the run as unbounded, if the problem is quadratic and feasible, and its objective falls for ever
    /// along `ray` from `x`; or as stalled, if rounding leaves that open.
    #[cold]
    pub fn certify_unbounded(&mut self, x: &[F], ray: &[F]) -> Flow {
        let is_feasible = || certificate::is_nearly_feasible(self.description, x) || self.best_feasible().is_some();
        match certificate::judge_ray(self.description, x, ray) {
            Ray::Endless if is_feasible() => Err(Exit::UNBOUNDED),
            Ray::Undecidable if is_feasible() => Err(Exit::STALLED),
            _ => Ok(()),
        }
    }
}

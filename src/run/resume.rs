//! Recognises the problem of a saved run.

use std::panic::{AssertUnwindSafe, catch_unwind};

use super::driver::{Driver, Job, Outcome};
use super::record::Record;
use super::set_up::describe;
use crate::ad::Real;
use crate::linalg::{dot_abs, scale};
use crate::problem::{Derivatives, Description, Error};

impl<F: Real> Driver<F> {
    /// Checks that a run loaded from a checkpoint is a run of this problem.
    pub(super) fn resume(&mut self, job: &Job<'_, F>) -> Outcome {
        let other = |cause| Err(Error::OtherProblem { what: "checkpoint", cause });
        let Record { latest, visited, scales, .. } = &self.record;
        let mut description = Description::default();
        let x = if latest.x.is_empty() { visited } else { &latest.x };
        let described = catch_unwind(AssertUnwindSafe(|| describe(job.problem, x, &mut description)));
        if !matches!(described, Ok(Ok(None))) || !description.resembles(&self.description) {
            return other("its variables, bounds or constraints are not this problem's");
        }
        if !latest.x.is_empty() && !description.is_quadratic {
            let mut values = vec![F::ZERO; description.functions()];
            let is_evaluated = job.problem.values(&latest.x, &mut values).is_ok();
            scale(self.sign(), &mut values[..description.objectives]);
            // Another processor or compiler may round otherwise.
            let differs = |i: usize| {
                (values[i] - latest.values[i]).abs() > F::EPSILON.sqrt() * (values[i].abs() + scales.most_reach[i])
            };
            if is_evaluated && (0..values.len()).any(differs) {
                return other("its functions have other values at the saved point");
            }
            // Different functions often agree at 0 or 1, where bounds and starts lie; their slopes seldom do.
            let mut gradients = vec![F::ZERO; values.len() * x.len()];
            if description.derivatives != Derivatives::None && job.problem.gradients(x, &mut gradients).is_ok() {
                let differs = |(gradient, &saved): (&[F], &F)| {
                    let reach = dot_abs(gradient, &scales.sizes);
                    reach.is_finite() && (reach - saved).abs() > F::EPSILON.sqrt().sqrt() * (reach + saved)
                };
                let is_moving = |i: &usize| scales.reach[*i] > F::EPSILON.sqrt() * scales.most_reach[*i];
                if (0..values.len())
                    .filter(is_moving)
                    .any(|i| differs((&gradients[i * x.len()..][..x.len()], &scales.reach[i])))
                {
                    return other("its functions have other derivatives at the saved point");
                }
            }
        }
        Ok(())
    }
}

//! The first iterate: the nearest feasible point at which the functions are finite.

use super::iterate::Iterate;
use super::model::Model;
use crate::ad::Real;
use crate::parts::start::{Slopes, find_start};
use crate::problem::Error;
use crate::qp::projection::Request;
use crate::run::{Flow, Run, Start};

impl<F: Real> Iterate<F> {
    /// Sizes the memory, moves to a feasible point, and evaluates and differentiates there. The working
    /// set has the members of the earlier solution, if there is one, and has yet to be factorised.
    pub fn begin(&mut self, solver: &'static str, run: &mut Run<'_, F>, start: Start<'_, F>) -> Flow {
        let (description, n) = (run.description, start.x.len());
        if description.nonlinear > 0 {
            return Err(
                Error::Unsuitable { solver, cause: "nonlinear constraints", detail: None, instead: "Sqp" }.into()
            );
        }
        Error::check_room(description, n.saturating_mul(9 * n + 5 * description.objectives))?;
        self.reset(description, start.x);
        if !run.is_restart() {
            (self.set.additions, self.set.removals) = (0, 0);
        }

        let Self { current, projection, s: spare, .. } = self;
        let request = Request { length: |_| F::ONE, includes: &|_| true };
        find_start(run, (current, spare), (&description.scales, Slopes::Finite), &mut |run, point| {
            projection.solve(run, point, request).inspect(|()| run.visit(&point.x))
        })?;

        self.objective = self.current.objective(description);
        self.update_scaling(description);
        self.set.reset(self.scaling.units.iter().copied());
        let model = Model::new(description, &self.current);
        self.set.reference = model.highest();
        if let Some(earlier) = start.earlier {
            run.multipliers_of(earlier, &mut self.multipliers);
            self.set.recall(&model, &self.multipliers, earlier);
        }
        Ok(())
    }
}

//! Gives a run's state to observers, and its result to the caller.

use super::driver::{Driver, Job, Outcome};
use super::record::Record;
use crate::ad::Real;
use crate::linalg::refill;
use crate::problem::Derivatives;
use crate::solution::{Solution, Status};

impl<F: Real> Driver<F> {
    /// Measures the visited point, if there is one, without touching the run.
    fn measure_visited(&mut self, job: &Job<'_, F>) -> bool {
        let (Record { visited, screen, .. }, (point, multipliers)) = (&self.record, &mut self.spare);
        if visited.is_empty() {
            return false;
        }
        let description = &self.description;
        if description.is_quadratic {
            point.reset(description, visited);
            point.evaluate_quadratic(description);
        } else {
            point.reset_unknown(description, visited);
        }
        refill(multipliers, point.values.len(), F::ZERO);
        self.visited.reset(description);
        self.visited.measure((description, job.settings.tolerances(), &screen.travel), point, multipliers);
        if !description.is_quadratic {
            self.visited.gradient.fill(F::nan());
            self.visited.stationarity = F::nan();
        }
        true
    }

    pub(super) fn update_progress(&mut self, job: &Job<'_, F>) {
        let iterate = if self.measure_visited(job) { &self.visited } else { &self.record.latest };
        self.record.write_progress(&self.description, iterate, &mut self.progress);
        job.method.columns(&mut self.progress);
    }

    pub(super) fn write_solution(&mut self, job: &Job<'_, F>, solution: &mut Solution<F>) -> Outcome {
        let has_visited = self.measure_visited(job);
        let iterate = match self.record.status {
            Status::Optimal => &self.record.latest,
            Status::NearlyOptimal => self.record.nearly_optimal().unwrap_or(&self.record.latest),
            _ if has_visited && self.visited.is_as_good_as(self.record.best()) => &self.visited,
            _ => self.record.best(),
        };
        self.record.write_solution(&self.description, iterate, solution);
        solution.is_hand_written |= self.description.derivatives == Derivatives::None && job.problem.knows_gradient(0);
        job.method.report(solution);
        solution.undo_recognition(&self.description, job.problem);
        match solution.status {
            Status::Running | Status::Stopped | Status::FunctionFailed => Ok(()),
            _ => job.problem.confirm(&solution.x, &self.description),
        }
    }
}

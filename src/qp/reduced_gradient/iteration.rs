//! The start, and one iteration.

use super::options::Options;
use super::phases::{Memory, Phase};
use crate::ad::Real;
use crate::problem::{Error, Form};
use crate::run::{Flow, Progress, Run, Start, Steps, compile};
use crate::solution::Solution;

impl Options {
    fn validate(&self) -> Result<(), Error> {
        let refuse = |name, given, accepted| Err(Error::Option { name, given, accepted });
        if !(self.subspace_tolerance > 0.0 && self.subspace_tolerance <= 1.0) {
            return refuse("subspace_tolerance", self.subspace_tolerance, "above 0 and at most 1");
        }
        if !(self.line_search_tolerance > 0.0 && self.line_search_tolerance < 1.0) {
            return refuse("line_search_tolerance", self.line_search_tolerance, "above 0 and below 1");
        }
        Ok(())
    }
}

impl Steps for Options {
    const NAME: &'static str = "reduced-gradient";
    const FORM: Form = Form::Simplest;
    type Memory<F: Real> = Memory<F>;

    fn begin<F: Real>(&self, memory: &mut Memory<F>, run: &mut Run<'_, F>, start: Start<'_, F>) -> Flow {
        self.validate()?;
        let refuse = |cause, instead| {
            Err(Error::Unsuitable { solver: "qp::ReducedGradient", cause, detail: None, instead }.into())
        };
        if run.description.nonlinear > 0 {
            return refuse("nonlinear constraints", "Sqp, or declare the constraints `linear` if they are");
        }
        if run.description.goal.is_minimax() {
            return refuse("a minimax objective", "HaldMadsen, Luksan or Sqp");
        }
        Error::check_room(run.description, 0)?;
        // Pivoting methods seldom need more than a few steps for each variable and row.
        run.default_iterations(10_000 + 100 * (start.x.len() + run.description.constraints()) as u64);
        memory.begin(self, run, start)
    }

    fn iterate<F: Real>(&self, memory: &mut Memory<F>, run: &mut Run<'_, F>) -> Flow {
        if memory.has_new_units {
            return memory.rescale(self, run);
        }
        if memory.needs_refreshing() {
            memory.refresh(run)?;
        }
        match memory.phase {
            Phase::Feasibility => memory.approach_feasibility(run),
            Phase::Optimality if memory.space.hessian.is_exact() => memory.step_exactly(run),
            Phase::Optimality => memory.step_by_estimate(self, run),
        }
    }

    fn columns<F: Real>(&self, memory: &Memory<F>, progress: &mut Progress) {
        progress.column("phase", if memory.phase == Phase::Feasibility { 1.0 } else { 2.0 });
        progress.column("superbasics", memory.space.basis.superbasic.len() as f64);
    }

    fn report<F: Real>(&self, memory: &Memory<F>, solution: &mut Solution<F>) {
        solution.count("phase_1_iterations", memory.counts.phase_1);
        solution.count("factorisations", memory.space.basis.factorisations);
        solution.count("superbasics", memory.space.basis.superbasic.len() as u64);
    }
}

compile!(Options);

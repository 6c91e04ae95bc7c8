//! How the minimax methods show their iterates to the optimality check, and what they report.

use super::iterate::Iterate;
use super::model::{Kind, Model};
use crate::ad::Real;
use crate::problem::Goal;
use crate::run::{Flow, Run};
use crate::solution::{Solution, Status};

/// A last step is taken if it promises this part of the tolerance, relative to the objective.
const WORTH_POLISHING: f64 = 0.01;

/// The most such steps in a row for `minimax_abs`, whose least error may be too small for the check to tell from none.
const MOST_POLISHING: u32 = 8;

impl<F: Real> Iterate<F> {
    /// Shows the current point to the optimality check, with the multipliers of the planned step.
    ///
    /// The least error of a good fit is far smaller than the functions' scale, and the check can pass
    /// before its leading digits are right. One more step is then taken, as in the published runs.
    pub fn check(&mut self, run: &mut Run<'_, F>) -> Flow {
        self.spread_multipliers();
        let verdict = run.check(&self.current, &self.multipliers);
        let polished = std::mem::take(&mut self.polished);
        let most = if run.description.goal == Goal::MinimaxAbs { MOST_POLISHING } else { 1 };
        if verdict.is_err() && run.unsteadiness() <= F::ONE && !self.current.is_rough && polished < most {
            let negligible = F::of(WORTH_POLISHING) * run.tolerances.optimality * self.objective.abs();
            if self.gain(run.description) > negligible + self.noise(run.description) {
                self.polished = polished + 1;
                return Ok(());
            }
        }
        verdict.inspect_err(|_| self.complete(run))
    }

    /// Whether the working set is a vertex with no multiplier near zero. The objective then rises at first
    /// order in every direction, so the point cannot be a saddle.
    fn is_sharp(&self, run: &Run<'_, F>) -> bool {
        let (model, least) =
            (Model::new(run.description, &self.current), run.tolerances.optimality.max(F::EPSILON).sqrt());
        let least_pull = least * model.size(self.set.reference, &self.scaling.units);
        self.set.is_vertex()
            && self.set.iter().all(|(member, multiplier)| match member.kind {
                Kind::Function => multiplier > least,
                _ => model.is_equality(member) || multiplier * model.size(member, &self.scaling.units) > least_pull,
            })
    }

    /// At the end, adds the rows that hold the point in place although no step needed them: equalities,
    /// and all the functions of an exact fit. The solution is then regular if the set is a vertex.
    fn complete(&mut self, run: &mut Run<'_, F>) {
        run.vouch_for_curvature(self.is_sharp(run));
        let model = Model::new(run.description, &self.current);
        let size = model.size(self.set.reference, &self.scaling.units);
        let is_exact =
            model.is_absolute() && self.objective <= F::of(WORTH_POLISHING) * run.tolerances.optimality * size;
        if is_exact {
            self.set.extend(&model, model.rows().filter(|&row| row.is_function() || model.is_equality(row)));
        } else {
            let constraints = model.rows().take_while(|row| !row.is_function());
            self.set.extend(&model, constraints.filter(|&row| model.is_equality(row)));
        }
    }

    /// Counts a step, whose end has been checked, and says whether the method is stuck.
    pub fn is_stuck(&mut self, run: &Run<'_, F>, noise: F) -> bool {
        self.progress.is_stuck(self.objective, run.unsteadiness(), noise)
    }

    /// For a method that can take no step. The run ends if the point is optimal but for rounding, or
    /// if the method has no resort left.
    pub fn conclude(&mut self, run: &mut Run<'_, F>, has_resort: bool) -> Flow {
        self.spread_multipliers();
        let verdict = if has_resort {
            run.try_to_conclude(&self.current, &self.multipliers)
        } else {
            Err(run.conclude(&self.current, &self.multipliers))
        };
        verdict.inspect_err(|_| self.complete(run))
    }

    /// Adds what all the minimax methods report.
    pub fn report(&self, solution: &mut Solution<F>) {
        if matches!(solution.status, Status::Optimal | Status::NearlyOptimal) {
            solution.regular = Some(self.set.is_vertex());
        }
        solution.count("additions", self.set.additions);
        solution.count("removals", self.set.removals);
    }
}

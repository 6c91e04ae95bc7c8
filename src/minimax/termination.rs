//! How the minimax methods show their iterates to the optimality check, and what they report.

use super::iterate::{Iterate, Regularity};
use super::model::{Member, Model};
use crate::ad::Real;
use crate::problem::Description;
use crate::run::{Flow, Run};
use crate::solution::{Solution, Status};

impl<F: Real> Iterate<F> {
    /// Shows the current point to the optimality check, with the multipliers of the planned step.
    pub fn check(&mut self, run: &mut Run<'_, F>) -> Flow {
        self.spread_multipliers();
        let verdict = run.check(&self.current, &self.multipliers);
        // The check may verify this point before the method is called again.
        if verdict.is_err() || run.dual_infeasibility() * run.tolerances.optimality.max(F::EPSILON).sqrt() <= F::ONE {
            self.find_regularity(run.description);
        }
        verdict
    }

    /// Finds whether the active rows fix the point, with those that hold it although no step needed them: the
    /// equalities and, if the fit should prove exact, all the functions.
    fn find_regularity(&mut self, description: &Description<F>) {
        let Self { set, completed, scaling, regularity, .. } = self;
        *regularity = Regularity { as_it_is: true, if_exact: true };
        if set.is_vertex() {
            return;
        }
        let model = Model::new(description, &self.current);
        let equalities = || model.rows().take_while(|row| !row.is_function()).filter(|&row| model.is_equality(row));
        *regularity = Regularity::default();
        if model.is_absolute() || equalities().next().is_some() {
            scaling.write_directions(&mut completed.factor);
            completed.rebuild(&model, set.reference, |_| false);
            completed.extend(&model, set.members.iter().copied().chain(equalities()));
            regularity.as_it_is = completed.is_vertex();
            if model.is_absolute() {
                let functions = model.rows().filter(|row| row.is_function());
                completed.extend(&model, functions.flat_map(|row| [row, Member { is_negated: true, ..row }]));
            }
            regularity.if_exact = completed.is_vertex();
        }
    }

    /// Counts a step, whose end has been checked, and says whether the method is stuck.
    pub fn is_stuck(&mut self, run: &Run<'_, F>, noise: F) -> bool {
        self.progress.is_stuck(self.objective, run.dual_infeasibility(), noise)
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
        verdict.inspect_err(|_| self.find_regularity(run.description))
    }

    /// Adds what all the minimax methods report.
    pub fn report(&self, solution: &mut Solution<F>) {
        if matches!(solution.status, Status::Optimal | Status::NearlyOptimal) {
            let is_exact = solution.weights.iter().all(|&weight| weight == F::ZERO);
            solution.regular = Some(if is_exact { self.regularity.if_exact } else { self.regularity.as_it_is });
        }
        solution.count("additions", self.set.additions);
        solution.count("removals", self.set.removals);
    }
}

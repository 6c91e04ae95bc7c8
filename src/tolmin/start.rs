//! Getting to a feasible point with finite values: at the start, between stages, and at a restart.

use super::feasibility::{Conflict, Scope};
use super::iteration::{Memory, Stage};
use super::polytope::{Face, rounding};
use super::step::scale_gradient;
use super::units;
use super::update::Scaling;
use crate::ad::Real;
use crate::linalg::{Matrix, all_finite, norm_max, refill};
use crate::problem::Description;
use crate::run::{Exit, Flow, Run, Start};
use crate::solution::{ConflictKind, Solution};

/// Where the objective is not finite on the boundary: the first step inwards, as a part of the point's
/// size, and the number of steps, each twice as long as the last.
const INWARDS: (f64, i32) = (0.01, 12);

/// How often a feasibility phase that got stuck is run again, with fresh factors.
const MOST_RETRIES: usize = 4;

/// The faces that held an earlier solution in place.
fn active_faces<F: Real>(earlier: &Solution<F>, description: &Description<F>) -> impl Iterator<Item = Face> {
    let inward = description.goal.sign::<F>();
    let multipliers = earlier.multipliers.iter().chain(&earlier.bound_multipliers).enumerate();
    multipliers.filter(|(_, m)| m.abs() > F::ZERO).map(move |(index, &m)| Face::towards(index, -inward * m))
}

impl<F: Real> Memory<F> {
    /// Finds a feasible point near the start, and evaluates it.
    pub(super) fn start(&mut self, run: &mut Run<'_, F>, start: Start<'_, F>, tolerance: F) -> Flow {
        let (description, n) = (run.description, start.x.len());
        [&mut self.current, &mut self.trial, &mut self.best].into_iter().for_each(|p| p.reset(description, start.x));
        [&mut self.gradient, &mut self.other_gradient].into_iter().for_each(|g| refill(g, n, F::ZERO));

        self.find_feasible(run, start.earlier, tolerance)?;
        self.evaluate_first(run)?;
        if self.scaling.is_known() {
            return Ok(());
        }
        units::confirm(self.current.jacobian.row(0), &mut self.units);
        if self.units_have_changed() {
            return self.forget(run, tolerance);
        }
        self.scale_to_gradient();
        Ok(())
    }

    /// Begins again from the iterate, with units taken from it.
    pub(super) fn restart(&mut self, run: &mut Run<'_, F>, tolerance: F) -> Flow {
        self.counts.restarts += 1;
        self.restarted_at = Some(self.objective());
        units::of_point(run.description, &self.current.x, &mut self.units);
        units::confirm(self.current.jacobian.row(0), &mut self.units);
        self.forget(run, tolerance)
    }

    /// Runs the feasibility phase from an iterate, to which it returns if that leads nowhere.
    pub(super) fn regain_feasibility(&mut self, run: &mut Run<'_, F>, wanted: F) -> Flow {
        let outcome = self.feasibility.restore(&mut self.walk, Scope::All, (wanted, run.tolerances.feasibility));
        self.walk.look(run.description, F::ZERO, None, &mut self.trial.x);
        self.walk.follow(&self.current.x);
        if outcome.is_ok() && self.trial.x != self.current.x && self.walk.admits(run.description, &self.trial.x) {
            self.take_trial(run)?;
        }
        Ok(())
    }

    /// Writes `Zᵀ` in the user's units, if it has learnt anything.
    pub(super) fn write_metric(&self, metric: &mut Matrix<F>) {
        if self.scaling.is_known() {
            metric.assign(&self.walk.active.factors.z);
            for k in 0..metric.rows() {
                metric.row_mut(k).iter_mut().zip(self.walk.polytope.variable_units()).for_each(|(z, &unit)| *z *= unit);
            }
        }
    }

    fn units_have_changed(&self) -> bool {
        units::differ(&self.units, self.walk.polytope.variable_units())
    }

    /// Stands at the iterate with nothing learnt.
    fn set_out(&mut self, run: &Run<'_, F>, tolerance: F) {
        self.walk.reset(run.description, &self.units, &self.current.x, tolerance);
        (self.scaling, self.stage) = (Scaling::default(), Stage::default());
    }

    /// Forgets the metric, the active list and the tolerance of a feasible iterate.
    fn forget(&mut self, run: &mut Run<'_, F>, tolerance: F) -> Flow {
        self.set_out(run, tolerance);
        scale_gradient(&self.walk.polytope, &self.current, &mut self.gradient);
        // The equalities have been seen to agree.
        let _ = self.feasibility.hold_equalities(&mut self.walk, F::ONE);
        self.regain_feasibility(run, rounding())?;
        self.scale_to_gradient();
        Ok(())
    }

    /// Takes over an earlier run's `Zᵀ`, if there is one.
    fn adopt_metric(&mut self, metric: &Matrix<F>) {
        let (z, units) = (&mut self.walk.active.factors.z, self.walk.polytope.variable_units());
        if (metric.rows(), metric.columns()) == (z.rows(), z.columns()) && all_finite(metric.entries()) {
            for k in 0..z.rows() {
                let given = metric.row(k).iter().zip(units);
                z.row_mut(k).iter_mut().zip(given).for_each(|(z, (&given, &unit))| *z = given / unit);
            }
            self.scaling = Scaling::of(z);
        }
    }

    /// Runs the feasibility phase from the start, and again in other units if there is cause for doubt:
    /// in unsuitable ones a coefficient can pass for a rounding error, and so can a violation.
    fn find_feasible(&mut self, run: &mut Run<'_, F>, earlier: Option<&Solution<F>>, tolerance: F) -> Flow {
        units::of_point(run.description, &self.current.x, &mut self.units);
        let mut outcome = self.first_feasible(run, earlier, tolerance);
        if outcome.is_err() {
            units::of_rows(run.description, &mut self.units);
            if self.units_have_changed() {
                outcome = self.first_feasible(run, None, tolerance);
            }
        }
        for _ in 0..MOST_RETRIES {
            if outcome.as_ref().is_err_and(|conflict| !conflict.is_proven) {
                units::of_point(run.description, &self.current.x, &mut self.units);
                outcome = self.first_feasible(run, None, tolerance);
            }
        }
        units::shrink(&self.current.x, &mut self.units);
        if outcome.is_ok() && self.units_have_changed() {
            outcome = self.first_feasible(run, earlier, tolerance);
        }
        outcome.map_err(|fault| if fault.is_proven { run.infeasible(self.explain(fault)) } else { Exit::STALLED })
    }

    /// Satisfies the equalities, then the bounds too, then all, so that a failure shows its kind.
    fn first_feasible(
        &mut self,
        run: &mut Run<'_, F>,
        earlier: Option<&Solution<F>>,
        tolerance: F,
    ) -> Result<(), Conflict> {
        self.set_out(run, tolerance);
        earlier.inspect(|earlier| self.adopt_metric(&earlier.metric));
        let (walk, allowed) = (&mut self.walk, run.tolerances.feasibility.max(rounding()));
        let outcome = (self.feasibility.hold_equalities(walk, allowed))
            .map(|()| earlier.into_iter().for_each(|earlier| walk.hold(active_faces(earlier, run.description))))
            .and_then(|()| self.feasibility.restore(walk, Scope::EqualitiesAndBounds, (rounding(), allowed)))
            .and_then(|()| self.feasibility.restore(walk, Scope::All, (rounding(), allowed)));
        walk.look(run.description, F::ZERO, None, &mut self.current.x);
        run.visit(&self.current.x);
        walk.place(&self.current.x, tolerance);
        outcome?;
        // The point may have become much smaller, and with it the errors that can be overlooked.
        self.feasibility.restore(walk, Scope::All, (rounding(), allowed))?;
        walk.nearness.tolerance = tolerance.max(rounding());
        Ok(())
    }

    /// Evaluates the first feasible point or, failing that, one farther inside: the feasibility phase
    /// ends on faces, which is where logarithms and roots are not finite.
    fn evaluate_first(&mut self, run: &mut Run<'_, F>) -> Flow {
        let mut parts = (0..INWARDS.1).map(|k| F::of(INWARDS.0 * 2.0_f64.powi(k)));
        loop {
            self.walk.look(run.description, F::ZERO, None, &mut self.trial.x);
            run.visit(&self.trial.x);
            if self.take_trial(run)? {
                return Ok(());
            }
            if !parts.next().is_some_and(|part| self.walk.step_inwards(part, &mut self.other_gradient)) {
                return Err(Exit::NOT_FINITE);
            }
        }
    }

    /// Evaluates the trial point, and makes it the iterate if all is finite.
    fn take_trial(&mut self, run: &mut Run<'_, F>) -> Flow<bool> {
        let is_finite = run.evaluate(&mut self.trial)? && self.differentiate_trial(run)?;
        if is_finite {
            std::mem::swap(&mut self.current, &mut self.trial);
            std::mem::swap(&mut self.gradient, &mut self.other_gradient);
            self.walk.follow(&self.current.x);
        }
        Ok(is_finite)
    }

    /// Makes `B = |g| I`, so that nothing depends on the scale of the objective.
    fn scale_to_gradient(&mut self) {
        let size = norm_max(&self.gradient);
        if size.is_normal() {
            self.walk.active.scale(size.sqrt().recip());
        }
    }

    fn explain(&self, Conflict { scope, mut constraints, .. }: Conflict) -> crate::solution::Conflict {
        let polytope = &self.walk.polytope;
        constraints.sort_unstable();
        let bounds = constraints.iter().filter_map(|&index| polytope.variable(index)).collect();
        constraints.retain(|&index| polytope.variable(index).is_none());
        let kind = match scope {
            Scope::Equalities => ConflictKind::Equalities,
            Scope::EqualitiesAndBounds => ConflictKind::EqualitiesAndBounds,
            Scope::All => ConflictKind::All,
        };
        crate::solution::Conflict { kind, constraints, bounds }
    }
}

//! Getting to a feasible point with finite values: at the start, between stages, and at a restart.

use super::feasibility::Scope;
use super::iteration::{Memory, Stage};
use super::polytope::{Face, rounding};
use super::scaling;
use super::step::scale_gradient;
use super::update::Scaling;
use crate::ad::Real;
use crate::linalg::{norm_max, refill};
use crate::parts::warm_start::{export_metric, import_metric};
use crate::problem::Description;
use crate::qp::constraints::Constraints;
use crate::qp::projection::Request;
use crate::run::{Exit, Flow, Run, Start};
use crate::solution::Solution;

/// Where the objective is not finite on the boundary: the first step inwards, as a part of the point's
/// size, and the number of steps, each twice as long as the last.
const INWARDS: (f64, i32) = (0.01, 12);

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

        self.evidence.reset(n);

        let is_fitted = self.find_feasible(run, start.earlier, tolerance)?;
        self.evaluate_first(run)?;
        self.evidence.note(&self.current);
        if self.scaling.is_known() {
            return Ok(());
        }
        if is_fitted {
            self.evidence.fit(description, &self.current.x, &mut self.units);
        } else if description.scales.is_empty() {
            scaling::confirm(self.current.jacobian.row(0), &mut self.units);
        }
        if self.units_have_changed() {
            return self.forget(run, tolerance);
        }
        self.scale_to_gradient();
        Ok(())
    }

    /// Begins again from the iterate. The units come from the slopes and from the point in turn, for either can mislead.
    pub(super) fn restart(&mut self, run: &mut Run<'_, F>, tolerance: F) -> Flow {
        let description = run.description;
        self.futile_restarts = if self.has_fallen_since_restart() { 0 } else { self.futile_restarts + 1 };
        self.counts.restarts += 1;
        self.restarted_at = Some(self.objective());
        scaling::of_point(description, &self.current.x, &mut self.units);
        let is_fitted = self.futile_restarts == 0 && self.evidence.fit(description, &self.current.x, &mut self.units);
        if !is_fitted {
            self.futile_restarts = self.futile_restarts.max(1);
            if description.scales.is_empty() {
                scaling::confirm(self.current.jacobian.row(0), &mut self.units);
            }
        }
        self.forget(run, tolerance)
    }

    /// Whether the objective has fallen by more than its noise since the last restart, if there has been one.
    pub(super) fn has_fallen_since_restart(&self) -> bool {
        self.restarted_at.is_none_or(|before| self.objective() < before - self.noise())
    }

    /// Begins again if the slopes show the units to be grossly wrong.
    pub(super) fn review_units(&mut self, run: &mut Run<'_, F>, tolerance: F) -> Flow {
        if self.evidence.fit_if_gross(run.description, &self.current.x, &mut self.units) {
            self.counts.restarts += 1;
            self.forget(run, tolerance)?;
        }
        Ok(())
    }

    /// Runs the feasibility phase from an iterate, to which it returns if that leads nowhere.
    pub(super) fn regain_feasibility(&mut self, run: &mut Run<'_, F>, wanted: F) -> Flow {
        let outcome =
            self.feasibility.restore(&mut self.walk, Scope::All, (wanted, run.tolerances.feasibility), run.interrupt);
        self.walk.look(run.description, F::ZERO, None, &mut self.trial.x);
        self.walk.follow(&self.current.x);
        if outcome.is_ok() && self.trial.x != self.current.x && self.walk.admits(run.description, &self.trial.x) {
            self.take_trial(run)?;
        }
        Ok(())
    }

    /// Writes `Zᵀ` in the user's units, if it has learnt anything.
    pub(super) fn write_metric(&self, solution: &mut Solution<F>) {
        if self.scaling.is_known() {
            export_metric(&self.walk.active.factors.z, F::ONE, self.walk.polytope.variable_units(), solution);
        }
    }

    fn units_have_changed(&self) -> bool {
        scaling::differ(&self.units, self.walk.polytope.variable_units())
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
        let _ = self.feasibility.hold_equalities(&mut self.walk, F::ONE, run.interrupt);
        self.regain_feasibility(run, rounding())?;
        self.scale_to_gradient();
        Ok(())
    }

    /// Takes over an earlier run's `Zᵀ`, if there is one.
    fn adopt_metric(&mut self, earlier: &Solution<F>) {
        let (z, units) = (&mut self.walk.active.factors.z, self.walk.polytope.variable_units());
        if import_metric(earlier, F::ONE, units, z) {
            self.scaling = Scaling::of(z);
        }
    }

    /// Runs the feasibility phase from the start, and says whether the units had to be fitted to the rows.
    /// Where the phase fails, projection proves that the constraints conflict, or finds a point after all.
    fn find_feasible(&mut self, run: &mut Run<'_, F>, earlier: Option<&Solution<F>>, tolerance: F) -> Flow<bool> {
        let (description, constraints) = (run.description, Constraints::of(run.description));
        scaling::of_point(description, &self.current.x, &mut self.units);
        let mut is_fitted =
            description.linear.rows() > 0 && self.evidence.fit_if_gross(description, &self.current.x, &mut self.units);
        let mut outcome = self.first_feasible(run, earlier, (tolerance, rounding()));
        if outcome.is_ok() && !is_fitted && description.scales.is_empty() {
            scaling::shrink(&self.current.x, &mut self.units);
            if self.units_have_changed() {
                outcome = self.first_feasible(run, earlier, (tolerance, rounding()));
            }
        }
        if let Err(scope) = outcome {
            run.poll()?;
            let is_equality = |index: usize| constraints.range(index).0 == constraints.range(index).1;
            let n = description.variables();
            let includes = |index: usize| is_equality(index) || index < n && scope != Scope::Equalities;
            // In unsuitable units the phase may have gone far off, where rounding hides a conflict. `best` is the start.
            self.current.x.copy_from_slice(&self.best.x);
            if scope != Scope::All {
                self.trial.x.copy_from_slice(&self.current.x);
                self.projection.solve(run, &mut self.trial, Request { length: |_| F::ONE, includes: &includes })?;
            }
            self.projection.apply(run, &mut self.current)?;
            scaling::of_point(description, &self.current.x, &mut self.units);
            is_fitted = self.evidence.fit(description, &self.current.x, &mut self.units);
            let allowed = run.tolerances.feasibility.max(rounding());
            self.first_feasible(run, None, (tolerance, allowed)).map_err(|_| Exit::STALLED)?;
        }
        Ok(is_fitted)
    }

    /// Satisfies the equalities, then the bounds too, then all, so that a failure shows its kind. A relative
    /// violation up to `allowed` is put down to inexact data.
    fn first_feasible(
        &mut self,
        run: &mut Run<'_, F>,
        earlier: Option<&Solution<F>>,
        (tolerance, allowed): (F, F),
    ) -> Result<(), Scope> {
        self.set_out(run, tolerance);
        earlier.inspect(|earlier| self.adopt_metric(earlier));
        let walk = &mut self.walk;
        let outcome = (self.feasibility.hold_equalities(walk, allowed, run.interrupt))
            .map(|()| earlier.into_iter().for_each(|earlier| walk.hold(active_faces(earlier, run.description))))
            .and_then(|()| {
                self.feasibility.restore(walk, Scope::EqualitiesAndBounds, (rounding(), allowed), run.interrupt)
            })
            .and_then(|()| self.feasibility.restore(walk, Scope::All, (rounding(), allowed), run.interrupt));
        walk.look(run.description, F::ZERO, None, &mut self.current.x);
        run.visit(&self.current.x);
        walk.place(&self.current.x, tolerance);
        outcome?;
        // The point may have become much smaller, and with it the errors that can be overlooked.
        self.feasibility.restore(walk, Scope::All, (rounding(), allowed), run.interrupt)?;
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
            if !parts.next().is_some_and(|part| self.walk.step_inwards(part, &mut self.other_gradient, run.interrupt)) {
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
}

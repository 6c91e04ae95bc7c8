//! Getting to a feasible point with finite values: at the start, between stages, and at a restart.

use super::feasibility::{Conflict, Scope};
use super::iteration::{Memory, Stage};
use super::polytope::rounding;
use super::step::scale_gradient;
use super::update::Scaling;
use crate::linalg::{Matrix, all_finite, norm_max, refill};
use crate::run::{self, ConflictKind, Exit, Flow, Run, Start};
use crate::scalar::Real;

/// A variable keeps the unit 1 unless its size is beyond this factor of 1: a start says little.
const ORDINARY: f64 = 1e3;

/// Where the objective is not finite on the boundary: the first step inwards, as a part of the point's
/// size, and the number of steps, each twice as long as the last.
const INWARDS: (f64, i32) = (0.01, 12);

/// The unit for a variable with the value `x` and bounds that are `width` apart.
fn unit<F: Real>(x: F, width: F, ordinary: F) -> F {
    let size = if x == F::ZERO { width.min(F::ONE) } else { x.abs() };
    let is_telling = size > ordinary || size < ordinary.recip();
    let (least, most) = (F::min_positive_value().sqrt().sqrt(), F::max_value().sqrt().sqrt());
    if is_telling && size > F::ZERO { size.max(least).min(most) } else { F::ONE }
}

impl<F: Real> Memory<F> {
    /// Finds a feasible point near the start, and evaluates it.
    pub(super) fn start(&mut self, run: &mut Run<'_, F>, start: Start<'_, F>, tolerance: F) -> Flow {
        let (description, n) = (run.description, start.x.len());
        [&mut self.current, &mut self.trial, &mut self.best].into_iter().for_each(|p| p.reset(description, start.x));
        [&mut self.gradient, &mut self.other_gradient].into_iter().for_each(|g| refill(g, n, F::ZERO));
        self.set_out(run, tolerance, F::of(ORDINARY));
        let metric = start.earlier.map(|earlier| &earlier.metric);
        let is_warm = metric.is_some_and(|metric| self.adopt_metric(metric));

        if let Err(conflict) = self.first_feasible(run.tolerances.feasibility, tolerance) {
            self.walk.look(description, F::ZERO, None, &mut self.trial.x);
            run.visit(&self.trial.x);
            return Err(run.infeasible(self.explain(conflict)));
        }
        let mut parts = (0..INWARDS.1).map(|k| F::of(INWARDS.0 * 2.0_f64.powi(k)));
        loop {
            self.walk.look(description, F::ZERO, None, &mut self.trial.x);
            run.visit(&self.trial.x);
            if self.take_trial(run)? {
                break;
            }
            // The feasibility phase ends on faces, which is where logarithms and roots fail.
            if !parts.next().is_some_and(|part| self.walk.step_inwards(part, &mut self.other_gradient)) {
                return Err(Exit::NOT_FINITE);
            }
        }
        if !is_warm {
            self.scale_to_gradient();
        }
        Ok(())
    }

    /// Forgets the metric, the active list and the tolerance, and takes new units from the iterate.
    pub(super) fn restart(&mut self, run: &mut Run<'_, F>, tolerance: F) -> Flow {
        self.counts.restarts += 1;
        self.restarted_at = Some(self.objective());
        self.set_out(run, tolerance, F::of(ORDINARY));
        scale_gradient(&self.walk.polytope, &self.current, &mut self.gradient);
        // The equalities have been seen to agree.
        let _ = self.feasibility.hold_equalities(&mut self.walk, F::ONE);
        self.regain_feasibility(run, rounding())?;
        self.scale_to_gradient();
        Ok(())
    }

    /// Runs the feasibility phase from an iterate, to which it returns if that leads nowhere.
    pub(super) fn regain_feasibility(&mut self, run: &mut Run<'_, F>, wanted: F) -> Flow {
        let allowed = run.tolerances.feasibility;
        if self.feasibility.restore(&mut self.walk, Scope::All, (wanted, allowed)).is_ok() {
            self.walk.look(run.description, F::ZERO, None, &mut self.trial.x);
            if self.trial.x != self.current.x {
                self.take_trial(run)?;
            }
        }
        self.walk.follow(&self.current.x);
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

    fn set_out(&mut self, run: &Run<'_, F>, tolerance: F, ordinary: F) {
        let (description, x) = (run.description, &self.current.x);
        let units = (0..x.len()).map(|j| unit(x[j], description.upper[j] - description.lower[j], ordinary));
        self.walk.reset(description, units, x, tolerance);
        (self.scaling, self.stage) = (Scaling::default(), Stage::default());
    }

    /// Takes over an earlier run's `Zᵀ`, if there is one.
    fn adopt_metric(&mut self, metric: &Matrix<F>) -> bool {
        let (z, units) = (&mut self.walk.active.factors.z, self.walk.polytope.variable_units());
        let fits = (metric.rows(), metric.columns()) == (z.rows(), z.columns()) && all_finite(metric.entries());
        if fits {
            for k in 0..z.rows() {
                z.row_mut(k)
                    .iter_mut()
                    .zip(metric.row(k))
                    .zip(units)
                    .for_each(|((z, &given), &unit)| *z = given / unit);
            }
            self.scaling = Scaling::of(z);
        }
        fits
    }

    /// Satisfies the equalities, then the bounds too, then all, so that a failure shows its kind.
    fn first_feasible(&mut self, allowed: F, tolerance: F) -> Result<(), Conflict> {
        let allowed = allowed.max(rounding());
        self.feasibility.hold_equalities(&mut self.walk, allowed)?;
        for scope in [Scope::EqualitiesAndBounds, Scope::All] {
            self.feasibility.restore(&mut self.walk, scope, (rounding(), allowed))?;
        }
        self.walk.nearness.reset(&self.walk.polytope, &self.walk.x, tolerance);
        self.walk.settle();
        Ok(())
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

    fn explain(&self, Conflict { scope, mut constraints }: Conflict) -> run::Conflict {
        let polytope = &self.walk.polytope;
        constraints.sort_unstable();
        let bounds = constraints.iter().filter_map(|&index| polytope.variable(index)).collect();
        constraints.retain(|&index| polytope.variable(index).is_none());
        let kind = match scope {
            Scope::Equalities => ConflictKind::Equalities,
            Scope::EqualitiesAndBounds => ConflictKind::EqualitiesAndBounds,
            Scope::All => ConflictKind::All,
        };
        run::Conflict { kind, constraints, bounds }
    }
}

//! What the end of a path proves.
//!
//! A solution satisfies the first-order conditions, which is enough only if the problem is convex.
//! A ray of a convex problem shows that it has no solution (Lemke, 1965; Cottle and Dantzig, 1968):
//! either its multipliers contradict the constraints, or its variables are a direction in which the
//! objective falls for ever, provided that some point is feasible. Any other ray proves nothing.

use super::iteration::{MOST_RETRIES, Memory};
use crate::ad::Real;
use crate::linalg::norm_max;
use crate::optimality::certificate::{Ray, judge_ray};
use crate::problem::Interrupt;
use crate::qp::fletcher::engine::{self, Outcome, Side};
use crate::run::{Exit, Flow, Run};

/// A point that moves by less than this part of its size has stayed where it was.
fn unmoved<F: Real>() -> F {
    F::by_precision(1e-2, 1e-5)
}

impl<F: Real> Memory<F> {
    pub(super) fn judge_solution(&mut self, run: &mut Run<'_, F>) -> Flow {
        self.problem.present(run, (&self.x, &self.rows), &mut self.point, &mut self.multipliers);
        if !self.form.has_objective() {
            run.certify_unbounded(&self.point.x, &self.ray)?;
            return Err(Exit::STALLED);
        }
        let is_minimum = self.form.is_direct || self.is_convex() || self.is_local_minimum(run.interrupt);
        run.vouch_for_curvature(true);
        match run.try_to_conclude(&self.point, &self.multipliers) {
            Err(exit) if !is_minimum && exit.status().is_none() => Err(Exit::NONCONVEX),
            Ok(()) if self.retries == MOST_RETRIES => Err(run.conclude(&self.point, &self.multipliers)),
            Ok(()) => {
                self.retries += 1;
                if self.retries == 2 && self.form.recentre(&self.x) {
                    self.form.write(&self.problem, &mut self.path);
                    self.start_path(false);
                } else {
                    self.path.persist();
                }
                Ok(())
            }
            ended => ended,
        }
    }

    pub(super) fn judge_ray(&mut self, run: &mut Run<'_, F>) -> Flow {
        // The ray's variables and multipliers, in the user's units.
        self.form.read(&self.problem, self.path.ray(), true, &mut self.x, &mut self.rows);
        let mut ray = self.x.clone();
        self.problem.unscale(&self.x, &mut ray);
        let units = &self.problem.units()[self.x.len()..];
        let farkas: Vec<_> = self.rows.iter().zip(units).map(|(&multiplier, &unit)| multiplier / unit).collect();
        self.form.read(&self.problem, self.path.z(), false, &mut self.x, &mut self.rows);

        // Rounding can make dependent constraints contradict one another by a hair, which the check may accept.
        let rounding = F::of(64.0) * F::EPSILON * norm_max(&self.x);
        let is_slight = self.path.artificial() <= self.path.tolerance.max(rounding);
        if !is_slight || self.retries > 0 {
            run.certify_infeasible(&self.point.x, &farkas)?;
        }
        let has_ray = !self.form.is_direct && judge_ray(run.description, &self.point.x, &ray) != Ray::Nothing;
        if is_slight && !(has_ray && self.form.has_objective()) {
            return self.judge_solution(run);
        }
        if self.is_warm {
            // The classes of matrix that the method is sure to solve are those of a start from zero.
            self.start_path(false);
            return Ok(());
        }
        if self.form.has_objective() && !self.is_convex() {
            return Err(Exit::NONCONVEX);
        }
        if self.form.has_objective() && has_ray {
            self.ray = ray;
            self.form.drop_objective();
            self.form.write(&self.problem, &mut self.path);
            self.start_path(false);
            return Ok(());
        }
        self.try_another_path()
    }

    /// Whether the Hessian is positive semidefinite.
    fn is_convex(&mut self) -> bool {
        self.convexity.of(&self.problem.hessian, self.problem.units(), usize::MAX) == Some(true)
    }

    /// Whether Fletcher's method, begun at this stationary point, finds no way down.
    fn is_local_minimum(&mut self, interrupt: &Interrupt) -> bool {
        let (n, problem) = (self.x.len(), &self.problem);
        self.referee.reset(n, self.rows.len());
        self.referee.is_final = true;
        let (of_variables, of_rows) = self.referee.sides_mut().split_at_mut(n);
        of_rows.iter_mut().zip(&self.rows).for_each(|(side, &multiplier)| *side = Side::of_multiplier(multiplier));
        for (j, side) in of_variables.iter_mut().enumerate() {
            let bounds = [(problem.lower[j], Side::Lower), (problem.upper[j], Side::Upper)];
            *side = bounds.iter().find(|bound| bound.0 == self.x[j]).map_or(Side::Inside, |bound| bound.1);
        }
        let outcome = self.referee.solve(&problem.model(&self.x, interrupt), engine::Start::Warm);
        let near = unmoved::<F>() * norm_max(&self.x);
        let has_stayed = self.referee.x().iter().zip(&self.x).all(|(&after, &before)| (after - before).abs() <= near);
        outcome == Outcome::Optimal && has_stayed && !self.referee.is_doubtful()
    }
}

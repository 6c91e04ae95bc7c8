//! What the end of a path proves.
//!
//! A solution satisfies the first-order conditions, which is enough only if the problem is convex.
//! A ray of a convex problem shows that it has no solution (Lemke, 1965; Cottle and Dantzig, 1968):
//! either its multipliers contradict the constraints, or its variables are a direction in which the
//! objective falls for ever, provided that some point is feasible. Any other ray proves nothing.

use super::{MOST_RETRIES, Memory};
use crate::ad::Real;
use crate::linalg::{dot, dot_abs, norm_max, refill};
use crate::qp::constraints::Constraints;
use crate::qp::fletcher::engine::{self, Outcome, Side};
use crate::qp::fletcher::proof;
use crate::qp::fletcher::scaled::Scaled;
use crate::qp::proof::is_endless;
use crate::run::{Exit, Flow, Run};

/// The relative error allowed in a ray, and in the diagonal of a semidefinite Hessian.
fn slop<F: Real>() -> F {
    F::by_precision(1e-4, 1e-10)
}

impl<F: Real> Memory<F> {
    pub(super) fn judge_solution(&mut self, run: &mut Run<'_, F>) -> Flow {
        self.problem.present(run, (&self.x, &self.rows), &mut self.point, &mut self.multipliers);
        if !self.form.has_objective() {
            self.multipliers[1..].fill(F::ZERO);
            run.check(&self.point, &self.multipliers)?;
            return Err(if run.infeasibility() <= F::ONE { Exit::UNBOUNDED } else { Exit::STALLED });
        }
        match run.try_to_conclude(&self.point, &self.multipliers) {
            Err(_) if !(self.form.is_direct || self.is_convex() || self.is_local_minimum()) => Err(Exit::NONCONVEX),
            Ok(()) if self.retries == MOST_RETRIES => Err(run.conclude(&self.point, &self.multipliers)),
            Ok(()) => {
                self.retries += 1;
                self.path.persist();
                Ok(())
            }
            ended => ended,
        }
    }

    pub(super) fn judge_ray(&mut self, run: &mut Run<'_, F>) -> Flow {
        refill(&mut self.ray, self.x.len(), F::ZERO);
        self.form.read(&self.problem, self.path.ray(), true, &mut self.ray, &mut self.rows);
        if let Some(conflict) = proof::conflict(&self.problem, &self.rows, &self.x, &mut self.work) {
            // Rounding can make dependent constraints contradict one another by a hair.
            self.form.read(&self.problem, self.path.z(), false, &mut self.x, &mut self.rows);
            self.problem.present(run, (&self.x, &self.rows), &mut self.point, &mut self.multipliers);
            let _ = run.check(&self.point, &self.multipliers);
            return if run.infeasibility() > F::ONE { Err(run.infeasible(conflict)) } else { self.judge_solution(run) };
        }
        if self.is_warm {
            // The classes of matrix that the method is sure to solve are those of a start from zero.
            self.start_path(false);
            return Ok(());
        }
        if self.form.has_objective() && !self.is_convex() {
            return Err(Exit::NONCONVEX);
        }
        if self.form.has_objective() && !self.form.is_direct && self.ray_falls_for_ever() {
            self.form.drop_objective();
            self.form.write(&self.problem, &mut self.path);
            self.start_path(false);
            return Ok(());
        }
        self.try_another_path()
    }

    /// Whether the Hessian is positive semidefinite.
    fn is_convex(&mut self) -> bool {
        let (hessian, n) = (&self.problem.hessian, self.x.len());
        let diagonal = |j: usize| hessian.row(j).entry(j);
        if (0..n).any(|j| diagonal(j) <= F::ZERO && hessian.row(j).nonzeros().next().is_some()) {
            return false;
        }
        self.factor.reset(n);
        self.factor.set_identity(n, F::ONE);
        for j in (0..n).filter(|&j| diagonal(j) > F::ZERO) {
            let row = self.factor.row_mut(j);
            hessian.row(j).nonzeros().filter(|&(k, _)| k >= j).for_each(|(k, value)| row[k - j] = value);
            row[0] *= F::ONE + slop::<F>();
        }
        self.factor.factorise()
    }

    /// Whether Fletcher's method, begun at this stationary point, finds no way down.
    fn is_local_minimum(&mut self) -> bool {
        let (n, problem) = (self.x.len(), &self.problem);
        self.referee.reset(n, self.rows.len());
        self.referee.is_final = true;
        let (of_variables, of_rows) = self.referee.sides_mut().split_at_mut(n);
        of_rows.iter_mut().zip(&self.rows).for_each(|(side, &multiplier)| *side = Side::of_multiplier(multiplier));
        for (j, side) in of_variables.iter_mut().enumerate() {
            let bounds = [(problem.lower[j], Side::Lower), (problem.upper[j], Side::Upper)];
            *side = bounds.iter().find(|bound| bound.0 == self.x[j]).map_or(Side::Inside, |bound| bound.1);
        }
        let outcome = self.referee.solve(&problem.model(&self.x), engine::Start::Warm);
        let near = slop::<F>().sqrt() * norm_max(&self.x);
        let has_stayed = self.referee.x().iter().zip(&self.x).all(|(&after, &before)| (after - before).abs() <= near);
        outcome == Outcome::Optimal && has_stayed && !self.referee.is_doubtful()
    }

    /// Whether the objective is linear and falls along the ray, and no constraint is in its way.
    fn ray_falls_for_ever(&self) -> bool {
        let (ray, Scaled { hessian, gradient, rows, lower, upper, .. }) = (&self.ray, &self.problem);
        let ((lower, row_lower), (upper, row_upper)) = (lower.split_at(ray.len()), upper.split_at(ray.len()));
        dot(gradient, ray) < -slop::<F>() * dot_abs(gradient, ray)
            && is_endless(ray, hessian, Constraints { lower, upper, rows, row_lower, row_upper }, slop())
    }
}

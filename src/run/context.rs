//! A method's view of its run: the problem's functions, counted and with signs made uniform.

use super::method::Reason;
use super::record::Record;
use super::settings::Tolerances;
use super::{Conflict, Exit, Flow, Point, Solution, Status};
use crate::linalg::{Matrix, all_finite, axpy, dot, scale};
use crate::problem::{Derivatives, Description, Error, Halt, Problem, Quadratic};
use crate::scalar::Real;

/// What a method may know of its run, and do with it. See also [`Run::check`] and [`Run::conclude`].
pub struct Run<'a, F: Real> {
    /// The problem. A quadratic objective to be maximised has been negated, like all values.
    pub description: &'a Description<F>,
    pub tolerances: Tolerances<F>,
    pub(super) problem: &'a dyn Problem<F>,
    pub(super) record: &'a mut Record<F>,
    pub(super) max_evaluations: u64,
}

impl<'a, F: Real> Run<'a, F> {
    /// The coefficients of a quadratic problem, for a solver that takes no other.
    pub fn quadratic(&self, solver: &'static str) -> Result<&'a Quadratic<F>, Error> {
        let cause = "a problem that is not given as a quadratic one";
        self.description.as_quadratic().ok_or(Error::Unsuitable { solver, cause, instead: "Sqp" })
    }

    /// Fills `point.values` at `point.x`, which must lie within the bounds, and says whether all
    /// are finite. It counts as one evaluation.
    pub fn evaluate(&mut self, point: &mut Point<F>) -> Flow<bool> {
        let description = self.description;
        let (functions, linear) = point.values.split_at_mut(description.functions());
        if !all_finite(&point.x) {
            functions.fill(F::nan());
            return Ok(false);
        }
        call(
            |x, values| self.problem.values(x, values),
            description,
            &point.x,
            functions,
            &mut self.record.evaluations,
            self.max_evaluations,
        )?;
        description.linear.multiply(&point.x, linear);
        Ok(all_finite(functions))
    }

    /// Fills `point.jacobian` at a point that has been evaluated, by differences if need be, and
    /// says whether all of it is finite.
    pub fn differentiate(&mut self, point: &mut Point<F>) -> Flow<bool> {
        let Self { description, problem, max_evaluations, .. } = *self;
        let Record { differences, scales, evaluations, .. } = &mut *self.record;
        if let Some(quadratic) = description.as_quadratic() {
            quadratic.hessian.multiply(&point.x, point.jacobian.row_mut(0));
            axpy(F::ONE, &quadratic.gradient, point.jacobian.row_mut(0));
        } else if description.derivatives == Derivatives::None {
            point.is_rough = !differences.is_central;
            differences.estimate(
                description,
                (&point.x, &point.values, &scales.sizes),
                &mut point.jacobian,
                |x, values| {
                    call(
                        |x, values| problem.values_to_difference(x, values),
                        description,
                        x,
                        values,
                        evaluations,
                        max_evaluations,
                    )
                },
            )?;
            change_signs(description, point);
            problem.known_gradients(&point.x, point.jacobian.entries_mut())?;
            change_signs(description, point);
        } else {
            point.jacobian.entries_mut().fill(F::ZERO);
            problem.gradients(&point.x, point.jacobian.entries_mut())?;
            change_signs(description, point);
        }
        Ok(all_finite(point.jacobian.entries()))
    }

    /// Fills in the values and gradient of a quadratic problem at any point, with no call to the user.
    pub fn evaluate_quadratic(&self, point: &mut Point<F>) {
        evaluate_quadratic(self.description, point);
    }

    /// Writes the Lagrangian's Hessian, given a multiplier for each entry, and says whether it is
    /// finite. The problem must have second derivatives.
    pub fn hessian(&mut self, x: &[F], multipliers: &[F], hessian: &mut Matrix<F>) -> Flow<bool> {
        let description = self.description;
        let weights = &mut self.record.weights;
        weights.clear();
        weights.extend(multipliers[..description.objectives].iter().map(|&w| description.goal.sign::<F>() * w));
        weights.extend(multipliers[description.objectives..description.functions()].iter().map(|&m| -m));
        hessian.reset(x.len(), x.len());
        self.problem.hessian(x, weights, hessian.entries_mut())?;
        Ok(all_finite(hessian.entries()))
    }

    /// Writes an earlier result's multiplier for each entry, in the solvers' signs.
    pub fn multipliers_of(&self, earlier: &Solution<F>, multipliers: &mut [F]) {
        let (weights, rest) = multipliers.split_at_mut(self.description.objectives);
        weights.copy_from_slice(&earlier.weights);
        rest.copy_from_slice(&earlier.multipliers);
        scale(self.description.goal.sign::<F>(), rest);
        multipliers.iter_mut().filter(|m| !m.is_finite()).for_each(|m| *m = F::ZERO);
    }

    /// An earlier result's multiplier for each variable and then each constraint, in the solvers' signs:
    /// positive where a lower bound held.
    pub fn pulls_of<'e>(&self, earlier: &'e Solution<F>) -> impl Iterator<Item = F> + use<'e, F> {
        let sign = self.description.goal.sign::<F>();
        earlier.bound_multipliers.iter().chain(&earlier.multipliers).map(move |&multiplier| sign * multiplier)
    }

    /// The size of each variable at the latest iterate: its magnitude, but never zero.
    pub fn sizes(&self) -> &[F] {
        &self.record.scales.sizes
    }

    /// Raises the limit on iterations that holds unless the user gives one.
    pub fn default_iterations(&mut self, limit: u64) {
        self.record.default_iterations = self.record.default_iterations.max(limit);
    }

    /// Says whether the method has itself shown that a stationary iterate is no saddle. If not, as
    /// at first, the driver looks for negative curvature and calls `begin` again a little way along it.
    pub fn vouch_for_curvature(&mut self, is_minimum: bool) {
        self.record.is_minimum = is_minimum;
    }

    /// Ends the run as infeasible, with the method's account of why.
    pub fn infeasible(&mut self, conflict: Conflict) -> Exit {
        self.record.conflict = Some(conflict);
        Exit::INFEASIBLE
    }
}

/// Turns the objective functions' gradients from the user's signs to the solvers', or back.
fn change_signs<F: Real>(description: &Description<F>, point: &mut Point<F>) {
    if description.goal.is_negated() {
        scale(-F::ONE, &mut point.jacobian.entries_mut()[..description.objectives * point.x.len()]);
    }
}

/// One counted call of the user's functions.
fn call<F: Real>(
    functions: impl FnOnce(&[F], &mut [F]) -> Result<(), Halt>,
    description: &Description<F>,
    x: &[F],
    values: &mut [F],
    evaluations: &mut u64,
    limit: u64,
) -> Flow {
    debug_assert!((0..x.len()).all(|j| description.lower[j] <= x[j] && x[j] <= description.upper[j]));
    if *evaluations >= limit {
        return Err(Exit(Reason::Ended(Status::EvaluationLimit)));
    }
    *evaluations += 1;
    functions(x, values)?;
    if description.goal.is_negated() {
        scale(-F::ONE, &mut values[..description.objectives]);
    }
    Ok(())
}

/// Fills in all that the description alone gives: the linear constraints, and a quadratic objective.
pub(super) fn evaluate_quadratic<F: Real>(description: &Description<F>, point: &mut Point<F>) {
    let (functions, linear) = point.values.split_at_mut(description.functions());
    description.linear.multiply(&point.x, linear);
    functions.fill(F::nan());
    match description.as_quadratic() {
        Some(quadratic) => {
            let gradient = point.jacobian.row_mut(0);
            quadratic.hessian.multiply(&point.x, gradient);
            functions[0] =
                quadratic.constant + dot(&quadratic.gradient, &point.x) + dot(gradient, &point.x) / F::of(2.0);
            axpy(F::ONE, &quadratic.gradient, gradient);
        }
        None => point.jacobian.entries_mut().fill(F::nan()),
    }
}

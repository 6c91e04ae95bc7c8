//! One iteration: Algorithm 18.3 of Nocedal and Wright (2006).

use serde::{Deserialize, Serialize};

use super::merit::Merit;
use super::quasi_newton::QuasiNewton;
use super::renewal::Renewal;
use crate::ad::Real;
use crate::linalg::norm_max;
use crate::parts::filter::Pair;
use crate::parts::scaling::Scaling;
use crate::run::{Flow, Run};
use crate::solution::Solution;
use crate::sqp::iterate::Iterate;
use crate::sqp::radius::Radius;
use crate::sqp::strategy::{Opening, Outcome, Strategy};

/// Beside scaled multipliers this large (ε^-1.25) the objective has no digit left.
fn runaway<F: Real>() -> F {
    F::by_precision(4.5e8, 3.7e19)
}

/// After a step that was cut to the first of these parts, multipliers of the second size are already a sign of that.
const CREEPING: (f64, f64) = (0.05, 1e8);

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(bound = "")]
pub struct LineSearchSqp<F: Real> {
    hessian: QuasiNewton<F>,
    merit: Merit<F>,
    renewal: Renewal<F>,
    may_renew: bool,
    /// Whether the problem has a Gauss-Newton matrix.
    pub is_fit: bool,
}

impl<F: Real> Strategy<F> for LineSearchSqp<F> {
    fn iterate(&mut self, at: &mut Iterate<F>, run: &mut Run<'_, F>) -> Flow<Outcome> {
        if !self.find_step(at, run) {
            return Ok(Outcome::Inconsistent);
        }
        if at.is_step_short() && run.infeasibility() <= F::ONE {
            at.show(run)?;
        }
        let outcome = self.merit.search(at, &mut self.hessian, run)?;
        if outcome.has_moved() {
            at.measure_secant(run);
            at.advance(run);
            at.show(run)?;
            self.update_hessian(at, run)?;
        }
        Ok(outcome)
    }

    fn reset(&mut self, at: &Iterate<F>, opening: Opening) {
        let (variables, rows) = (at.model.variables(), at.model.rows());
        self.hessian.reset(variables, rows);
        self.merit.reset(rows, F::of(opening.radius), opening.is_bold);
        // A minimax problem has one variable more, which has no curvature.
        self.renewal.is_gauss_newton = !opening.uses_hessian && self.is_fit;
        self.may_renew = (opening.uses_hessian || self.is_fit) && variables == at.current.x.len();
        if self.may_renew {
            self.renewal.reset(variables);
        }
    }

    fn warm_start(&mut self, at: &Iterate<F>, earlier: &Solution<F>, run: &Run<'_, F>) {
        self.hessian.import(&at.model, earlier, at.working_set(earlier, run));
    }

    /// The identity in the new units is better than a matrix that has had too few updates to forget the old one.
    fn convert(&mut self, at: &Iterate<F>, scaling: &Scaling<F>) -> bool {
        let has_learnt = self.hessian.updates > at.model.variables() as u64;
        if has_learnt {
            self.hessian.convert(&at.model, scaling);
            self.merit.reset(at.model.rows(), F::INFINITY, false);
        }
        has_learnt
    }

    fn suspend(&mut self, _: &Iterate<F>) -> Radius<F> {
        Radius(F::ONE)
    }

    fn accepts(&self, _: Pair<F>) -> bool {
        true
    }

    /// The matrix and the weights were built from the multipliers of constraints that could hardly be met.
    fn resume(&mut self, _: &Iterate<F>, _: Radius<F>) -> bool {
        false
    }
}

impl<F: Real> LineSearchSqp<F> {
    /// Solves the subproblem. False if the linearised constraints are inconsistent, or all but.
    fn find_step(&mut self, at: &mut Iterate<F>, run: &Run<'_, F>) -> bool {
        self.hessian.load(&at.model, run.interrupt);
        let is_solved = at.solve_subproblem(run, |at| {
            self.hessian.solve(&at.model, &mut at.bounds, true, &mut at.step, run.interrupt)
        });
        // Near a local minimum of the violation, the multipliers and the matrix feed each other's growth.
        let most = if self.merit.length < F::of(CREEPING.0) { F::of(CREEPING.1) } else { runaway() };
        if !is_solved || run.infeasibility() > F::ONE && norm_max(&at.step.multipliers) > most {
            return false;
        }
        at.take_multipliers(F::ONE);
        true
    }

    /// Lets the matrix learn from the last move, or from the second derivatives.
    fn update_hessian(&mut self, at: &Iterate<F>, run: &mut Run<'_, F>) -> Flow {
        let misfit = self.hessian.observe(&at.model, &at.secant);
        let is_due = self.may_renew && self.renewal.is_due(at.model.variables(), misfit);
        if !(is_due && self.renewal.attempt(at, &mut self.hessian, run)?) {
            self.hessian.update(at.step.multipliers[at.model.nonlinear.start..].iter().all(|&m| m == F::ZERO));
        }
        Ok(())
    }

    /// The part of the last step that was taken.
    pub fn step_length(&self) -> F {
        self.merit.length
    }

    pub fn clear_counts(&mut self) {
        (self.merit.corrections, self.renewal.count, self.hessian.updates) = (0, 0, 0);
    }

    pub fn corrections(&self) -> u64 {
        self.merit.corrections
    }

    pub fn renewals(&self) -> u64 {
        self.renewal.count
    }

    /// Leaves the matrix in the solution for a warm start, if it has learnt anything.
    pub fn export(&self, at: &Iterate<F>, solution: &mut Solution<F>) {
        self.hessian.export(&at.model, solution);
    }
}

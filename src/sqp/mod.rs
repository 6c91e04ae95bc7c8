//! Sequential quadratic programming. Each iteration solves
//!
//! ```text
//! minimise gᵀp + ½ pᵀHp   subject to the linearised constraints
//! ```
//!
//! and decides how much of the step to take. One loop serves two pairs of parts:
//!
//! | Hessian model | Subproblem | Acceptance | Authors |
//! |---|---|---|---|
//! | [damped BFGS](quasi_newton) | dual active set | [line search](line_search) | Han 1976, Powell 1978 |
//! | [exact](newton) | Fletcher's method | [filter and trust region](trust_region) | Fletcher and Leyffer 2002 |

mod filter;
mod iterate;
mod line_search;
mod linearisation;
mod newton;
mod quasi_newton;
mod recovery;
mod restoration;
mod scaling;
mod start;
mod trust_region;

use serde::{Deserialize, Serialize};

use self::iterate::{Attempt, Iterate};
use self::line_search::LineSearch;
use self::linearisation::Linearisation;
use self::newton::Newton;
use self::quasi_newton::QuasiNewton;
use self::recovery::Recovery;
use self::restoration::Restoration;
use self::trust_region::TrustRegion;
use crate::linalg::{norm_max, refill, scale};
use crate::problem::{Derivatives, Error};
use crate::run::{Flow, Optimizer, Progress, Run, Solution, Start, Steps, compile, require_dense};
use crate::scalar::Real;

/// The problem is scaled again once a variable is this many times its unit.
const OUTGROWN: f64 = 3e3;

/// The restoration phase goes on at least until only this part of the violation is left.
const RESTORED: f64 = 0.9;

/// Sequential quadratic programming, for any smooth problem.
///
/// With second derivatives it is the filter method of Fletcher and Leyffer; without, the method of Han
/// and Powell. It scales the problem itself, and keeps to the bounds and linear constraints throughout.
/// Its matrices are dense, which suits up to about a thousand variables.
///
/// Statistics: `corrections` (second-order), `restorations` (of feasibility) and `restarts`.
pub type Sqp = Optimizer<method::Options>;

/// The model of the Lagrangian's Hessian that [`Sqp`] uses.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Hessian {
    /// Whichever suits the problem, changing to the other if it stalls.
    #[default]
    Automatic,
    /// The problem's second derivatives, in a trust region with a filter.
    Exact,
    /// Damped BFGS updates from first derivatives, with a line search.
    Bfgs,
}

impl Sqp {
    /// Chooses the Hessian model. The default is [`Hessian::Automatic`].
    #[must_use]
    pub fn hessian(mut self, hessian: Hessian) -> Self {
        self.method.hessian = hessian;
        self
    }
}

mod method {
    use super::*;

    #[derive(Clone, Debug, Default, Serialize, Deserialize)]
    pub struct Options {
        pub(crate) hessian: Hessian,
    }

    #[derive(Clone, Debug, Default, Serialize, Deserialize)]
    #[serde(bound = "")]
    pub struct Memory<F: Real> {
        pub(super) at: Iterate<F>,
        /// The model in use, and whether the exact one may be.
        pub(super) hessian: Hessian,
        pub(super) may_be_exact: bool,
        pub(super) quasi_newton: QuasiNewton<F>,
        pub(super) line_search: LineSearch<F>,
        pub(super) newton: Newton<F>,
        pub(super) region: TrustRegion<F>,
        pub(super) restoration: Restoration<F>,
        pub(super) recovery: Recovery<F>,
    }
}
use method::Memory;
pub(crate) use method::Options as SqpOptions;

compile!(SqpOptions);

impl Steps for SqpOptions {
    const NAME: &'static str = "sqp";
    type Memory<F: Real> = Memory<F>;

    fn begin<F: Real>(&self, memory: &mut Memory<F>, run: &mut Run<'_, F>, start: Start<'_, F>) -> Flow {
        let description = run.description;
        (memory.line_search.corrections, memory.region.corrections, memory.restoration.count) = (0, 0, 0);
        memory.may_be_exact = description.derivatives == Derivatives::Second && self.hessian != Hessian::Bfgs;
        memory.recovery.reset(start.x, memory.may_be_exact && self.hessian == Hessian::Automatic);
        memory.hessian = if memory.may_be_exact { Hessian::Exact } else { Hessian::Bfgs };
        memory.quasi_newton.updates = 0;
        if self.hessian == Hessian::Exact && !memory.may_be_exact {
            let cause = "Hessian::Exact for a problem without second derivatives";
            return Err(Error::Unsuitable { solver: "Sqp", cause, instead: "Hessian::Bfgs" }.into());
        }
        let (variables, rows) = Linearisation::shape(description);
        let squares = if memory.may_be_exact || description.nonlinear > 0 { 8 } else { 3 };
        require_dense::<F>(variables.saturating_mul(squares * variables + 2 * (rows - description.linear.rows())))?;

        let at = &mut memory.at;
        at.current.reset(description, start.x);
        at.trial.reset(description, start.x);
        refill(&mut at.multipliers, at.current.values.len(), F::ZERO);
        start::settle(at, memory.quasi_newton.engine(), run)?;
        memory.prepare(run);
        if let Some(earlier) = start.earlier {
            memory.recall(earlier, run);
        }
        run.vouch_for_curvature(false);
        run.check(&memory.at.current, &memory.at.multipliers)
    }

    fn iterate<F: Real>(&self, memory: &mut Memory<F>, run: &mut Run<'_, F>) -> Flow {
        if memory.restoration.is_active {
            return memory.restore(run);
        }
        if !memory.solve_subproblem(run, false)? {
            return memory.recover(Attempt::Inconsistent, run);
        }
        if memory.step_is_short() {
            // The new multipliers may verify the point as it is.
            run.check(&memory.at.current, &memory.at.multipliers)?;
        }
        let attempt = memory.search(run)?;
        if matches!(attempt, Attempt::Inconsistent | Attempt::Failed) {
            return memory.recover(attempt, run);
        }
        memory.update_hessian(run);
        memory.at.advance(run);
        run.check(&memory.at.current, &memory.at.multipliers)?;
        if memory.at.model.magnitude > F::of(OUTGROWN) {
            memory.prepare(run);
        }
        if memory.recovery.is_crawling(run) {
            memory.change_course(run);
        }
        if memory.recovery.is_idling(attempt, run) { memory.recover(Attempt::Drifted, run) } else { Ok(()) }
    }

    fn columns<F: Real>(&self, memory: &Memory<F>, progress: &mut Progress) {
        let is_line_search = memory.hessian == Hessian::Bfgs && !memory.restoration.is_active;
        progress.column("radius", if is_line_search { f64::NAN } else { memory.region.radius.widen() });
        progress.column("length", if is_line_search { memory.line_search.length.widen() } else { f64::NAN });
        progress.column("restoring", f64::from(memory.restoration.is_active));
    }

    fn report<F: Real>(&self, memory: &Memory<F>, solution: &mut Solution<F>) {
        solution.count("corrections", memory.line_search.corrections + memory.region.corrections);
        solution.count("restorations", memory.restoration.count);
        solution.count("restarts", memory.recovery.restarts);
        if memory.hessian == Hessian::Bfgs && memory.quasi_newton.updates > 0 {
            memory.quasi_newton.export(&memory.at.model, &mut solution.metric);
        }
    }
}

impl<F: Real> Memory<F> {
    /// Scales the problem at the current point, and begins the models and acceptance tests afresh.
    fn prepare(&mut self, run: &Run<'_, F>) {
        self.at.rescale(self.hessian, std::mem::take(&mut self.recovery.has_stalled), run);
        let model = &self.at.model;
        if self.hessian == Hessian::Bfgs || self.recovery.may_change_model() {
            self.quasi_newton.reset(model.variables(), model.rows());
            self.line_search.reset(model.rows());
        }
        if self.may_be_exact || !model.nonlinear.is_empty() {
            self.newton.reset(model);
        }
        self.region.reset(model.violation);
        self.restoration.is_active = false;
        if self.at.multipliers[..run.description.objectives].iter().all(|&weight| weight == F::ZERO) {
            self.at.weigh_top_function(run.description);
        }
    }

    /// Takes over the multipliers, active set and Hessian estimate of an earlier solution.
    fn recall(&mut self, earlier: &Solution<F>, run: &Run<'_, F>) {
        let Iterate { model, multipliers, step, .. } = &mut self.at;
        run.multipliers_of(earlier, multipliers);
        model.scale(multipliers, &mut step.multipliers);
        let sign = if run.description.goal.is_negated() { -F::ONE } else { F::ONE };
        let bounds = (0..model.variables()).map(|j| earlier.bound_multipliers.get(j).map_or(F::ZERO, |&z| sign * z));
        let guess = bounds.chain(step.multipliers.iter().copied());
        if self.hessian == Hessian::Bfgs {
            self.quasi_newton.import(model, &earlier.metric);
            self.quasi_newton.engine().guess(guess);
        } else {
            self.newton.guess(guess);
        }
    }

    /// Finds the step and its multipliers. False if the linearised constraints are inconsistent.
    fn solve_subproblem(&mut self, run: &mut Run<'_, F>, was_again: bool) -> Flow<bool> {
        let at = &mut self.at;
        if self.hessian == Hessian::Exact {
            // Multipliers of nearly dependent rows would grow without bound through the Hessian that they make.
            let (largest, most) = (norm_max(&at.step.multipliers), F::by_precision(1e4, 1e7));
            if largest > most {
                scale(most / largest, &mut at.multipliers[run.description.objectives..]);
            }
            self.newton.load(at, F::ZERO, run)?;
        } else {
            self.quasi_newton.load(&at.model);
        }
        at.reset_bounds();
        let mut solve = |at: &mut Iterate<F>| match self.hessian {
            Hessian::Exact => self.region.propose(at, &mut self.newton),
            _ => self.quasi_newton.solve(&at.model, &mut at.bounds, true, &mut at.step),
        };
        if !solve(at) {
            // At a point that is feasible within the tolerance, it is enough not to get worse.
            at.reset_bounds();
            at.bounds.relax(0..at.model.rows(), F::ZERO);
            if run.infeasibility() > F::ONE || !solve(at) {
                return Ok(false);
            }
            at.step.relaxation = F::ZERO;
        }
        at.model.unscale(&at.step.multipliers, F::ONE, &mut at.multipliers);
        if self.hessian == Hessian::Exact && self.recovery.age == 0 && !at.model.nonlinear.is_empty() && !was_again {
            return self.solve_subproblem(run, true);
        }
        let is_inside = self.at.step.length() < self.region.radius;
        run.vouch_for_curvature(
            self.hessian == Hessian::Exact
                && is_inside
                && (self.recovery.age > 0 || self.at.model.nonlinear.is_empty()),
        );
        Ok(true)
    }

    fn step_is_short(&self) -> bool {
        self.at.step.length() <= F::by_precision(3e-2, 1e-4) * self.at.model.magnitude.max(F::ONE)
    }

    fn search(&mut self, run: &mut Run<'_, F>) -> Flow<Attempt> {
        if self.hessian == Hessian::Bfgs {
            return self.line_search.search(&mut self.at, &mut self.quasi_newton, run);
        }
        let attempt = self.region.search(&mut self.at, &mut self.newton, run)?;
        self.at.model.unscale(&self.at.step.multipliers, F::ONE, &mut self.at.multipliers);
        if !self.region.was_inside {
            run.vouch_for_curvature(false);
        }
        Ok(attempt)
    }

    fn update_hessian(&mut self, run: &Run<'_, F>) {
        if self.hessian == Hessian::Bfgs {
            self.at.measure_secant(run);
            self.quasi_newton.update(&self.at.secant);
        }
    }

    /// One iteration of the restoration phase.
    fn restore(&mut self, run: &mut Run<'_, F>) -> Flow {
        let Self { at, newton, region, restoration, .. } = self;
        run.vouch_for_curvature(false);
        if restoration.step(at, newton, region, self.may_be_exact, run)? == Attempt::Failed {
            return self.retry(run);
        }
        at.advance(run);
        at.multipliers.fill(F::ZERO);
        at.weigh_top_function(run.description);
        run.check(&at.current, &at.multipliers)?;

        let pair = (at.model.violation, at.model.objective);
        let has_gained = pair.0 <= F::of(RESTORED) * restoration.first_violation;
        if run.infeasibility() <= F::ONE || restoration.was_consistent && has_gained && region.filter.accepts(pair) {
            restoration.is_active = false;
            if !region.filter.accepts(pair) {
                region.reset_filter(pair.0);
            }
            if self.hessian == Hessian::Bfgs {
                self.prepare(run);
            }
        }
        Ok(())
    }
}

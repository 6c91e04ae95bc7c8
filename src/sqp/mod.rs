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
//!
//! Where there are second derivatives, they also [renew](renewal) the BFGS matrix from time to time.

mod filter;
mod iterate;
mod line_search;
mod linearisation;
mod memory;
mod newton;
mod quasi_newton;
mod recovery;
mod renewal;
mod restoration;
mod scaling;
mod start;
mod trust_region;

use serde::{Deserialize, Serialize};

use self::iterate::Attempt;
use self::linearisation::Linearisation;
use self::memory::Memory;
use crate::ad::Real;
use crate::linalg::refill;
use crate::problem::{Derivatives, Description, Error};
use crate::run::{Flow, Optimizer, Progress, Run, Start, Steps, compile};
use crate::solution::Solution;

/// Above this many variables, a factorisation in each iteration costs more than second derivatives save.
const EXACT_UP_TO: usize = 400;

/// The problem is scaled again once a variable, or the slope of a constraint, is this many times its unit.
const OUTGROWN: f64 = 3e3;

/// Sequential quadratic programming, for any smooth problem.
///
/// With the exact [`Hessian`] it is the filter method of Fletcher and Leyffer; with BFGS, the method of Han
/// and Powell. It scales the problem itself, and keeps to the bounds and linear constraints throughout.
/// Its matrices are dense, which suits up to about a thousand variables.
///
/// Statistics: `corrections` (second-order), `renewals` (of the BFGS matrix, from the Hessian), `restorations`
/// (of feasibility) and `restarts`.
pub type Sqp = Optimizer<options::Options>;

/// The model of the Lagrangian's Hessian that [`Sqp`] uses.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Hessian {
    /// Whichever suits the problem, changing to the other if it stalls. Second derivatives, if there are any,
    /// also renew the BFGS matrix.
    #[default]
    Automatic,
    /// The problem's second derivatives, in a trust region with a filter.
    Exact,
    /// Damped BFGS updates from first derivatives, with a line search.
    Bfgs,
}

impl Hessian {
    /// The model to begin with. Second derivatives save about two evaluations in three. That pays for a
    /// factorisation in each iteration if the functions are interpreted, as a model file's are. Compiled
    /// ones are so quick that BFGS, with its renewals, is faster at every size.
    fn first<F: Real>(self, description: &Description<F>) -> Self {
        let has_hessian = description.derivatives == Derivatives::Second;
        match self {
            Self::Automatic if has_hessian && description.is_interpreted && description.variables() <= EXACT_UP_TO => {
                Self::Exact
            }
            Self::Automatic => Self::Bfgs,
            chosen => chosen,
        }
    }
}

impl Sqp {
    /// Chooses the Hessian model. The default is [`Hessian::Automatic`].
    #[must_use]
    pub fn hessian(mut self, hessian: Hessian) -> Self {
        self.method.hessian = hessian;
        self
    }
}

pub(crate) use options::Options as SqpOptions;

mod options {
    #[derive(Clone, Debug, Default, serde::Serialize, serde::Deserialize)]
    pub struct Options {
        pub(super) hessian: super::Hessian,
    }
}

compile!(SqpOptions);

impl Steps for SqpOptions {
    const NAME: &'static str = "sqp";
    type Memory<F: Real> = Memory<F>;

    fn begin<F: Real>(&self, memory: &mut Memory<F>, run: &mut Run<'_, F>, start: Start<'_, F>) -> Flow {
        let description = run.description;
        (memory.line_search.corrections, memory.region.corrections, memory.restoration.count) = (0, 0, 0);
        memory.may_be_exact = description.derivatives == Derivatives::Second && self.hessian != Hessian::Bfgs;
        memory.recovery.reset(start.x, memory.may_be_exact && self.hessian == Hessian::Automatic);
        memory.hessian = self.hessian.first(description);
        (memory.quasi_newton.updates, memory.renewal.count) = (0, 0);
        if self.hessian == Hessian::Exact && !memory.may_be_exact {
            let cause = "Hessian::Exact for a problem without second derivatives";
            return Err(Error::Unsuitable { solver: "Sqp", cause, instead: "Hessian::Bfgs" }.into());
        }
        let (variables, rows) = Linearisation::shape(description);
        let squares = if memory.may_be_exact || description.nonlinear > 0 { 8 } else { 3 };
        Error::check_room(
            description,
            variables.saturating_mul(squares * variables + 2 * (rows - description.linear.rows())),
        )?;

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
        if !memory.solve_subproblem(run)? {
            return memory.recover(Attempt::Inconsistent, run);
        }
        if memory.may_be_verified(run) {
            run.check(&memory.at.current, &memory.at.multipliers)?;
        }
        let attempt = memory.search(run)?;
        if matches!(attempt, Attempt::Inconsistent | Attempt::Failed) {
            return memory.recover(attempt, run);
        }
        memory.advance(run);
        run.check(&memory.at.current, &memory.at.multipliers)?;
        memory.update_hessian(run)?;
        if memory.at.model.magnitude.max(memory.at.model.steepest) > F::of(OUTGROWN) {
            memory.prepare(run);
        }
        if memory.recovery.is_crawling(memory.hessian, run) {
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
        solution.count("renewals", memory.renewal.count);
        solution.count("restarts", memory.recovery.restarts);
        if memory.hessian == Hessian::Bfgs && memory.quasi_newton.updates > 0 {
            memory.quasi_newton.export(&memory.at.model, &mut solution.metric);
        }
    }
}

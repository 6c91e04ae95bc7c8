//! Decides what runs next: a strategy, the restoration phase, or a remedy.

use serde::{Deserialize, Serialize};

use super::iterate::Iterate;
use super::line_search::LineSearchSqp;
use super::linearisation::Linearisation;
use super::recovery::{Recovery, Relocation};
use super::restoration::Restoration;
use super::strategy::{Kind, Opening, Outcome, Strategy};
use super::trust_region::TrustRegionSqp;
use crate::ad::Real;
use crate::optimality::nearly;
use crate::parts::start::{Slopes, find_start, perturb};
use crate::problem::Error;
use crate::qp::projection::Projection;
use crate::run::{Exit, Flow, Progress, Run, Start};
use crate::solution::{Solution, Status};

/// The problem is scaled again once a variable, or the slope of a constraint, is this many times its unit.
const OUTGROWN: f64 = 3e3;

/// The sum of violations is worth minimising only if no constraint has grown this many times steeper since it was scaled.
const STALE: f64 = 30.0;

/// What the options and the problem allow.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Plan {
    pub first: Kind,
    pub uses_hessian: bool,
    /// Whether the other strategy may take over.
    pub may_switch: bool,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(bound = "")]
struct Strategies<F: Real> {
    active: Kind,
    line_search: LineSearchSqp<F>,
    trust_region: TrustRegionSqp<F>,
}

impl<F: Real> Strategies<F> {
    fn get(&mut self) -> &mut dyn Strategy<F> {
        match self.active {
            Kind::LineSearch => &mut self.line_search,
            Kind::TrustRegion => &mut self.trust_region,
        }
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Supervisor<F: Real> {
    plan: Plan,
    at: Iterate<F>,
    strategies: Strategies<F>,
    restoration: Restoration<F>,
    recovery: Recovery<F>,
    #[serde(skip)]
    projection: Projection<F>,
}

impl<F: Real> Supervisor<F> {
    pub fn begin(&mut self, plan: Plan, run: &mut Run<'_, F>, start: Start<'_, F>) -> Flow {
        let description = run.description;
        (self.plan, self.strategies.active) = (plan, plan.first);
        self.strategies.line_search.clear_counts();
        (self.strategies.trust_region.corrections, self.restoration.count) = (0, 0);
        self.recovery.reset(start.x, plan.may_switch);
        let (variables, rows) = Linearisation::shape(description);
        let squares = if plan.uses_hessian || description.nonlinear > 0 { 8 } else { 3 };
        let curved_rows = rows - description.linear.rows();
        Error::check_room(description, variables.saturating_mul(squares * variables + 2 * curved_rows))?;

        self.at.reset(description, start.x);
        self.find_start(run)?;
        self.set_out(Opening::default(), false, run);
        self.restoration.reserve(&self.at.model);
        if let Some(earlier) = start.earlier {
            self.at.import_multipliers(earlier, run);
            self.strategies.get().warm_start(&self.at, earlier, run);
        }
        run.vouch_for_curvature(false);
        self.at.show(run)
    }

    pub fn iterate(&mut self, run: &mut Run<'_, F>) -> Flow {
        if self.restoration.is_active {
            return self.restore(run);
        }
        let outcome = self.strategies.get().iterate(&mut self.at, run)?;
        if !outcome.has_moved() {
            let is_infeasible = run.infeasibility() > F::ONE && self.at.model.violation > F::ZERO;
            return if is_infeasible { self.begin_restoration(run) } else { self.after_stall(run) };
        }
        if self.at.model.magnitude.max(self.at.model.steepest) > F::of(OUTGROWN) {
            self.set_out(Opening::default(), false, run);
        }
        self.watch_progress(outcome, run)
    }

    fn watch_progress(&mut self, outcome: Outcome, run: &mut Run<'_, F>) -> Flow {
        if self.recovery.is_turn_over(self.strategies.active, run) {
            self.restart(self.strategies.active.other(), run);
        }
        if self.recovery.is_idling(outcome, run) { self.after_stall(run) } else { Ok(()) }
    }

    fn begin_restoration(&mut self, run: &Run<'_, F>) -> Flow {
        if self.at.model.steepest > F::of(STALE) {
            self.set_out(Opening::default(), false, run);
        }
        let radius = self.strategies.get().suspend(&self.at);
        self.restoration.begin(&mut self.at, radius, self.plan.uses_hessian);
        Ok(())
    }

    /// One iteration of the restoration phase.
    fn restore(&mut self, run: &mut Run<'_, F>) -> Flow {
        let Self { at, restoration, strategies, .. } = self;
        if !restoration.iterate(at, run)? {
            return self.after_least_violation(run);
        }
        if run.infeasibility() <= F::ONE || restoration.has_succeeded(at) && strategies.get().accepts(at.model.pair()) {
            restoration.is_active = false;
            if !strategies.get().resume(at, restoration.radius) {
                self.set_out(Opening::default(), false, run);
            }
        } else if restoration.is_slow() && self.recovery.may_interrupt() {
            // The line search, which needs no trust region, often does better.
            self.switch_to(Kind::LineSearch);
            self.set_out(Opening::default(), false, run);
        }
        Ok(())
    }

    /// After the steps have ceased, at a point that restoration cannot improve.
    fn after_stall(&mut self, run: &mut Run<'_, F>) -> Flow {
        let active = self.strategies.active;
        run.vouch_for_curvature(false);
        // A line search stalls on the floor of a narrow valley, where rounding could pass for the cause.
        if self.recovery.is_opening(active) {
            self.restart(active.other(), run);
            return Ok(());
        }
        run.try_to_conclude(&self.at.current, &self.at.multipliers)?;
        if let Some(next) = self.recovery.after_stall(self.at.current.objective(run.description), active, run) {
            self.switch_to(next);
            self.set_out(Opening { is_bold: self.recovery.calls_for_boldness(run), ..Opening::default() }, true, run);
            return Ok(());
        }
        while let Some(relocation) = self.recovery.next_sidestep(active, run) {
            if self.relocate(relocation, run)? {
                return Ok(());
            }
        }
        Err(run.give_up())
    }

    /// After the restoration phase has reached a local minimum of the violation.
    fn after_least_violation(&mut self, run: &mut Run<'_, F>) -> Flow {
        self.restoration.is_active = false;
        if run.infeasibility() <= nearly() {
            return self.after_stall(run);
        }
        while let Some(relocation) = self.recovery.next_retry(self.strategies.active) {
            if self.relocate(relocation, run)? {
                return Ok(());
            }
        }
        Err(if run.best_feasible().is_some() { Exit::STALLED } else { Exit::INFEASIBLE })
    }

    /// Begins again elsewhere. False if the functions are not finite there.
    fn relocate(&mut self, to: Relocation, run: &mut Run<'_, F>) -> Flow<bool> {
        self.recovery.go_to(to.anchor, run, &mut self.at.current.x);
        perturb(run.description, run.sizes(), (F::of(to.distance), to.seed), &mut self.at.current.x);
        match self.find_start(run) {
            Err(exit) if exit.status() == Some(Status::NotFinite) => return Ok(false),
            result => result?,
        }
        self.at.multipliers.fill(F::ZERO);
        self.switch_to(to.strategy);
        let is_bold = self.recovery.calls_for_boldness(run);
        self.set_out(Opening { is_cautious: true, is_bold, ..Opening::default() }, false, run);
        run.vouch_for_curvature(false);
        self.at.show(run).map(|()| true)
    }

    fn find_start(&mut self, run: &mut Run<'_, F>) -> Flow {
        let Self { at: Iterate { current, trial, .. }, projection, .. } = self;
        find_start(run, (current, &mut trial.x), (&[], Slopes::Usable), &mut |run, point| projection.apply(run, point))
    }

    /// Begins again where it is.
    fn restart(&mut self, strategy: Kind, run: &Run<'_, F>) {
        self.switch_to(strategy);
        self.set_out(Opening { is_bold: self.recovery.calls_for_boldness(run), ..Opening::default() }, false, run);
    }

    /// Counts a restart, which is with this strategy if there is a choice.
    fn switch_to(&mut self, strategy: Kind) {
        self.recovery.note_restart();
        if self.plan.may_switch {
            self.strategies.active = strategy;
        }
    }

    /// Scales the problem at the current point, and resets the strategy.
    fn set_out(&mut self, opening: Opening, has_stalled: bool, run: &Run<'_, F>) {
        self.at.rescale(self.strategies.active, has_stalled, run);
        self.strategies.get().reset(&self.at, Opening { uses_hessian: self.plan.uses_hessian, ..opening });
        self.restoration.is_active = false;
    }

    pub fn columns(&self, progress: &mut Progress) {
        let Strategies { active, line_search, trust_region } = &self.strategies;
        let (radius, length) = match active {
            _ if self.restoration.is_active => (self.restoration.radius.0, F::nan()),
            Kind::TrustRegion => (trust_region.radius.0, F::nan()),
            Kind::LineSearch => (F::nan(), line_search.step_length()),
        };
        progress.column("radius", radius.widen());
        progress.column("length", length.widen());
        progress.column("restoring", f64::from(self.restoration.is_active));
    }

    pub fn report(&self, solution: &mut Solution<F>) {
        let Strategies { active, line_search, trust_region } = &self.strategies;
        solution.count("corrections", line_search.corrections() + trust_region.corrections);
        solution.count("restorations", self.restoration.count);
        solution.count("renewals", line_search.renewals());
        solution.count("restarts", self.recovery.restarts);
        if *active == Kind::LineSearch {
            line_search.export(&self.at, solution);
        }
    }
}

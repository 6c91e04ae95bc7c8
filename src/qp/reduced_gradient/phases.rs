//! The phases of a run: the changes of phase, the renewal of the factors, and its end.

use serde::{Deserialize, Serialize};

use super::cone::Saddle;
use super::copositive::Finding;
use super::crash::Crash;
use super::direction::Direction;
use super::feasibility::{Feasibility, Progress};
use super::iterate::Iterate;
use super::line_search::LineSearch;
use super::model::Model;
use super::objective::Objective;
use super::ratio::Expand;
use super::subspace::Subspace;
use crate::ad::Real;
use crate::linalg::{dot, dot_abs, norm_max};
use crate::qp::smooth_units::Evidence;
use crate::run::{Exit, Flow, Run};

/// The most steps between two computations of the iterate from scratch, and of the pricing tolerance.
const REFRESH_PERIOD: usize = 500;
const TOLERANCE_PERIOD: u64 = 32;

/// Within phase 2, a violation of this many tolerances sends the run back to phase 1.
const GROSS: f64 = 100.0;

/// How often the optimality check may fail before the run ends, and how much each failure tightens a tolerance.
const MOST_ATTEMPTS: u32 = 5;
const TIGHTENING: f64 = 0.05;
const WIDENING: f64 = 2.0;

/// How many times running the factors may be in doubt.
const MOST_DOUBTS: u32 = 50;

/// If the objective is not finite at the first feasible point, the bounds are narrowed by these shares in turn.
const MARGINS: [f64; 4] = [1e-1, 1e-3, 1e-5, 1e-7];

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Phase {
    #[default]
    Feasibility,
    Optimality,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Counts {
    pub phase_1: u64,
    /// The steps of phase 2: in all, and since the iterate and the reduced Hessian were last computed.
    pub steps: u64,
    pub since_refresh: usize,
    pub since_gathering: usize,
    /// The steps running that have ended at the subspace's minimum, and that have not lowered the objective.
    pub minimisations: u32,
    pub idle: usize,
    pub(super) attempts: u32,
    pub(super) doubts: u32,
    /// The margins tried.
    pub(super) retreats: usize,
}

impl Counts {
    pub fn count_step(&mut self, is_blocked: bool) {
        self.steps += 1;
        self.since_refresh += 1;
        self.since_gathering += 1;
        self.minimisations = if is_blocked { 0 } else { self.minimisations + 1 };
    }
}

/// All that the method carries from one iteration to the next.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Memory<F: Real> {
    pub(super) model: Model<F>,
    pub(super) space: Subspace<F>,
    pub(super) iterate: Iterate<F>,
    pub(super) direction: Direction<F>,
    pub(super) objective: Objective<F>,
    pub(super) expand: Expand<F>,
    pub(super) line_search: LineSearch<F>,
    #[serde(skip)]
    pub(super) saddle: Saddle<F>,
    feasibility: Feasibility<F>,
    #[serde(skip)]
    pub(super) crash: Crash<F>,
    pub(super) phase: Phase,
    pub(super) counts: Counts,
    /// The reduced gradient before a step.
    pub(super) slopes: Vec<F>,
    /// Reduced costs count as zero below this share of their terms.
    pub(super) cost_share: F,
    /// Twice the lowest quadratic objective at a refresh, without its constant.
    lowest: F,
    /// Whether the factors must be renewed before the next step.
    pub(super) is_doubtful: bool,
    /// Whether the bounds are narrowed.
    pub(super) is_retreating: bool,
    /// The variables' units, unless the model chooses them, and what a smooth objective has shown of better ones.
    pub(super) units: Vec<F>,
    pub(super) evidence: Evidence<F>,
    /// Whether the method is to begin again in new `units`, and how often it has.
    pub(super) has_new_units: bool,
    pub(super) rescalings: u32,
}

impl<F: Real> Memory<F> {
    pub(super) fn needs_refreshing(&self) -> bool {
        let is_due = self.space.basis.lu.is_stale() || self.counts.since_refresh >= REFRESH_PERIOD;
        is_due || self.is_doubtful || self.expand.is_spent()
    }

    /// Whether nothing has been updated since it was computed from scratch.
    pub(super) fn is_fresh(&self) -> bool {
        self.space.basis.lu.updates() == 0 && self.counts.since_refresh == 0
    }

    /// Factorises `B` again, and computes afresh what steps have only updated.
    pub(super) fn refresh(&mut self, run: &mut Run<'_, F>) -> Flow {
        let is_intact = self.renew_factors(self.expand.is_spent())?;
        match self.phase {
            Phase::Feasibility if is_intact => self.measure_violations(),
            Phase::Optimality if is_intact && self.is_feasible(F::of(GROSS)) => {
                self.renew_costs();
                self.watch_progress();
            }
            _ => self.choose_phase(run, F::of(GROSS))?,
        }
        Ok(())
    }

    /// One pivot of phase 1.
    pub(super) fn approach_feasibility(&mut self, run: &mut Run<'_, F>) -> Flow {
        let progress = self.feasibility.step(&self.model, &mut self.space.basis, &mut self.iterate);
        self.counts.phase_1 += 1;
        run.visit_scaled(&self.iterate.x, &self.model.scales);
        match progress {
            Progress::Pivoted | Progress::Doubtful => self.note_doubt(run, progress == Progress::Doubtful),
            Progress::Feasible => self.begin_phase_2(run),
            Progress::Stuck(..) if self.is_retreating => self.retreat(run),
            Progress::Stuck(position, violation) => {
                self.relax_or_refute(run, self.space.basis.basic[position] as usize, violation)
            }
        }
    }

    /// The nonbasic variable to release, if any can lower the objective.
    pub(super) fn price(&mut self) -> Option<usize> {
        let Self { model, space: Subspace { basis, pricing, .. }, iterate, .. } = self;
        let is_due = self.counts.steps < 4 || self.counts.steps.is_multiple_of(TOLERANCE_PERIOD);
        if !is_due && let Some(entering) = pricing.choose(basis, &iterate.reduced) {
            return Some(entering);
        }
        pricing.set_tolerance(model, basis, iterate, self.cost_share);
        pricing.choose(basis, &iterate.reduced)
    }

    /// Notes whether a pivot was refused, which has the factors renewed, but not for ever.
    pub(super) fn note_doubt(&mut self, run: &mut Run<'_, F>, is_doubtful: bool) -> Flow {
        self.is_doubtful |= is_doubtful;
        self.counts.doubts = if is_doubtful { self.counts.doubts + 1 } else { 0 };
        if self.counts.doubts > MOST_DOUBTS { Err(self.give_up(run)) } else { Ok(()) }
    }

    /// Forms the superbasic set and the reduced Hessian anew.
    pub(super) fn gather(&mut self, run: &mut Run<'_, F>) -> Flow {
        let is_repeated = self.counts.since_gathering == 0;
        if self.model.is_quadratic {
            self.space.gather(&self.model, &self.iterate.x, &mut self.direction);
        } else {
            self.space.gather_unknown(&self.model, &self.iterate);
        }
        (self.counts.since_gathering, self.counts.minimisations) = (0, 0);
        self.counts.doubts += u32::from(is_repeated);
        if self.counts.doubts > MOST_DOUBTS { Err(self.give_up(run)) } else { Ok(()) }
    }

    /// No variable can lower the objective: cleans the iterate and has it checked. If it fails, the run
    /// goes on with tighter tolerances.
    pub(super) fn finish(&mut self, run: &mut Run<'_, F>) -> Flow {
        let Self { model, space: Subspace { basis, .. }, iterate, objective, .. } = self;
        iterate.snap(model, basis);
        iterate.correct_basics(model, basis);
        // Tiny values may be meant, so every other attempt keeps them.
        if model.is_quadratic && self.counts.attempts.is_multiple_of(2) {
            iterate.zero_rounding_errors(model);
        }
        if objective.follow(run, model, &iterate.x)? == Some(false) {
            return Err(Exit::STALLED);
        }
        objective.write_gradient(model, &mut iterate.gradient);
        iterate.find_reduced_costs(model, basis);
        iterate.correct_reduced_costs(model, basis);
        objective.take_multipliers(model, iterate);
        let finding = if model.is_quadratic { self.leave_saddle(run)? } else { Finding::Copositive };
        if finding == Finding::Way {
            return self.resume(run);
        }
        let Objective { point, multipliers, .. } = &self.objective;
        let verdict = match self.counts.attempts {
            MOST_ATTEMPTS.. => Err(run.conclude(point, multipliers)),
            _ => run.try_to_conclude(point, multipliers),
        };
        let is_unproven = |exit: &Exit| finding == Finding::Undecided && exit.is_optimal();
        verdict.map_err(|exit| if is_unproven(&exit) { Exit::NONCONVEX } else { exit })?;
        self.review_units(run, true);
        if self.has_new_units {
            return Ok(());
        }
        self.counts.attempts += 1;
        self.counts.idle = 0;
        if run.infeasibility() > F::ONE {
            // A tolerance may be far too wide, if the bounds have misled the scaling.
            let violation = self.iterate.violation(&self.model, &self.space.basis);
            let least = if violation > F::ZERO { violation } else { F::INFINITY };
            self.expand.tolerance = F::of(TIGHTENING) * self.expand.tolerance.min(least);
            self.model.load_bounds(run.description);
        } else {
            self.cost_share *= F::of(TIGHTENING);
        }
        self.resume(run)
    }

    /// Goes on from the iterate with everything computed afresh.
    pub(super) fn resume(&mut self, run: &mut Run<'_, F>) -> Flow {
        self.renew_factors(true)?;
        self.choose_phase(run, F::ONE)
    }

    fn give_up(&mut self, run: &mut Run<'_, F>) -> Exit {
        if self.phase == Phase::Feasibility {
            return Exit::STALLED;
        }
        (self.counts.attempts, self.counts.doubts) = (MOST_ATTEMPTS, 0);
        self.finish(run).err().unwrap_or(Exit::STALLED)
    }

    /// Factorises `B` and solves for the basic variables. False if `B` had to be changed.
    pub(super) fn renew_factors(&mut self, snaps: bool) -> Flow<bool> {
        let Self { model, space: Subspace { basis, .. }, iterate, .. } = self;
        let is_intact = basis.factorise(model, &iterate.x)?;
        if snaps {
            iterate.snap(model, basis);
            self.expand.restart();
        }
        iterate.correct_basics(model, basis);
        (self.is_doubtful, self.counts.since_refresh) = (false, 0);
        Ok(is_intact)
    }

    fn renew_costs(&mut self) {
        let Self { model, space: Subspace { basis, pricing, .. }, iterate, .. } = self;
        if model.is_quadratic {
            iterate.find_gradient(model);
        }
        iterate.find_reduced_costs(model, basis);
        pricing.set_tolerance(model, basis, iterate, self.cost_share);
    }

    /// Steps that chase rounding errors in the reduced costs could go on for ever, so each period
    /// that leaves a quadratic objective no lower widens their tolerance. The check may narrow it again.
    fn watch_progress(&mut self) {
        let Iterate { x, gradient, .. } = &self.iterate;
        if self.model.is_quadratic {
            let value = dot(&self.model.cost, &x[..self.model.structurals]) + dot(gradient, x);
            if value >= self.lowest - F::of(16.0) * F::EPSILON * dot_abs(gradient, x)
                && self.cost_share < F::by_precision(1e-4, 1e-8)
            {
                self.cost_share *= F::of(WIDENING);
            }
            self.lowest = self.lowest.min(value);
        }
    }

    /// Whether the violations are within so many tolerances, or within the rounding of the largest variable.
    fn is_feasible(&self, tolerances: F) -> bool {
        let rounding = (tolerances - F::ONE) * F::EPSILON * norm_max(&self.iterate.x);
        self.iterate.violation(&self.model, &self.space.basis) <= tolerances * self.expand.tolerance + rounding
    }

    fn measure_violations(&mut self) {
        let tolerance = F::of(0.5) * self.expand.tolerance;
        self.feasibility.measure(&self.model, &self.space.basis, &self.iterate.x, tolerance);
    }

    pub(super) fn choose_phase(&mut self, run: &mut Run<'_, F>, tolerances: F) -> Flow {
        if self.is_feasible(tolerances) {
            return self.begin_phase_2(run);
        }
        self.phase = Phase::Feasibility;
        self.space.basis.dismiss_superbasics(&self.model, &self.iterate.x);
        self.renew_costs();
        self.feasibility.begin(&self.space.basis, &mut self.iterate);
        self.measure_violations();
        Ok(())
    }

    fn begin_phase_2(&mut self, run: &mut Run<'_, F>) -> Flow {
        let Self { model, space, iterate, objective, .. } = self;
        if std::mem::take(&mut self.is_retreating) {
            model.load_bounds(run.description);
            space.basis.release_from_bounds(model, &iterate.x);
        }
        self.phase = Phase::Optimality;
        if !model.is_quadratic {
            if objective.follow(run, model, &iterate.x)? == Some(false) {
                return self.retreat(run);
            }
            objective.write_gradient(model, &mut iterate.gradient);
            self.evidence.note(&objective.point);
        }
        space.pricing.reset(&space.basis);
        self.lowest = F::max_value();
        self.renew_costs();
        if !self.model.is_quadratic {
            self.objective.take_multipliers(&self.model, &self.iterate);
            run.check(&self.objective.point, &self.objective.multipliers)?;
        }
        self.gather(run)
    }

    /// Looks for a feasible point away from the bounds, where objectives such as `x log x` are not finite.
    fn retreat(&mut self, run: &mut Run<'_, F>) -> Flow {
        let Some(&margin) = MARGINS.get(self.counts.retreats) else { return Err(Exit::NOT_FINITE) };
        self.counts.retreats += 1;
        self.is_retreating = true;
        self.model.load_bounds(run.description);
        self.model.narrow(F::of(margin));
        self.resume(run)
    }

    /// Ends the run if the basis's row proves that a bound cannot be reached. If it is missed by no more than
    /// is allowed, or than rounding explains, the bound is moved instead.
    fn relax_or_refute(&mut self, run: &mut Run<'_, F>, stuck: usize, violation: F) -> Flow {
        let Self { model, space: Subspace { basis, .. }, iterate: Iterate { x, .. }, .. } = self;
        // Once the check has refused a point, nothing is allowed.
        let allowed = if self.counts.attempts == 0 { F::of(0.5) * run.tolerances.feasibility } else { F::ZERO };
        if violation > allowed * x[stuck].abs().max(magnitude(model, x)) {
            let (n, sign) = (model.structurals, (x[stuck] - model.lower[stuck]).signum());
            let (mut point, mut farkas) = (vec![F::ZERO; n], vec![F::ZERO; model.constraints()]);
            model.unscale(x, &mut point);
            basis.work.for_each(|i, weight| farkas[i] = sign * weight / model.scales[n + i]);
            run.certify_infeasible(&point, &farkas)?;
        }
        (model.lower[stuck], model.upper[stuck]) = (model.lower[stuck].min(x[stuck]), model.upper[stuck].max(x[stuck]));
        self.measure_violations();
        Ok(())
    }

    /// Ends the run if the direction, which no bound blocks, proves the problem unbounded.
    pub(super) fn certify_unbounded(&self, run: &mut Run<'_, F>) -> Flow {
        let (model, n) = (&self.model, self.model.structurals);
        let (mut point, mut ray) = (vec![F::ZERO; n], vec![F::ZERO; n]);
        model.unscale(&self.iterate.x, &mut point);
        let moves = self.direction.moves.iter().map(|&(j, rate)| (j as usize, rate));
        moves.filter(|&(j, _)| j < n).for_each(|(j, rate)| ray[j] = rate * model.scales[j]);
        run.certify_unbounded(&point, &ray)
    }
}

/// 1, or less if every variable and bound is smaller.
pub(super) fn magnitude<F: Real>(model: &Model<F>, x: &[F]) -> F {
    let mut largest = F::ZERO;
    for size in model.lower.iter().chain(&model.upper).chain(x).map(|value| value.abs()).filter(|size| size.is_finite())
    {
        largest = largest.max(size);
        if largest >= F::ONE {
            return F::ONE;
        }
    }
    if largest.is_normal() { largest } else { F::ONE }
}

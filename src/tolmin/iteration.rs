//! The main loop. Iterations at one tolerance form a *stage*; when a stage can gain no more, the
//! tolerance is reduced. Powell's method ends with the last stage. Ours ends only when the optimality
//! check passes, so after the last stage it begins again, with a fresh metric, for as long as that helps.

use serde::{Deserialize, Serialize};

use super::feasibility::Feasibility;
use super::options::Options;
use super::polytope::{last_bits, rounding};
use super::update::Scaling;
use super::walk::Walk;
use crate::ad::Real;
use crate::linalg::norm_max;
use crate::problem::{Description, Error, Form};
use crate::problem::{Interrupt, Point};
use crate::qp::projection::Projection;
use crate::qp::smooth_units::Evidence;
use crate::run::{Flow, Progress, Run, Start, Steps, compile};
use crate::solution::Solution;

/// The tolerance is too coarse when this part of the gain from closing the gaps exceeds a step's.
const COARSE: f64 = 0.1;

/// A stage ends after this many steps in a row that lower neither the objective nor the residual.
const MOST_IDLE_STEPS: u32 = 20;

/// The default limit on iterations, and what each constraint adds: a step meets at most one.
const ITERATIONS: (u64, u64) = (3000, 50);

/// All that one iteration hands to the next.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Memory<F: Real> {
    pub(super) walk: Walk<F>,
    pub(super) feasibility: Feasibility<F>,
    pub(super) scaling: Scaling<F>,
    /// The iterate, the latest trial and the best trial, in the user's units.
    pub(super) current: Point<F>,
    pub(super) trial: Point<F>,
    pub(super) best: Point<F>,
    /// The gradients at the iterate and at a trial, in the solver's units.
    pub(super) gradient: Vec<F>,
    pub(super) other_gradient: Vec<F>,
    /// The units that the variables should have, which the walk takes up when it is reset.
    pub(super) units: Vec<F>,
    pub(super) evidence: Evidence<F>,
    #[serde(skip)]
    pub(super) projection: Projection<F>,
    pub(super) stage: Stage<F>,
    /// The objective when the metric was last started afresh, unless it never was.
    pub(super) restarted_at: Option<F>,
    /// 0 if that restart had units from the slopes, so that another may help even if it gains nothing.
    pub(super) futile_restarts: u32,
    pub(super) counts: Counts,
    multipliers: Vec<F>,
}

/// How the present stage is going.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Stage<F> {
    /// The fall in the objective at the last step, unless there has been none.
    pub last_fall: Option<F>,
    /// Whether a step onto the active faces has fallen short.
    must_keep_gaps: bool,
    /// The least objective and residual so far, and the number of steps since either fell.
    least: Option<(F, F)>,
    idle_steps: u32,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Counts {
    pub stages: u64,
    pub restarts: u64,
    pub skipped_updates: u64,
}

impl Steps for Options {
    const NAME: &'static str = "tolmin";
    const FORM: Form = Form::Linear;
    type Memory<F: Real> = Memory<F>;

    fn begin<F: Real>(&self, memory: &mut Memory<F>, run: &mut Run<'_, F>, start: Start<'_, F>) -> Flow {
        (memory.counts, memory.restarted_at) = (Counts { stages: 1, ..Counts::default() }, None);
        // Observers and the result must not see the last problem's figures if the start is cut short.
        (memory.scaling, memory.walk.nearness.tolerance) = (Scaling::default(), F::of(self.first_nearness));
        memory.futile_restarts = 0;
        self.validate(run.description)?;
        let constraints = (start.x.len() + run.description.constraints()) as u64;
        run.default_iterations(ITERATIONS.0 + ITERATIONS.1 * constraints);
        memory.start(run, start, F::of(self.first_nearness))?;
        self.choose_direction(memory, run)
    }

    fn iterate<F: Real>(&self, memory: &mut Memory<F>, run: &mut Run<'_, F>) -> Flow {
        // Search along d, as far as the first face that is not near.
        let step = memory.search(run)?;
        if memory.walk.direction.closing.is_some() {
            memory.stage.must_keep_gaps = step.length < F::ONE;
        } else {
            memory.stage.last_fall = Some(step.fall);
        }
        if step.length > F::ZERO {
            memory.accept(step.length);
        }
        if let Some(face) = step.face {
            memory.walk.active.add(&memory.walk.polytope, face);
        }
        if memory.evidence.is_review_due() {
            memory.review_units(run, F::of(self.first_nearness))?;
        }
        self.choose_direction(memory, run)
    }

    fn columns<F: Real>(&self, memory: &Memory<F>, progress: &mut Progress) {
        progress.column("tolerance", memory.walk.nearness.tolerance.widen());
        progress.column("active", memory.walk.active.len() as f64);
    }

    fn report<F: Real>(&self, memory: &Memory<F>, solution: &mut Solution<F>) {
        solution.count("stages", memory.counts.stages);
        solution.count("restarts", memory.counts.restarts);
        solution.count("skipped_updates", memory.counts.skipped_updates);
        memory.write_metric(solution);
    }
}

compile!(Options);

impl Options {
    fn validate<F: Real>(&self, description: &Description<F>) -> Result<(), Error> {
        let unsuitable = |cause, instead| Err(Error::Unsuitable { solver: "Tolmin", cause, detail: None, instead });
        if !(0.0..1.0).contains(&self.first_nearness) {
            let accepted = "at least 0 and below 1";
            return Err(Error::Option { name: "first_nearness", given: self.first_nearness, accepted });
        }
        if description.nonlinear > 0 {
            return unsuitable("nonlinear constraints", "Sqp, or declare them with `linear` if they are linear");
        }
        if description.goal.is_minimax() {
            return unsuitable("a minimax objective", "HaldMadsen, Luksan or Sqp");
        }
        // Z and R, twice if the start is projected, and the metric of the result.
        Error::check_room(description, description.variables().saturating_pow(2).saturating_mul(5))
    }

    /// Finds a direction that is worth a search, passing through as many stages as that takes.
    fn choose_direction<F: Real>(&self, memory: &mut Memory<F>, run: &mut Run<'_, F>) -> Flow {
        let mut may_have_drifted = true;
        loop {
            memory.find_direction(run.interrupt);
            run.interrupt.recall()?;
            memory.walk.write_multipliers(&mut memory.multipliers);
            run.check(&memory.current, &memory.multipliers)?;
            if run.infeasibility() > F::ONE && std::mem::take(&mut may_have_drifted) {
                memory.undo_drift(run)?;
            } else if !memory.stage_is_over(run.tolerances.optimality) {
                return Ok(());
            } else if !memory.walk.nearness.is_final() {
                if memory.may_close_gaps() && memory.walk.aim_at_faces() {
                    return Ok(());
                }
                memory.next_stage(run)?;
            } else if memory.restart_may_help() {
                memory.restart(run, F::of(self.first_nearness))?;
            } else {
                return Err(run.conclude(&memory.current, &memory.multipliers));
            }
        }
    }
}

impl<F: Real> Memory<F> {
    pub(super) fn objective(&self) -> F {
        self.current.values[0]
    }

    fn find_direction(&mut self, interrupt: &Interrupt) {
        let Walk { polytope, nearness, active, direction, .. } = &mut self.walk;
        direction.find(polytope, nearness, active, &self.gradient, |index| !polytope.is_equality(index), interrupt);
        self.scaling.guess(&mut self.walk);
    }

    fn stage_is_over(&mut self, optimality: F) -> bool {
        let (objective, Self { walk, stage, gradient, .. }) = (self.objective(), self);
        let (residual, slope) = (norm_max(&walk.direction.residual), walk.direction.slope());
        let (least_objective, least_residual) = stage.least.unwrap_or((F::INFINITY, F::INFINITY));
        let has_gained = objective < least_objective || residual < least_residual;
        stage.idle_steps = if has_gained { 0 } else { stage.idle_steps + 1 };
        stage.least = Some((objective.min(least_objective), residual.min(least_residual)));

        let is_downhill = slope < F::ZERO && slope.is_finite() && norm_max(&walk.direction.d) > F::ZERO;
        let is_stuck = stage.last_fall == Some(F::ZERO) || stage.idle_steps >= MOST_IDLE_STEPS;
        let is_too_coarse = || {
            let gain = F::of(COARSE) * walk.gain_from_gaps();
            let is_stationary = residual <= optimality * norm_max(gradient);
            gain > F::ZERO && is_stationary || stage.last_fall.is_some_and(|fall| gain >= fall.max(-slope / F::of(2.0)))
        };
        !is_downhill || is_stuck || !walk.nearness.is_final() && is_too_coarse()
    }

    fn may_close_gaps(&self) -> bool {
        let is_worthwhile = self.walk.gain_from_gaps() > self.noise();
        is_worthwhile && !self.stage.must_keep_gaps && self.stage.idle_steps < MOST_IDLE_STEPS
    }

    fn next_stage(&mut self, run: &mut Run<'_, F>) -> Flow {
        self.counts.stages += 1;
        self.stage = Stage::default();
        self.walk.reduce_tolerance();
        self.regain_feasibility(run, rounding())
    }

    /// Mends violations that rounding errors have gathered, as when `x` was once much larger.
    fn undo_drift(&mut self, run: &mut Run<'_, F>) -> Flow {
        self.walk.place(&self.current.x, self.walk.nearness.tolerance);
        self.regain_feasibility(run, last_bits())
    }

    /// Whether the objective has fallen since the last restart, or other units are left to try. If the gradient
    /// is a forward difference, that is the likelier fault, and concluding mends it.
    fn restart_may_help(&self) -> bool {
        !self.current.is_rough && (self.has_fallen_since_restart() || self.futile_restarts == 0)
    }
}

//! The start, and one iteration.

use serde::{Deserialize, Serialize};

use super::hessian::Hessian;
use super::linear::Linear;
use super::options::Options;
use super::quasi_newton::QuasiNewton;
use super::trust_region::{Fate, TrustRegion};
use crate::ad::Real;
use crate::linalg::norm_max;
use crate::minimax::iterate::Iterate;
use crate::parts::warm_start::earlier_metric;
use crate::problem::{Error, Form};
use crate::run::{Flow, Progress, Run, Start, Steps, compile};
use crate::solution::Solution;

/// The default initial radius, as a part of the size of the start. Bandler and Zuberek advise 0.1, which
/// costs a tenth more evaluations on the published problems.
const INITIAL_RADIUS: f64 = 0.5;

/// The state between iterations: a point, and the step that the present stage has planned from it.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Memory<F: Real> {
    iterate: Iterate<F>,
    stage: Stage,
    hessian: Hessian<F>,
    linear: Linear<F>,
    region: TrustRegion<F>,
    newton: QuasiNewton<F>,
    counts: Counts,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
enum Stage {
    #[default]
    One,
    Two,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct Counts {
    switches: u64,
    returns: u64,
    rejections: u64,
}

impl Steps for Options {
    const NAME: &'static str = "hald-madsen";
    const FORM: Form = Form::Linear;
    type Memory<F: Real> = Memory<F>;

    fn begin<F: Real>(&self, memory: &mut Memory<F>, run: &mut Run<'_, F>, start: Start<'_, F>) -> Flow {
        self.validate()?;
        let description = run.description;
        if !run.is_restart() {
            memory.counts = Counts::default();
        }
        (memory.stage, memory.region.radius, memory.hessian.has_learnt) = (Stage::One, F::ZERO, false);
        memory.iterate.begin("HaldMadsen", run, start)?;

        let Memory { iterate, hessian, linear, region, newton, .. } = memory;
        let size = iterate.size();
        let radius =
            self.initial_radius.map_or(F::of(INITIAL_RADIUS) * size, |r| F::of(r) / norm_max(&iterate.scaling.units));
        // Outside these limits a first step would be lost in rounding, or the point would be.
        region.reset(start.x.len(), radius.max(F::EPSILON.sqrt() * size).min(size / F::EPSILON.sqrt()));
        linear.reset(iterate);
        newton.reset(description, start.x);
        let metric =
            start.earlier.and_then(|earlier| earlier_metric(earlier, start.x.len())).filter(|_| self.has_stage_two());
        let is_warm = metric.is_some_and(|metric| hessian.recall(metric, &mut iterate.set.factor.z));
        if !is_warm {
            hessian.reset(&iterate.scaling, iterate.curvature_for(description, size));
        }
        memory.plan(run, if is_warm { Stage::Two } else { Stage::One });
        memory.iterate.check(run)
    }

    fn iterate<F: Real>(&self, memory: &mut Memory<F>, run: &mut Run<'_, F>) -> Flow {
        let Memory { iterate, stage, hessian, region, newton, counts, .. } = memory;
        let (description, noise) = (run.description, iterate.noise(run.description));
        let fate = match stage {
            Stage::One => region.step(run, iterate, hessian, noise)?,
            Stage::Two => newton.step(run, iterate, hessian, noise)?,
        };
        counts.rejections += u64::from(fate == Fate::Rejected);
        let next = match (*stage, fate) {
            (Stage::One, Fate::Accepted) if region.is_ready_to_switch(iterate.s.len(), self.switch_after) => Stage::Two,
            (Stage::One, Fate::Futile) => {
                let may_switch = self.has_stage_two() && region.is_untried();
                return memory.recover(run, may_switch, noise);
            }
            (Stage::Two, Fate::Accepted) => Stage::Two,
            (Stage::Two, Fate::Futile) => {
                // The estimate is far too large, so the next update starts afresh.
                hessian.has_learnt = false;
                Stage::One
            }
            _ => Stage::One,
        };
        if memory.iterate.should_change_scaling(description) {
            memory.change_scaling(run, noise);
        } else {
            memory.plan(run, next);
        }
        memory.iterate.check(run)?;

        if fate == Fate::Accepted && memory.iterate.is_stuck(run, noise) {
            return memory.recover(run, self.has_stage_two() && !memory.iterate.progress.is_stuck_again(), noise);
        }
        Ok(())
    }

    fn columns<F: Real>(&self, memory: &Memory<F>, progress: &mut Progress) {
        progress.column("stage", if memory.stage == Stage::One { 1.0 } else { 2.0 });
        progress.column("radius", (memory.region.radius * norm_max(&memory.iterate.scaling.units)).widen());
        progress.column("active", (memory.iterate.set.members.len() + 1) as f64);
    }

    fn report<F: Real>(&self, memory: &Memory<F>, solution: &mut Solution<F>) {
        solution.count("switches", memory.counts.switches);
        solution.count("returns", memory.counts.returns);
        solution.count("rejections", memory.counts.rejections);
        memory.iterate.report(solution);
        if memory.hessian.has_learnt {
            memory.hessian.write_inverse_factor(&mut solution.metric);
        }
    }
}

compile!(Options);

impl<F: Real> Memory<F> {
    /// For a stage that is stuck: tries the other if it `may_switch`, and otherwise another norm.
    fn recover(&mut self, run: &mut Run<'_, F>, may_switch: bool, noise: F) -> Flow {
        self.iterate.conclude(run, may_switch || self.iterate.can_change_scaling(run.description, noise))?;
        if may_switch {
            self.plan(run, if self.stage == Stage::One { Stage::Two } else { Stage::One });
        } else {
            self.change_scaling(run, noise);
        }
        self.iterate.check(run)
    }

    /// Begins stage 1 afresh, in another norm.
    fn change_scaling(&mut self, run: &Run<'_, F>, noise: F) {
        let description = run.description;
        let Self { iterate, stage, hessian, linear, region, newton, counts } = self;
        if std::mem::take(stage) == Stage::Two {
            newton.leave(iterate, region);
            counts.returns += 1;
        }
        iterate.change_scaling(description, noise);
        let size = iterate.size();
        region.reset(iterate.s.len(), F::of(INITIAL_RADIUS) * size);
        linear.reset(iterate);
        hessian.reset(&iterate.scaling, iterate.curvature_for(description, size));
        self.plan(run, Stage::One);
    }

    /// Plans the next step, in the `wanted` stage unless stage 2 declines.
    fn plan(&mut self, run: &Run<'_, F>, wanted: Stage) {
        let Self { iterate, stage, hessian, linear, region, newton, counts } = self;
        if (*stage, wanted) == (Stage::One, Stage::Two) {
            newton.enter(region);
            counts.switches += 1;
            *stage = Stage::Two;
        }
        if *stage == Stage::Two && !(wanted == Stage::Two && newton.plan(run, iterate, hessian)) {
            newton.leave(iterate, region);
            counts.returns += 1;
            *stage = Stage::One;
        }
        if *stage == Stage::One {
            linear.solve(run, iterate, region.radius);
        }
    }
}

impl Options {
    fn has_stage_two(&self) -> bool {
        self.switch_after < u32::MAX
    }

    fn validate(&self) -> Result<(), Error> {
        if let Some(given) = self.initial_radius.filter(|&radius| !(radius > 0.0 && radius.is_finite())) {
            return Err(Error::Option { name: "initial_radius", given, accepted: "finite and above 0" });
        }
        if self.switch_after == 0 {
            return Err(Error::Option { name: "switch_after", given: 0.0, accepted: "at least 1" });
        }
        Ok(())
    }
}

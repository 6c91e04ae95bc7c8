//! The first basis of a run, and a new one when the variables get other units.

use super::basis::Place;
use super::objective::Objective;
use super::options::Options;
use super::phases::{Counts, Memory, Phase, magnitude};
use crate::ad::Real;
use crate::linalg::equilibration::tightening;
use crate::linalg::{assign, refill};
use crate::run::{Flow, Run, Start};

/// How often a smooth objective's variables may get new units.
const MOST_RESCALINGS: u32 = 8;

impl<F: Real> Memory<F> {
    pub(super) fn begin(&mut self, options: &Options, run: &mut Run<'_, F>, start: Start<'_, F>) -> Flow {
        let (description, n) = (run.description, start.x.len());
        (self.counts, self.space.basis.factorisations) = (Counts::default(), 0);
        self.rescalings = if options.is_scaled { 0 } else { MOST_RESCALINGS };
        assign(&mut self.units, &description.scales);
        if !description.is_quadratic {
            self.evidence.reset(n);
            refill(&mut self.slopes, n, F::ONE);
            if self.evidence.fit_if_gross(description, start.x, &mut self.slopes) {
                assign(&mut self.units, &self.slopes);
            }
        }
        self.set_up(options, run, start)
    }

    /// For a smooth objective: finds new units, if its slopes show the present ones to be far out, or grossly so
    /// unless the method `is_stuck`.
    pub(super) fn review_units(&mut self, run: &Run<'_, F>, is_stuck: bool) {
        let Self { model, evidence, objective: Objective { point, .. }, units, .. } = self;
        if !model.is_quadratic && self.rescalings < MOST_RESCALINGS {
            assign(units, &model.scales[..model.structurals]);
            self.has_new_units = match is_stuck {
                true => evidence.fit(run.description, &point.x, units),
                false => evidence.fit_if_gross(run.description, &point.x, units),
            };
        }
    }

    /// Begins again from the iterate, in the new units.
    pub(super) fn rescale(&mut self, options: &Options, run: &mut Run<'_, F>) -> Flow {
        let x = self.objective.point.x.clone();
        self.rescalings += 1;
        self.counts = Counts { phase_1: self.counts.phase_1, ..Counts::default() };
        self.set_up(options, run, Start { x: &x, earlier: None, is_retained: false })
    }

    fn set_up(&mut self, options: &Options, run: &mut Run<'_, F>, start: Start<'_, F>) -> Flow {
        let Self { model, space, iterate, .. } = self;
        model.load(run.description, options.is_scaled, &self.units);
        iterate.reset(model, start.x);
        space.reset(model, options.dense_limit);
        self.direction.reset(model);
        self.objective.reset(run, start.x);

        if !model.is_quadratic {
            self.line_search.reset(run, model, start.x);
        }
        (self.has_new_units, self.is_retreating) = (false, false);
        // Well within the check's tolerances, and well above rounding.
        self.cost_share = F::by_precision(1e-5, 1e-11);
        let is_fitted = model.is_fitted() || self.units != run.description.scales;
        self.expand.tolerance = F::by_precision(1e-5, 1e-9) * tightening(is_fitted) * magnitude(model, &iterate.x);

        let n = model.structurals;
        if start.is_retained && space.basis.places.len() == model.variables() {
            space.basis.follow_bounds(model, &iterate.x);
        } else {
            space.basis.reset(model, &iterate.x);
            let near = F::by_precision(1e-4, 1e-8);
            let holds = |i: usize| {
                let (slack, lower, upper) = (iterate.x[n + i], model.lower[n + i], model.upper[n + i]);
                let was_active = start.earlier.is_some_and(|earlier| {
                    earlier.multipliers[i] != F::ZERO && model.excess(n + i, slack).is_finite()
                        || model.excess(n + i, slack).abs() <= near * slack.abs()
                });
                (lower == upper || was_active).then(|| Place::on(model, n + i, upper - slack < slack - lower))
            };
            self.crash.run(model, &mut space.basis, holds, start.earlier.is_some());
        }
        self.phase = Phase::Optimality;
        self.renew_factors(true)?;
        run.visit_scaled(&self.iterate.x, &self.model.scales);
        self.choose_phase(run, F::ONE)
    }
}

//! The filter line search of Wächter and Biegler (2006, sections 2.3 and 2.4).
//!
//! A trial point must lower the violation `θ` or the barrier function `φ = f − μ Σ ln gap`, and pass the filter. Near
//! feasibility, a step that promises much for `φ` must deliver a part of it.

use serde::{Deserialize, Serialize};

use super::barrier::Barrier;
use super::iterate::{Primal, Step};
use super::newton::Aim;
use super::state::{DAMPING, State};
use crate::ad::Real;
use crate::linalg::{assign, axpy, dot, scale};
use crate::parts::filter::{Filter, Pair};
use crate::run::{Flow, Run};

/// The paper's constants: `γ`, `η`, the exponents of the switching condition, and `γ_α`.
const MARGIN: f64 = 1e-5;
const ARMIJO: f64 = 1e-8;
const SWITCHING: (f64, f64) = (2.3, 1.1);
const SHORTEST: f64 = 0.05;

/// The violation counts as small, and is forbidden, at these multiples of the first one.
const SMALL_VIOLATION: f64 = 1e-4;
const MOST_VIOLATION: f64 = 100.0;

/// A slightly smaller violation does not make up for a `φ` that has grown by this factor.
const SOARING: f64 = 1e5;

/// After this many shortened steps in a row, a whole one is taken on trust, unless its violation exceeds this multiple of
/// the first. Newton's method often crosses a curved valley that no line search can (Chamberlain et al. 1982).
const MOST_SHORTENED: u32 = 10;
const TRUSTED_VIOLATION: f64 = 10.0;

/// A step that the search has cut to this part of the longest one, or less, *creeps*.
const CREEPING: f64 = 0.1;

/// Second-order corrections go on while each leaves this part of the violation, or less.
const MOST_CORRECTIONS: usize = 4;
const CORRECTION_GAIN: f64 = 0.99;

/// After this many iterations in a row in which the filter alone shortened the step, its pairs are out of date.
const MOST_BLOCKED: u32 = 5;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct LineSearch<F> {
    filter: Filter<F>,
    /// The `μ` to which the filter belongs.
    barrier: F,
    first_violation: F,
    blocked: u32,
    /// How many steps in a row have been shortened, and how many have crept, not counting those taken on trust.
    shortened: u32,
    pub creeping: u32,
    /// A corrected step, and the residuals that it aims to remove.
    corrected: Step<F>,
    residuals: Vec<F>,
    pub corrections: u64,
}

/// How a search ended.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Outcome<F> {
    /// The state has moved by this length along its step.
    Moved(F),
    /// Likewise, but the step was lost in rounding.
    Negligible(F),
    Failed,
}

/// The iterate, as trial points are compared with it.
#[derive(Clone, Copy)]
struct Reference<F> {
    pair: Pair<F>,
    slope: F,
    noise: F,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Verdict {
    /// It lowers `φ` as promised, so the filter need not grow.
    Descends,
    Improves,
    Blocked,
    Worse,
}

impl<F: Real> LineSearch<F> {
    pub fn reset(&mut self, state: &State<F>) {
        self.first_violation = state.primal.violation().max(F::ONE);
        (self.shortened, self.creeping) = (0, 0);
        self.corrected.reset(&state.form);
        assign(&mut self.residuals, &state.primal.residuals);
        self.clear();
    }

    pub fn clear(&mut self) {
        self.filter.reset(F::of(MOST_VIOLATION) * self.first_violation, F::of(MARGIN));
        self.blocked = 0;
    }

    /// A violation that rounding explains counts as none.
    fn pair(&self, state: &State<F>, primal: &Primal<F>) -> Pair<F> {
        let violation = (primal.violation() - state.errors.violation_noise).max(F::ZERO);
        Pair { violation, objective: primal.objective + self.barrier * primal.barrier(&state.form, F::of(DAMPING)) }
    }

    /// Forbids a return to the iterate.
    pub fn exclude(&mut self, state: &State<F>) {
        self.filter.add(self.pair(state, &state.primal));
        self.creeping = 0;
    }

    /// Whether the filter accepts the iterate.
    pub fn accepts(&self, state: &State<F>) -> bool {
        self.filter.accepts(self.pair(state, &state.primal))
    }

    /// The slope of `φ` along the state's step.
    pub fn slope(state: &State<F>, barrier: F) -> F {
        let State { form, step, primal, derivatives, .. } = state;
        dot(&derivatives.gradient, &step.v[..form.columns()])
            + barrier * primal.barrier_slope(form, step, F::of(DAMPING))
    }

    fn is_nearly_feasible(&self, reference: Reference<F>) -> bool {
        reference.pair.violation <= self.first_violation * F::of(SMALL_VIOLATION)
    }

    /// The length beyond which the step promises more for `φ` than the violation is worth.
    fn switching_length(reference: Reference<F>) -> F {
        let Reference { pair, slope, .. } = reference;
        if slope < F::ZERO {
            pair.violation.powf(F::of(SWITCHING.1)) / (-slope).powf(F::of(SWITCHING.0))
        } else {
            F::INFINITY
        }
    }

    fn judge(&self, reference: Reference<F>, length: F, trial: Pair<F>) -> Verdict {
        let trial = Pair { objective: trial.objective - reference.noise, ..trial };
        let is_promising = length > Self::switching_length(reference);
        let descends =
            is_promising && trial.objective <= reference.pair.objective + F::of(ARMIJO) * length * reference.slope;
        let must_descend = is_promising && self.is_nearly_feasible(reference);
        let has_soared = !(trial.objective - reference.pair.objective
            <= F::of(SOARING) * reference.pair.objective.abs().max(F::of(10.0)));
        if has_soared || !(descends || !must_descend && self.filter.improves_on(trial, reference.pair)) {
            Verdict::Worse
        } else if !self.filter.accepts(trial) {
            Verdict::Blocked
        } else if descends {
            Verdict::Descends
        } else {
            Verdict::Improves
        }
    }

    /// Without constraints there is no conflict of aims, and a step that raises `φ` is simply too long.
    fn trusts(&self, state: &State<F>, trial: Pair<F>) -> bool {
        self.shortened >= MOST_SHORTENED
            && !state.dual.y.is_empty()
            && trial.violation < F::of(TRUSTED_VIOLATION) * self.first_violation
    }

    /// Evaluates the point at a length along the state's step.
    fn try_length(&self, run: &mut Run<'_, F>, state: &mut State<F>, length: F) -> Flow<Option<Pair<F>>> {
        state.trial.move_from(&state.form, &state.primal, length, &state.step);
        if !state.trial.evaluate(run, &state.form)? {
            return Ok(None);
        }
        state.trial.reset_slacks(&state.form);
        Ok(Some(self.pair(state, &state.trial)))
    }

    /// Moves the state's primal iterate along its step, which it may correct.
    pub fn search(&mut self, run: &mut Run<'_, F>, state: &mut State<F>, barrier: &Barrier<F>) -> Flow<Outcome<F>> {
        if std::mem::replace(&mut self.barrier, barrier.value) != barrier.value || self.blocked >= MOST_BLOCKED {
            self.clear();
        }
        let pair = self.pair(state, &state.primal);
        let noise = state.errors.objective_noise + F::of(10.0) * F::EPSILON * pair.objective.abs();
        let reference = Reference { pair, slope: Self::slope(state, barrier.value), noise };
        let longest = state.step.lengths(&state.primal, &state.dual, barrier.fraction()).0;
        let is_lost = |length: F, state: &State<F>| {
            let is_lost = |(&change, &v): (&F, &F)| {
                (length * change).abs() <= F::of(10.0) * F::EPSILON * (v.abs() + F::EPSILON.sqrt())
            };
            state.step.v.iter().zip(&state.primal.v).all(is_lost)
        };
        if is_lost(F::ONE, state) && self.try_length(run, state, longest)?.is_some() && state.accept_trial(run)? {
            return Ok(Outcome::Negligible(longest));
        }
        let mut shortest = F::of(MARGIN);
        if reference.slope < F::ZERO {
            shortest = shortest.min(F::of(ARMIJO) * pair.violation / -reference.slope);
            if self.is_nearly_feasible(reference) {
                shortest = shortest.min(Self::switching_length(reference));
            }
        }
        let (mut length, mut last) = (longest, Verdict::Worse);
        while length == longest || length >= F::of(SHORTEST) * shortest && !is_lost(length, state) {
            let trial = self.try_length(run, state, length)?;
            if length == longest && trial.is_some_and(|trial| self.trusts(state, trial)) && state.accept_trial(run)? {
                self.shortened = 0;
                self.clear();
                return Ok(Outcome::Moved(length));
            }
            let mut verdict = trial.map_or(Verdict::Worse, |trial| self.judge(reference, length, trial));
            let mut taken = length;
            let is_curved = trial.is_some_and(|trial| trial.violation >= pair.violation && trial.violation > F::ZERO);
            if matches!(verdict, Verdict::Worse | Verdict::Blocked) && length == longest && is_curved {
                (verdict, taken) = self.correct(run, state, reference, (length, barrier))?.unwrap_or((verdict, length));
            }
            if matches!(verdict, Verdict::Descends | Verdict::Improves) && state.accept_trial(run)? {
                if verdict == Verdict::Improves {
                    self.filter.add(pair);
                }
                self.blocked = if last == Verdict::Blocked { self.blocked + 1 } else { 0 };
                self.shortened = if length < longest { self.shortened + 1 } else { 0 };
                self.creeping = if length <= F::of(CREEPING) * longest { self.creeping + 1 } else { 0 };
                return Ok(Outcome::Moved(taken));
            }
            (length, last) = (length * F::of(0.5), verdict);
        }
        Ok(Outcome::Failed)
    }

    /// Bends the step back to the constraints from the trial point at `length`. If that gives an acceptable point, the
    /// state's step is the corrected one, and its length is returned.
    fn correct(
        &mut self,
        run: &mut Run<'_, F>,
        state: &mut State<F>,
        reference: Reference<F>,
        (length, barrier): (F, &Barrier<F>),
    ) -> Flow<Option<(Verdict, F)>> {
        std::mem::swap(&mut state.step, &mut self.corrected);
        assign(&mut self.residuals, &state.primal.residuals);
        let (mut taken, mut violation) = (length, state.trial.violation());
        for _ in 0..MOST_CORRECTIONS {
            scale(taken, &mut self.residuals);
            axpy(F::ONE, &state.trial.residuals, &mut self.residuals);
            let (gradient, damping) = (&state.errors.gradient[..], F::of(DAMPING) * barrier.value);
            let aim = Aim { gradient, residuals: &self.residuals, targets: &state.targets, damping };
            state.newton.solve(&state.form, (&state.primal, &state.dual), aim, &mut state.step);
            taken = state.step.lengths(&state.primal, &state.dual, barrier.fraction()).0;
            let Some(trial) = self.try_length(run, state, taken)? else { break };
            if let verdict @ (Verdict::Descends | Verdict::Improves) = self.judge(reference, length, trial) {
                self.corrections += 1;
                return Ok(Some((verdict, taken)));
            }
            if !(trial.violation <= F::of(CORRECTION_GAIN) * std::mem::replace(&mut violation, trial.violation)) {
                break;
            }
        }
        std::mem::swap(&mut state.step, &mut self.corrected);
        Ok(None)
    }
}

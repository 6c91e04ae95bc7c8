//! What the minimax methods carry alike: the current and trial points, and the step between them.

use serde::{Deserialize, Serialize};

use super::dual::{Dual, Outcome};
use super::model::{Kind, Model};
use super::progress::Progress;
use super::scaling::Scaling;
use super::working_set::WorkingSet;
use crate::ad::Real;
use crate::linalg::{axpy, refill};
use crate::parts::secant::gradient_change;
use crate::problem::{Description, Point};
use crate::qp::projection::Projection;
use crate::run::{Flow, Run};

/// The objective is taken to be wrong by this part of the size of its terms. Terms that cancel within a
/// function cannot be seen, so f64 allows for them (64 ε); f32 has no digits to spare (2 ε).
fn relative_noise<F: Real>() -> F {
    F::by_precision(2.0, 64.0) * F::EPSILON
}

/// A feasible point, and the step planned from it.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(bound = "")]
pub(super) struct Iterate<F: Real> {
    pub current: Point<F>,
    pub trial: Point<F>,
    /// The maximum at the current point.
    pub objective: F,
    pub set: WorkingSet<F>,
    pub dual: Dual<F>,
    pub scaling: Scaling<F>,
    pub progress: Progress<F>,
    #[serde(skip)]
    pub projection: Projection<F>,
    /// The working set's multipliers as the optimality check takes them.
    pub multipliers: Vec<F>,
    /// The step taken, and the change in the Lagrangian's gradient along it.
    pub s: Vec<F>,
    pub y: Vec<F>,
    /// Whether no gradient changed along it.
    is_linear: bool,
    /// That of the last iterate that was near a solution, and memory for finding it.
    pub regularity: Regularity,
    pub completed: WorkingSet<F>,
}

/// Whether the active functions and constraints alone fix a point.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Regularity {
    pub as_it_is: bool,
    pub if_exact: bool,
}

impl<F: Real> Iterate<F> {
    /// Moves to `x`, with all functions zero.
    pub fn reset(&mut self, description: &Description<F>, x: &[F]) {
        self.current.reset(description, x);
        self.trial.reset(description, x);
        self.dual.reset(x.len(), description.objectives);
        for vector in [&mut self.s, &mut self.y] {
            refill(vector, x.len(), F::ONE);
        }
        refill(&mut self.multipliers, self.current.values.len(), F::ZERO);
        self.scaling.reset(description, x);
        self.completed.reset(self.scaling.units.iter().copied());
        self.regularity = Regularity::default();
        (self.objective, self.progress, self.is_linear) = (F::ZERO, Progress::new(x.len()), false);
    }

    /// Brings the norm up to date for the current point.
    pub fn update_scaling(&mut self, description: &Description<F>) {
        if self.scaling.is_given() || !self.is_linear {
            self.scaling.follow(description, &self.current);
        }
    }

    /// Whether some kind of norm has yet to be tried at this objective.
    pub fn can_change_scaling(&self, description: &Description<F>, noise: F) -> bool {
        self.progress.futile_changes(self.objective, noise) + 1 < Scaling::kinds(description)
    }

    /// Whether to change the norm although the method is not stuck: the functions seem linear, or the run is slow.
    pub fn should_change_scaling(&mut self, description: &Description<F>) -> bool {
        self.is_linear && self.progress.is_in_first_norm()
            || self.progress.has_become_slow() && self.scaling.is_in_doubt(description)
    }

    /// Takes another kind of norm. The method must then begin its metric again.
    pub fn change_scaling(&mut self, description: &Description<F>, noise: F) {
        self.scaling.change(description, &self.current, self.is_linear && self.progress.is_in_first_norm());
        self.progress.note_change(self.objective, noise);
    }

    /// The length of a long step from the current point.
    pub fn size(&mut self) -> F {
        self.scaling.size(&self.current.x)
    }

    /// The curvature with which the highest function would take a step of this length.
    pub fn curvature_for(&self, description: &Description<F>, length: F) -> F {
        let highest = Model::new(description, &self.current).highest();
        let slope = self.scaling.steepness(self.current.jacobian.row(highest.index));
        // With no slope the point is stationary, and any curvature of the functions' own scale will do.
        let candidates = [slope, self.objective.abs()].map(|rise| rise / length);
        candidates.into_iter().find(|curvature| curvature.is_normal()).unwrap_or(F::ONE)
    }

    /// Solves the quadratic programme at the current point, from the last working set, in that set's
    /// metric times `weight`.
    pub fn solve_programme(&mut self, run: &Run<'_, F>, weight: F) -> Outcome {
        let model = Model::new(run.description, &self.current);
        self.set.refresh(&model);
        self.dual.solve(&model, &mut self.set, weight, run.interrupt)
    }

    /// The decrease in the linearised maximum that the step promises.
    #[inline]
    pub fn gain(&self, description: &Description<F>) -> F {
        self.objective - self.set.level(&Model::new(description, &self.current))
    }

    /// How much of a change in the objective could be rounding, or the price of mending a rounded constraint.
    pub fn noise(&self, description: &Description<F>) -> F {
        let model = Model::new(description, &self.current);
        let part = |(member, multiplier): (_, F)| {
            let value = model.value(member);
            let broken = if member.is_function() { F::ZERO } else { multiplier * value };
            let rounding = relative_noise::<F>() * (value.abs() + model.size(member, model.x));
            multiplier.abs() * rounding + broken.max(F::ZERO)
        };
        self.set.iter().map(part).sum()
    }

    /// Puts the trial point this part of the way along the step, and says whether it differs from the current one.
    pub fn place_trial(&mut self, description: &Description<F>, part: F) -> bool {
        let x = &mut self.trial.x;
        x.copy_from_slice(&self.current.x);
        axpy(part, &self.set.step, x);
        // An active bound is met exactly.
        for member in self.set.members.iter().filter(|member| member.kind == Kind::Bound) {
            let j = member.index;
            let bound = if member.is_negated { description.lower[j] } else { description.upper[j] };
            if part == F::ONE || self.current.x[j] == bound {
                x[j] = bound;
            }
        }
        description.clamp(x);
        *x != self.current.x
    }

    /// How much higher the objective is at the trial point: infinite if a function is not finite there.
    pub fn evaluate_trial(&mut self, run: &mut Run<'_, F>) -> Flow<F> {
        let is_finite = run.evaluate(&mut self.trial)?;
        Ok(if is_finite { self.trial.objective(run.description) - self.objective } else { F::INFINITY })
    }

    /// Sets `s` and `y` for the move to the trial point, which has been differentiated.
    pub fn measure_move(&mut self, description: &Description<F>) {
        self.s.copy_from_slice(&self.trial.x);
        axpy(-F::ONE, &self.current.x, &mut self.s);
        self.spread_multipliers();
        gradient_change(description, (&self.current, &self.trial), &self.multipliers, &mut self.y);
        self.is_linear = self.current.jacobian.entries() == self.trial.jacobian.entries();
    }

    /// Makes the trial point the current one.
    pub fn accept(&mut self, description: &Description<F>) {
        std::mem::swap(&mut self.current, &mut self.trial);
        self.objective = self.current.objective(description);
    }

    /// Writes the working set's multipliers, one for each entry.
    pub fn spread_multipliers(&mut self) {
        self.multipliers.fill(F::ZERO);
        for (member, multiplier) in self.set.iter() {
            match member.kind {
                Kind::Function => self.multipliers[member.index] += member.sign::<F>() * multiplier,
                Kind::Linear => self.multipliers[member.index] -= member.sign::<F>() * multiplier,
                Kind::Bound => {}
            }
        }
    }
}

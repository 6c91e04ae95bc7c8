//! What a run has found so far, and the [`Solution`] and [`Progress`] made from it.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Progress;
use crate::ad::Real;
use crate::linalg::assign;
use crate::optimality::Scales;
use crate::optimality::{Measured, nearly};
use crate::problem::{Derivatives, Description, Evaluations};
use crate::problem::{Point, excess};
use crate::solution::{Conflict, ConflictKind, Solution, Status};

/// The limit on iterations, unless the method or the user sets another.
const MOST_ITERATIONS: u64 = 3000;

/// A conflict that the method does not explain names this many of the most violated constraints.
const MOST_NAMED: usize = 10;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Record<F: Real> {
    pub status: Status,
    pub iterations: u64,
    pub default_iterations: u64,
    pub evaluations: Evaluations<F>,
    pub step: F,
    pub latest: Measured<F>,
    /// The best iterate, unless the latest is.
    pub best: Measured<F>,
    pub latest_is_best: bool,
    /// An iterate that is later still, and not measured; or, before any, the start. Otherwise empty.
    pub visited: Vec<F>,
    pub scales: Scales<F>,
    /// The noise in each entry of the Lagrangian's gradient, found when a method concludes.
    pub noise: Vec<F>,
    /// Whether the method has shown that its iterate is no saddle.
    pub is_minimum: bool,
    /// The last saddle that was left, if any.
    pub saddle: Option<Box<Measured<F>>>,
    pub conflict: Option<Conflict>,
    #[serde(skip)]
    pub error: Option<Arc<dyn std::error::Error + Send + Sync>>,
    /// Memory for the check's own evaluations, sized at each use.
    #[serde(skip)]
    pub spare: Point<F>,
    #[serde(skip)]
    pub weights: Vec<F>,
}

impl<F: Real> Record<F> {
    pub fn reset(&mut self, description: &Description<F>, start: &[F]) {
        (self.status, self.iterations, self.step) = (Status::Running, 0, F::ZERO);
        (self.default_iterations, self.latest_is_best, self.is_minimum) = (MOST_ITERATIONS, false, false);
        (self.saddle, self.conflict, self.error) = (None, None, None);
        self.latest.reset(description);
        self.best.reset(description);
        assign(&mut self.visited, start);
        self.scales.reset(description, start);
        self.evaluations.reset(description);
        if description.functions() * start.len() <= 1 << 20 {
            self.spare.reserve(description);
        }
        self.noise.resize(start.len(), F::ZERO);
        self.weights.clear();
        self.weights.reserve((description.objectives + description.constraints()).max(start.len()));
    }

    pub fn best(&self) -> &Measured<F> {
        if self.latest_is_best { &self.latest } else { &self.best }
    }

    /// The best iterate or else the latest, if it nearly passes the check.
    pub fn nearly_optimal(&self) -> Option<&Measured<F>> {
        [self.best(), &self.latest].into_iter().find(|iterate| iterate.passes(nearly()))
    }

    /// Writes the result for `iterate`, in the user's signs.
    pub fn write_solution(&self, description: &Description<F>, iterate: &Measured<F>, solution: &mut Solution<F>) {
        let sign = description.goal.sign::<F>();
        let signed = |target: &mut Vec<F>, source: &[F]| {
            make_room(target, source.len());
            target.extend(source.iter().map(|&v| sign * v + F::ZERO));
        };
        let assign = |target: &mut Vec<F>, source: &[F]| {
            make_room(target, source.len());
            target.extend_from_slice(source);
        };
        let count = description.objectives;
        assign(&mut solution.x, if iterate.x.is_empty() { &self.visited } else { &iterate.x });
        signed(&mut solution.gradient, &iterate.gradient);
        signed(&mut solution.functions, &iterate.values[..count]);
        signed(&mut solution.multipliers, &iterate.multipliers[count..]);
        signed(&mut solution.bound_multipliers, &iterate.bound_multipliers);
        assign(&mut solution.weights, &iterate.multipliers[..count]);
        assign(&mut solution.constraints, &iterate.values[count..]);
        (solution.status, solution.objective) = (self.status, sign * iterate.objective + F::ZERO);
        (solution.violation, solution.stationarity) = (iterate.violation, iterate.stationarity);
        (solution.iterations, solution.evaluations) = (self.iterations, self.evaluations.count);
        solution.conflict = (self.status == Status::Infeasible).then(|| self.explain(description, iterate));
        solution.error = self.error.clone();
        solution.is_hand_written = !description.is_automatic && description.derivatives != Derivatives::None;
        solution.regular = None;
        solution.describe(description);
        make_room(&mut solution.statistics, 4);
        solution.metric.reset(0, 0);
    }

    /// The method's conflict or else the violated constraints, the most violated first.
    fn explain(&self, description: &Description<F>, iterate: &Measured<F>) -> Conflict {
        let values = &iterate.values[description.objectives..];
        let broken = |i: usize| excess(values[i], description.row_lower[i], description.row_upper[i]).widen();
        let mut conflict = self.conflict.clone().unwrap_or_else(|| Conflict {
            kind: ConflictKind::All,
            constraints: (0..values.len()).filter(|&i| broken(i) > iterate.violation.widen() * 1e-6).collect(),
            bounds: Vec::new(),
        });
        conflict.constraints.sort_by(|&a, &b| broken(b).total_cmp(&broken(a)));
        if self.conflict.is_none() {
            conflict.constraints.truncate(MOST_NAMED);
        }
        conflict
    }

    /// Writes `iterate` for observers, in the user's signs.
    pub fn write_progress(&self, description: &Description<F>, iterate: &Measured<F>, progress: &mut Progress) {
        let sign = description.goal.sign::<F>();
        (progress.iteration, progress.evaluations) = (self.iterations, self.evaluations.count);
        (progress.objective, progress.step) = ((sign * iterate.objective).widen(), self.step.widen());
        (progress.violation, progress.stationarity) = (iterate.violation.widen(), iterate.stationarity.widen());
        progress.x.clear();
        progress.x.extend(if iterate.x.is_empty() { &self.visited } else { &iterate.x }.iter().map(|x| x.widen()));
        progress.gradient.clear();
        progress.gradient.extend(iterate.gradient.iter().map(|&g| (sign * g).widen()));
        progress.columns.clear();
    }
}

/// Empties a vector, with room for `length` entries. A new result's vectors have no memory, and to allocate
/// is quicker than to grow.
#[inline(always)]
fn make_room<T>(vector: &mut Vec<T>, length: usize) {
    vector.clear();
    if vector.capacity() < length {
        *vector = Vec::with_capacity(length);
    }
}

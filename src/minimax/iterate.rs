//! What the minimax methods carry alike: the current and trial points, and the step between them.

use serde::{Deserialize, Serialize};

use super::model::{Kind, Model};
use super::range_space::{Dual, Outcome};
use super::working_set::WorkingSet;
use crate::ad::Real;
use crate::linalg::{Matrix, all_finite, axpy, refill};
use crate::problem::Point;
use crate::problem::{Description, Goal};
use crate::run::{Flow, Run};
use crate::solution::{Solution, Status};

/// Variables whose natural unit is within this factor of 1 are left in the user's units.
const UNSCALED: f64 = 10.0;

/// The objective is taken to be wrong by this part of the size of its terms. Terms that cancel within a
/// function cannot be seen, so f64 allows for them (64 ε); f32 has no digits to spare (2 ε).
fn relative_noise<F: Real>() -> F {
    F::by_precision(2.0, 64.0) * F::EPSILON
}

/// A method is stuck after this many steps in a row that improve neither the objective, beyond
/// rounding, nor the Lagrangian's gradient.
const MOST_IDLE: u32 = 6;

/// The Lagrangian's gradient has improved if it is below this part of the least so far.
const STEADIER: f64 = 0.9;

/// A last step is taken if it promises this part of the tolerance, relative to the objective.
const WORTH_POLISHING: f64 = 0.01;

/// The most such steps in a row for `minimax_abs`, whose least error may be too small for the check to tell from none.
const MOST_POLISHING: u32 = 8;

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
    /// The change in each variable that counts as a step of length 1.
    pub units: Vec<F>,
    /// The size of each variable at the start, or 1 if that is less. One that comes nearer to zero does so by accident.
    pub floors: Vec<F>,
    /// The working set's multipliers as the optimality check takes them.
    pub multipliers: Vec<F>,
    /// The step taken, and the change in the Lagrangian's gradient along it.
    pub s: Vec<F>,
    pub y: Vec<F>,
    headway: Option<Headway<F>>,
    /// The number of iterates in a row that have passed the check, but were left for a better one.
    polished: u32,
}

/// The best that the run has done, and the number of steps since.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Headway<F> {
    objective: F,
    unsteadiness: F,
    idle: u32,
}

impl<F: Real> Iterate<F> {
    /// Moves to `x`, with all functions zero.
    pub fn reset(&mut self, description: &Description<F>, x: &[F]) {
        self.current.reset(description, x);
        self.trial.reset(description, x);
        self.dual.reset(x.len(), description.objectives);
        for vector in [&mut self.units, &mut self.s, &mut self.y] {
            refill(vector, x.len(), F::ONE);
        }
        refill(&mut self.multipliers, self.current.values.len(), F::ZERO);
        (self.objective, self.headway, self.polished) = (F::ZERO, None, 0);
    }

    /// Chooses the units. A large variable is measured against itself. A small one may be so by accident,
    /// and has a small unit only if the functions are also steep in it.
    pub fn choose_units(&mut self) {
        let (Point { x, jacobian, .. }, steepness) = (&self.current, &mut self.units);
        steepness.fill(F::ZERO);
        for gradient in jacobian.entries().chunks_exact(x.len()) {
            steepness
                .iter_mut()
                .zip(gradient)
                .for_each(|(most, g)| *most = if g.abs() > *most { g.abs() } else { *most });
        }
        let sizes = x.iter().zip(&self.floors).map(|(x, &floor)| x.abs().max(floor));
        let reach = steepness.iter().zip(sizes).fold(self.objective.abs(), |most, (&g, size)| most.max(g * size));
        for (unit, x) in steepness.iter_mut().zip(x) {
            let small = F::of(UNSCALED) * reach / *unit;
            let is_small = small < F::ONE && small > F::ZERO;
            // The square of a unit must not underflow.
            *unit = if is_small { small.max(F::EPSILON * F::EPSILON) } else { F::ONE.max(x.abs() / F::of(UNSCALED)) };
        }
    }

    /// The Euclidean length of a step, in the units.
    #[inline]
    pub fn length(&self, step: &[F]) -> F {
        step.iter().zip(&self.units).map(|(&d, &unit)| (d / unit) * (d / unit)).sum::<F>().sqrt()
    }

    /// The length of the current point in the units, but at least 1.
    pub fn size(&self) -> F {
        self.length(&self.current.x).max(F::ONE)
    }

    /// The Euclidean length of a gradient, in the units.
    #[inline]
    pub fn steepness(&self, gradient: &[F]) -> F {
        let entries = || gradient.iter().zip(&self.units).map(|(&g, &unit)| (g * unit).abs());
        let square: F = entries().map(|g| g * g).sum();
        if square.is_normal() {
            return square.sqrt();
        }
        let largest = entries().fold(F::min_positive_value(), |most, g| if g > most { g } else { most });
        largest * entries().map(|g| (g / largest) * (g / largest)).sum::<F>().sqrt()
    }

    /// The curvature with which the highest function would take a step of this length.
    pub fn curvature_for(&self, description: &Description<F>, length: F) -> F {
        let highest = Model::new(description, &self.current).highest();
        let slope = self.steepness(self.current.jacobian.row(highest.index));
        // With no slope the point is stationary, and any curvature of the functions' own scale will do.
        let candidates = [slope, self.objective.abs()].map(|rise| rise / length);
        candidates.into_iter().find(|curvature| curvature.is_normal()).unwrap_or(F::ONE)
    }

    /// Solves the quadratic programme at the current point, from the last working set, in that set's
    /// metric times `weight`.
    pub fn solve_programme(&mut self, description: &Description<F>, weight: F) -> Outcome {
        let model = Model::new(description, &self.current);
        self.set.refresh(&model);
        self.dual.solve(&model, &mut self.set, weight)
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
    pub fn measure_move(&mut self) {
        self.s.copy_from_slice(&self.trial.x);
        axpy(-F::ONE, &self.current.x, &mut self.s);
        self.y.fill(F::ZERO);
        for (member, multiplier) in self.set.iter().filter(|(member, _)| member.is_function()) {
            let weight = member.sign::<F>() * multiplier;
            let rows = self.trial.jacobian.row(member.index).iter().zip(self.current.jacobian.row(member.index));
            self.y.iter_mut().zip(rows).for_each(|(y, (&after, &before))| *y += weight * (after - before));
        }
    }

    /// Makes the trial point the current one.
    pub fn accept(&mut self, description: &Description<F>) {
        std::mem::swap(&mut self.current, &mut self.trial);
        self.objective = self.current.objective(description);
    }

    fn spread_multipliers(&mut self) {
        self.multipliers.fill(F::ZERO);
        for (member, multiplier) in self.set.iter() {
            match member.kind {
                Kind::Function => self.multipliers[member.index] += member.sign::<F>() * multiplier,
                Kind::Linear => self.multipliers[member.index] -= member.sign::<F>() * multiplier,
                Kind::Bound => {}
            }
        }
    }

    /// Shows the current point to the optimality check, with the multipliers of the planned step.
    ///
    /// The least error of a good fit is far smaller than the functions' scale, and the check can pass
    /// before its leading digits are right. One more step is then taken, as in the published runs.
    pub fn check(&mut self, run: &mut Run<'_, F>) -> Flow {
        self.spread_multipliers();
        let verdict = run.check(&self.current, &self.multipliers);
        let polished = std::mem::take(&mut self.polished);
        let most = if run.description.goal == Goal::MinimaxAbs { MOST_POLISHING } else { 1 };
        if verdict.is_err() && run.unsteadiness() <= F::ONE && !self.current.is_rough && polished < most {
            let negligible = F::of(WORTH_POLISHING) * run.tolerances.optimality * self.objective.abs();
            if self.gain(run.description) > negligible + self.noise(run.description) {
                self.polished = polished + 1;
                return Ok(());
            }
        }
        verdict.inspect_err(|_| self.complete(run))
    }

    /// Whether the working set is a vertex with no multiplier near zero. The objective then rises at first
    /// order in every direction, so the point cannot be a saddle.
    fn is_sharp(&self, run: &Run<'_, F>) -> bool {
        let (model, least) =
            (Model::new(run.description, &self.current), run.tolerances.optimality.max(F::EPSILON).sqrt());
        let least_pull = least * model.size(self.set.reference, run.sizes());
        self.set.is_vertex()
            && self.set.iter().all(|(member, multiplier)| match member.kind {
                Kind::Function => multiplier > least,
                _ => model.is_equality(member) || multiplier * model.size(member, run.sizes()) > least_pull,
            })
    }

    /// At the end, adds the rows that hold the point in place although no step needed them: equalities,
    /// and all the functions of an exact fit. The solution is then regular if the set is a vertex.
    fn complete(&mut self, run: &mut Run<'_, F>) {
        run.vouch_for_curvature(self.is_sharp(run));
        let model = Model::new(run.description, &self.current);
        let reach = model.size(self.set.reference, run.sizes());
        let is_exact =
            model.is_absolute() && self.objective <= F::of(WORTH_POLISHING) * run.tolerances.optimality * reach;
        if is_exact {
            self.set.extend(&model, model.rows().filter(|&row| row.is_function() || model.is_equality(row)));
        } else {
            let constraints = model.rows().take_while(|row| !row.is_function());
            self.set.extend(&model, constraints.filter(|&row| model.is_equality(row)));
        }
    }

    /// Counts a step, whose end has been checked, and says whether the method is stuck.
    pub fn is_stuck(&mut self, run: &Run<'_, F>, noise: F) -> bool {
        let now = Headway { objective: self.objective, unsteadiness: run.unsteadiness(), idle: 0 };
        let best = match self.headway {
            Some(best) if now.objective >= best.objective - noise => {
                let is_steadier = now.unsteadiness < F::of(STEADIER) * best.unsteadiness;
                if is_steadier {
                    Headway { objective: best.objective, ..now }
                } else {
                    Headway { idle: best.idle + 1, ..best }
                }
            }
            _ => now,
        };
        self.headway = Some(best);
        best.idle > 0 && best.idle % MOST_IDLE == 0
    }

    /// Whether the run has been stuck before, and has made no headway since.
    pub fn is_stuck_again(&self) -> bool {
        self.headway.is_some_and(|best| best.idle > MOST_IDLE)
    }

    /// For a method that can take no step. The run ends if the point is optimal but for rounding, or
    /// if the method has no resort left.
    pub fn conclude(&mut self, run: &mut Run<'_, F>, has_resort: bool) -> Flow {
        self.spread_multipliers();
        let verdict = if has_resort {
            run.try_to_conclude(&self.current, &self.multipliers)
        } else {
            Err(run.conclude(&self.current, &self.multipliers))
        };
        verdict.inspect_err(|_| self.complete(run))
    }

    /// Adds what all the minimax methods report.
    pub fn report(&self, solution: &mut Solution<F>) {
        if matches!(solution.status, Status::Optimal | Status::NearlyOptimal) {
            solution.regular = Some(self.set.is_vertex());
        }
        solution.count("additions", self.set.additions);
        solution.count("removals", self.set.removals);
    }
}

/// The factor `Z` of an earlier solution's metric, if it has a usable one.
pub(super) fn metric_of<F: Real>(earlier: &Solution<F>) -> Option<&Matrix<F>> {
    let (metric, n) = (&earlier.metric, earlier.x.len());
    (metric.rows() == n && metric.columns() == n && all_finite(metric.entries())).then_some(metric)
}

/// Whether the run has no iterate yet. It may begin again later, to leave a saddle.
pub(super) fn is_first_start<F: Real>(run: &Run<'_, F>) -> bool {
    run.infeasibility() == F::INFINITY
}

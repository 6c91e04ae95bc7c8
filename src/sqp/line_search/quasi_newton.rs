//! The Hessian model of Han (1976) and Powell (1978): a positive definite `B`, built by damped BFGS
//! updates, and the convex subproblem that goes with it.
//!
//! `B` exists only as the dual engine's factor. An update costs O(n²) and keeps the active bounds and
//! linear rows in the factor; only the nonlinear rows, whose normals change, enter it again.

use serde::{Deserialize, Serialize};

use crate::ad::Real;
use crate::linalg::{Inverter, Row, in_packs, larger, pack, refill, smaller, with_packs};
use crate::parts::damping::damping;
use crate::parts::scaling::Scaling;
use crate::parts::warm_start::{export_metric, import_metric};
use crate::problem::Interrupt;
use crate::qp::constraints::Shifted;
use crate::qp::dual::engine::{Engine, Outcome, range};
use crate::solution::Solution;
use crate::sqp::linearisation::Linearisation;
use crate::sqp::step::Step;

/// Inconsistent constraints are relaxed to this part of the largest `α` that they allow (VMCON).
const BACK_OFF: f64 = 0.9;

/// A smaller `α` is no progress towards feasibility.
const LEAST_RELAXATION: f64 = 1e-4;

/// `B` is scaled by no more than this factor, either way, at its first update and at a later one.
/// The identity is only a guess, whereas a later `B` holds what one odd step should not undo.
const FIRST_SCALING: f64 = 1e2;
const SCALING: f64 = 2.0;

/// Curvature below the first of these parts of the estimate is believed at once, down to the second.
const VALLEY: (f64, f64) = (1e-2, 1e-4);

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(bound = "")]
pub struct QuasiNewton<F: Real> {
    engine: Engine<F>,
    /// Whether the engine's linear rows are yet to be loaded.
    is_new: bool,
    /// The updates since `B` was last the identity.
    pub updates: u64,
    /// `Z⁻¹` times the step's direction.
    coordinates: Vec<F>,
    step: Vec<F>,
    image: Vec<F>,
}

impl<F: Real> QuasiNewton<F> {
    /// `B = I`.
    pub fn reset(&mut self, variables: usize, rows: usize) {
        self.engine.factor.reset(std::iter::repeat_n(F::ONE, variables), variables);
        self.engine.reset(rows);
        for vector in [&mut self.coordinates, &mut self.step, &mut self.image] {
            refill(vector, variables, F::ZERO);
        }
        (self.is_new, self.updates) = (true, 0);
    }

    /// Leaves `B` in the solution, if it has learnt anything.
    pub fn export(&self, model: &Linearisation<F>, solution: &mut Solution<F>) {
        if self.updates > 0 {
            export_metric(&self.engine.factor.z, model.objective_factor, &model.units, solution);
        }
    }

    /// Takes over an earlier solution's `B`, if it fits, and guesses the working set from its multipliers.
    pub fn import(&mut self, model: &Linearisation<F>, earlier: &Solution<F>, multipliers: impl Iterator<Item = F>) {
        if import_metric(earlier, model.objective_factor, &model.units, &mut self.engine.factor.z) {
            self.updates = 1;
        }
        self.engine.guess(multipliers);
    }

    /// Restates `B`, which is in the units of `model`, in those of another scaling.
    pub fn convert(&mut self, model: &Linearisation<F>, scaling: &Scaling<F>) {
        // A minimax problem's last variable has the objective's size as its unit.
        let of_objective = model.objective_factor * scaling.sizes[0];
        for (j, factor) in self.image.iter_mut().enumerate() {
            let of_unit = model.units.get(j).map_or(of_objective.recip(), |&unit| unit / scaling.units[j]);
            *factor = of_unit * of_objective.sqrt();
        }
        let z = &mut self.engine.factor.z;
        (0..z.rows()).for_each(|k| z.row_mut(k).iter_mut().zip(&self.image).for_each(|(entry, &by)| *entry *= by));
        self.is_new = true;
    }

    /// Takes in a new linearisation.
    pub fn load(&mut self, model: &Linearisation<F>, interrupt: &Interrupt) {
        let is_new = std::mem::take(&mut self.is_new);
        self.engine.load(model.constraints(), if is_new { 0 } else { model.nonlinear.start }, is_new, interrupt);
        self.engine.magnitude = model.magnitude;
    }

    /// Minimises `gᵀp + ½ pᵀBp` within `bounds`. If the violated rows cannot all be met, they are
    /// relaxed to the part `α` of their violations; the engine's proof of infeasibility, which is linear
    /// in `α`, tells how large that can be. False if no useful `α` exists.
    pub fn solve(
        &mut self,
        model: &Linearisation<F>,
        bounds: &mut Shifted<F>,
        may_relax: bool,
        step: &mut Step<F>,
        interrupt: &Interrupt,
    ) -> bool {
        step.relaxation = F::ONE;
        loop {
            match self.engine.solve(&model.gradient, bounds.with(&model.normals), interrupt) {
                Outcome::Optimal => break,
                Outcome::Infeasible if may_relax => {}
                _ => return false,
            }
            let (mut fixed, mut relaxed) = (F::ZERO, F::ZERO);
            for (index, weight) in self.engine.ray() {
                let (lower, upper) = range(bounds.with(&model.normals), index);
                let bound = if weight > F::ZERO { lower } else { upper };
                let is_row = index.checked_sub(model.variables()).is_some_and(|row| model.nonlinear.contains(&row));
                *(if is_row && (weight * bound > F::ZERO || lower == upper) { &mut relaxed } else { &mut fixed }) +=
                    weight * bound;
            }
            let part = F::of(BACK_OFF) * (-fixed / relaxed).min(F::ONE);
            step.relaxation *= part;
            if !(relaxed > F::ZERO && step.relaxation >= F::of(LEAST_RELAXATION)) {
                return false;
            }
            bounds.relax(model.nonlinear.clone(), part);
        }
        step.direction.copy_from_slice(&self.engine.x);
        step.measure(&model.gradient);
        step.multipliers.fill(F::ZERO);
        for (index, multiplier) in self.engine.active().filter(|&(index, _)| index >= model.variables()) {
            step.multipliers[index - model.variables()] = multiplier;
        }
        true
    }

    /// Notes that the move about to be judged is `length` times the latest solution.
    pub fn remember(&mut self, length: F) {
        let n = self.step.len();
        let (coordinates, solution) = (&self.engine.coordinates()[..n], &self.engine.x[..n]);
        with_packs!(|simd| in_packs!(simd, n, |at| {
            at.set(&mut self.coordinates, at.get(coordinates) * length);
            at.set(&mut self.step, at.get(solution) * length);
        }));
    }

    /// Takes the change `y` of the Lagrangian's gradient over the remembered move, and returns the part by
    /// which `B` mispredicted it along the active constraints, if they left any freedom. In the coordinates
    /// of `Z`, `B` is the identity, so `Bs` needs no product.
    pub fn observe(&mut self, model: &Linearisation<F>, y: &[F]) -> Option<F> {
        let free = self.engine.factor.len();
        self.engine.unload(model.nonlinear.start, &mut self.coordinates);
        self.engine.factor.image(Row::Dense(y), &mut self.image);
        let (u, image) = (&self.coordinates[free..], &self.image[free..y.len()]);
        let [error, size] = with_packs!(|simd| in_packs!(simd, image.len(), |at, error: sum, size: sum| {
            let (expected, found) = (at.get(u), at.get(image));
            (error, size) = (error + (found - expected) * (found - expected), size + expected * expected);
        }));
        (size > F::ZERO).then(|| (error / size).sqrt())
    }

    /// Takes `B` from `inverter`, if each of its pivots is above the part `least` of its diagonal entry.
    pub fn replace(&mut self, inverter: &mut Inverter<F>, least: F) -> bool {
        let is_definite = inverter.invert(least, &mut self.engine.factor.z);
        if is_definite {
            (self.is_new, self.updates) = (true, self.updates + 1);
        }
        is_definite
    }

    /// Powell's damped update, for the change that has been observed. `is_objectives` says that no constraint's
    /// curvature has a part in it, so that it does not depend on uncertain multipliers.
    pub fn update(&mut self, is_objectives: bool) {
        let (factor, y) = (&mut self.engine.factor, &self.step);
        let (u, image) = (&mut self.coordinates[..y.len()], &mut self.image[..y.len()]);
        // A product that is finite has no entry that is not.
        let (expected, found) = with_packs!(|simd| (pack::dot(simd, u, u), pack::dot(simd, u, image)));
        if !(expected.is_normal() && found.is_finite()) {
            return;
        }
        // An update corrects one direction, and the others are likely to be as wrong, so the matrix is first
        // scaled as a whole, within limits (Oren and Luenberger 1974).
        let most = F::of(if self.updates == 0 { FIRST_SCALING } else { SCALING });
        // Curvature far below the estimate belongs to the floor of a narrow valley, and not to all directions. Damping
        // would take a step for each factor of 5, and those steps would be too short to show in the objective.
        let is_valley = is_objectives && self.updates > 0 && F::ZERO < found && found < F::of(VALLEY.0) * expected;
        let ratio =
            if found > F::ZERO && !is_valley { smaller(larger(found / expected, most.recip()), most) } else { F::ONE };
        let theta = if is_valley {
            (F::of(1.0 - VALLEY.1) * expected / (expected - found)).min(F::ONE)
        } else {
            damping(ratio * expected, found)
        };
        let (root, per_root) = (ratio.sqrt(), ratio.sqrt().recip());
        factor.scale(per_root);
        with_packs!(|simd| in_packs!(simd, y.len(), |at| {
            let coordinate = at.get(u) * root;
            at.set(u, coordinate);
            at.set(image, at.get(image) * (theta * per_root) + coordinate * (F::ONE - theta));
        }));
        if theta * found + (F::ONE - theta) * ratio * expected > F::min_positive_value() {
            factor.bfgs(&self.step, u, image);
            self.updates += 1;
        }
    }
}

//! A point in the polytope, with all that is known of its surroundings. Both phases move it.

use serde::{Deserialize, Serialize};

use super::active::ActiveList;
use super::direction::Direction;
use super::nearness::Nearness;
use super::polytope::{Face, Polytope, Side, last_bits, rounding};
use crate::ad::Real;
use crate::linalg::{axpy, norm_max, refill};
use crate::problem::excess;
use crate::problem::{Description, Interrupt};

/// A violation is marked if it is this many times what the rounding rule overlooks.
const MARKED: f64 = 10.0;

/// The point, in the solver's units, and the geometry there.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Walk<F: Real> {
    pub polytope: Polytope<F>,
    pub x: Vec<F>,
    pub nearness: Nearness<F>,
    pub active: ActiveList<F>,
    pub direction: Direction<F>,
}

impl<F: Real> Walk<F> {
    /// Stands at the user's `x`, with no active face, and `B = I` in units of about `sizes`.
    pub fn reset(&mut self, description: &Description<F>, sizes: &[F], x: &[F], tolerance: F) {
        self.polytope.reset(description, sizes);
        self.active.reset(&self.polytope);
        self.direction.reset(&self.polytope);
        self.place(x, tolerance);
    }

    /// Stands at the user's `x`, and forgets how large the variables have been.
    pub fn place(&mut self, x: &[F], tolerance: F) {
        self.x.clear();
        self.x.extend(x.iter().zip(self.polytope.variable_units()).map(|(&x, &unit)| x / unit));
        self.nearness.reset(&self.polytope, &self.x, tolerance);
    }

    /// Writes the user's point at `length` along the direction, exactly on the bounds that it reaches.
    pub fn look(&self, description: &Description<F>, length: F, face: Option<Face>, point: &mut [F]) {
        let units = self.polytope.variable_units();
        let terms = self.x.iter().zip(&self.direction.d).zip(units);
        point.iter_mut().zip(terms).for_each(|(entry, ((&x, &d), &unit))| *entry = (x + length * d) * unit);
        let closed = if self.direction.closing.is_some() && length == F::ONE { &self.active.faces[..] } else { &[] };
        for &face in closed.iter().chain(&face) {
            if let Some(j) = self.polytope.variable(face.index) {
                point[j] = self.polytope.limit(face) * units[j];
            }
        }
        description.clamp(point);
    }

    /// Whether no row is violated markedly more at the user's point `x` than here. Only nearly
    /// dependent active normals can magnify rounding errors so far.
    pub fn admits(&self, description: &Description<F>, x: &[F]) -> bool {
        let Self { polytope, nearness, .. } = self;
        (0..polytope.rows.rows()).all(|i| {
            let (row, unit) = (description.linear.row(i), polytope.units[i]);
            let value = row.dot(x) / unit;
            let violation = |value| excess(value, polytope.lower[i], polytope.upper[i]);
            let growth = (violation(value) - violation(nearness.values[i])) / (F::of(MARKED) * rounding());
            growth <= nearness.sizes[i] || growth <= row.dot_abs(x) / unit
        })
    }

    /// Moves to the user's point `x`.
    pub fn follow(&mut self, x: &[F]) {
        let terms = x.iter().zip(self.polytope.variable_units());
        self.x.iter_mut().zip(terms).for_each(|(ours, (&x, &unit))| *ours = x / unit);
        self.nearness.move_to(&self.polytope, &self.x);
    }

    /// Steps `length` along the direction, to `face`, which becomes active.
    pub fn land_on(&mut self, length: F, face: Face) {
        axpy(length, &self.direction.d, &mut self.x);
        if let Some(j) = self.polytope.variable(face.index) {
            self.x[j] = self.polytope.limit(face);
        }
        self.nearness.move_to(&self.polytope, &self.x);
        self.active.add(&self.polytope, face);
    }

    /// The length along the direction at which some variable has changed by `part` of the point's size.
    pub fn length_for(&self, part: F) -> F {
        part * norm_max(&self.x).max(F::ONE) / norm_max(&self.direction.d)
    }

    pub fn reduce_tolerance(&mut self) {
        self.nearness.reduce(&self.polytope, &self.active.faces, &self.x);
    }

    /// Drops the active faces that are no longer near, and puts the point on those that it violates;
    /// in the final stage, on all of them.
    pub fn settle(&mut self) {
        let Self { polytope, x, nearness, active, .. } = self;
        for k in (active.equalities()..active.len()).rev() {
            if !nearness.is_near(polytope, active.faces[k]) {
                active.remove(polytope, k);
            }
        }
        // A long move leaves errors of its own, which the second removes.
        for _ in 0..2 {
            let is_off = |face: Face| {
                let error = (nearness.values[face.index] - polytope.limit(face)).abs();
                let is_exact = polytope.variable(face.index).is_some();
                let allowed = if is_exact { F::ZERO } else { last_bits::<F>() * nearness.size(polytope, face) };
                error > allowed && (nearness.is_final() || nearness.gap(polytope, face) <= F::ZERO)
            };
            if !active.faces.iter().any(|&face| is_off(face)) {
                return;
            }
            let value = |face: Face| if is_off(face) { polytope.limit(face) } else { nearness.values[face.index] };
            active.correct(polytope, x, value);
            nearness.move_to(polytope, x);
        }
    }

    /// The fall in the objective, to first order, from closing the gaps of the active faces.
    pub fn gain_from_gaps(&self) -> F {
        let faces = self.active.faces.iter().zip(&self.active.multipliers);
        faces.map(|(&face, multiplier)| multiplier.abs() * self.nearness.gap(&self.polytope, face).max(F::ZERO)).sum()
    }

    /// Makes the direction the cheapest step onto all the active faces, if that is feasible and
    /// downhill. Powell's method closes these gaps one to an iteration, as the tolerance falls.
    pub fn aim_at_faces(&mut self) -> bool {
        let gain = self.gain_from_gaps();
        let Self { polytope, nearness, active, direction, .. } = self;
        direction.d.fill(F::ZERO);
        active.correct(polytope, &mut direction.d, |face| {
            face.outward::<F>() * nearness.gap(polytope, face).max(F::ZERO)
        });
        polytope.multiply(&direction.d, &mut direction.slopes);
        let block = direction.block(polytope, nearness, active, |index| !polytope.is_equality(index));
        let is_open = gain > F::ZERO && block.is_none_or(|block| block.length >= F::ONE);
        direction.closing = is_open.then_some(gain);
        is_open
    }

    /// Activates those of `faces` that exist and are independent, and moves onto them.
    pub fn hold(&mut self, faces: impl Iterator<Item = Face>) {
        let Self { polytope, x, nearness, active, .. } = self;
        for face in faces.filter(|&face| polytope.limit(face).is_finite() && !polytope.is_equality(face.index)) {
            active.add(polytope, face);
        }
        active.correct(polytope, x, |face| polytope.limit(face));
        nearness.move_to(polytope, x);
    }

    /// Steps away from the faces that the point touches, by `part` of its size or halfway to another
    /// face. False if it cannot leave any. `normals` is work space.
    pub fn step_inwards(&mut self, part: F, normals: &mut Vec<F>, interrupt: &Interrupt) -> bool {
        let Self { polytope, x, nearness, active, direction } = self;
        let tolerance = nearness.tolerance;
        nearness.reset(polytope, x, F::ZERO);
        refill(normals, x.len(), F::ZERO);
        for index in 0..polytope.constraints() {
            for face in [Side::Lower, Side::Upper].map(|side| Face { index, side }) {
                if nearness.is_near(polytope, face) {
                    polytope.normal(index).add_to(face.outward(), normals);
                }
            }
        }
        direction.find(polytope, nearness, active, normals, |index| !polytope.is_equality(index), interrupt);
        let can_leave = norm_max(&direction.residual) > F::EPSILON.sqrt();
        if can_leave {
            let block = direction.block(polytope, nearness, active, |index| !polytope.is_equality(index));
            let length = self.length_for(part).min(block.map_or(F::INFINITY, |block| block.length / F::of(2.0)));
            axpy(length, &self.direction.d, &mut self.x);
        }
        self.nearness.reset(&self.polytope, &self.x, tolerance);
        can_leave
    }

    /// Writes the multipliers in the user's units: 1 for the objective, and then one for each row.
    pub fn write_multipliers(&self, multipliers: &mut Vec<F>) {
        refill(multipliers, 1 + self.polytope.rows.rows(), F::ZERO);
        multipliers[0] = F::ONE;
        for (face, &multiplier) in self.active.faces.iter().zip(&self.active.multipliers) {
            if let Some(entry) = multipliers.get_mut(1 + face.index) {
                *entry = multiplier / self.polytope.units[face.index];
            }
        }
    }
}

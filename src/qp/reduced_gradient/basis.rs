//! The partition `E = [B S N]` into basic, superbasic and nonbasic columns, and solves with `B`.

use serde::{Deserialize, Serialize};

use super::model::Model;
use crate::ad::Real;
use crate::linalg::sparse::{Lu, NONE, Scattered};
use crate::linalg::{Element, refill};
use crate::problem::Error;

/// The least share of its column that a pivot of the LU factors may be, at first and after trouble.
const THRESHOLD: f64 = 0.1;
const CAUTIOUS_THRESHOLD: f64 = 0.5;

/// A sum of more than one row in this many is formed as a dense vector.
pub const MANY: usize = 16;

/// The part that a variable plays.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[repr(u8)]
pub enum Place {
    /// Nonbasic, with equal bounds.
    Fixed = 0,
    Lower = MAY_RISE,
    Upper = MAY_FALL,
    /// Nonbasic between its bounds, because it began there or lacks the curvature to be superbasic.
    Between = MAY_RISE | MAY_FALL,
    Basic = 4,
    Superbasic = 8,
}

/// The bits of a nonbasic place, which let pricing do without branches.
const MAY_RISE: u8 = 1;
const MAY_FALL: u8 = 2;

impl Place {
    /// The place of a nonbasic variable with this value.
    pub fn at<F: Real>(model: &Model<F>, j: usize, value: F) -> Self {
        match (model.lower[j], model.upper[j]) {
            (lower, upper) if lower == upper => Self::Fixed,
            (lower, _) if value <= lower => Self::Lower,
            (_, upper) if value >= upper => Self::Upper,
            _ => Self::Between,
        }
    }

    /// The place of a variable that has met its upper or lower bound.
    pub fn on<F: Real>(model: &Model<F>, j: usize, is_upper: bool) -> Self {
        Self::at(model, j, if is_upper { model.upper[j] } else { model.lower[j] })
    }

    /// The size of `slope` if a nonbasic variable here may go down it; otherwise zero.
    #[inline]
    pub fn gain<F: Element>(self, slope: F) -> F {
        let needed = if slope < F::ZERO { MAY_RISE } else { MAY_FALL };
        slope.abs() * F::of((self as u8 & needed != 0).into())
    }

    /// The only way that a variable here may move: 1 or −1. Otherwise 0.
    #[inline]
    pub fn way<F: Real>(self) -> F {
        F::of((i32::from(self == Self::Lower) - i32::from(self == Self::Upper)).into())
    }

    /// Whether the variable is nonbasic and can move.
    #[inline]
    pub fn can_enter(self) -> bool {
        self as u8 & (MAY_RISE | MAY_FALL) != 0
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Basis<F: Real> {
    pub places: Vec<Place>,
    /// The variable in each position of `B`, and each variable's position or [`NONE`].
    pub basic: Vec<u32>,
    pub positions: Vec<u32>,
    pub superbasic: Vec<u32>,
    /// `B⁻¹a`, by position, for the variable last given to [`find_column`](Self::find_column).
    pub column: Scattered<F>,
    /// The row of `B⁻¹E`, by variable, for the position last given to [`find_row`](Self::find_row).
    pub row: Scattered<F>,
    /// That row of `B⁻¹`. Other solves overwrite it.
    pub work: Scattered<F>,
    pub lu: Lu<F>,
    /// Whose column `column` is, while `B` stays the same.
    entering: Option<usize>,
    is_cautious: bool,
    pub factorisations: u64,
}

impl<F: Real> Basis<F> {
    /// Makes the slacks basic, and the other variables nonbasic at `x`.
    pub fn reset(&mut self, model: &Model<F>, x: &[F]) {
        let (n, m) = (model.structurals, model.constraints());
        self.places.clear();
        self.places.extend((0..n).map(|j| Place::at(model, j, x[j])));
        self.places.resize(n + m, Place::Basic);
        self.basic.clear();
        self.basic.extend(n as u32..(n + m) as u32);
        refill(&mut self.positions, n, NONE);
        self.positions.extend(0..m as u32);
        self.superbasic.clear();
        self.column.reset(m);
        self.work.reset(m);
        self.row.reset(n + m);
        self.is_cautious = false;
        self.lu.forget();
    }

    /// Factorises `B`. If it is singular, slacks replace the dependent columns, the superbasic variables
    /// become nonbasic, and the result is false.
    pub fn factorise(&mut self, model: &Model<F>, x: &[F]) -> Result<bool, Error> {
        let threshold = F::of(if self.is_cautious { CAUTIOUS_THRESHOLD } else { THRESHOLD });
        if !self.lu.factorise(&model.columns, &self.basic, threshold, usize::MAX) {
            return Err(Error::refused(self.lu.memory_wanted()));
        }
        self.entering = None;
        self.factorisations += 1;
        let dependent = self.lu.dependent().len();
        if dependent > 0 {
            self.is_cautious = true;
            self.dismiss_superbasics(model, x);
        }
        for k in 0..dependent {
            let (position, row) = self.lu.dependent()[k];
            let leaving = self.basic[position as usize] as usize;
            self.seat(position as usize, model.structurals + row as usize, Place::at(model, leaving, x[leaving]));
        }
        Ok(dependent == 0)
    }

    /// Makes every superbasic variable nonbasic where it is.
    pub fn dismiss_superbasics(&mut self, model: &Model<F>, x: &[F]) {
        self.superbasic.drain(..).map(|j| j as usize).for_each(|j| self.places[j] = Place::at(model, j, x[j]));
    }

    /// Gives each nonbasic variable the place that its value has now.
    pub fn release_from_bounds(&mut self, model: &Model<F>, x: &[F]) {
        for (j, place) in self.places.iter_mut().enumerate().filter(|(_, place)| **place != Place::Basic) {
            *place = Place::at(model, j, x[j]);
        }
    }

    /// Keeps the partition for a problem with other data: a variable on a bound stays on it, if it still exists.
    pub fn follow_bounds(&mut self, model: &Model<F>, x: &[F]) {
        self.superbasic.clear();
        for (j, place) in self.places.iter_mut().enumerate() {
            *place = match *place {
                Place::Basic => Place::Basic,
                Place::Lower if model.lower[j].is_finite() => Place::on(model, j, false),
                Place::Upper if model.upper[j].is_finite() => Place::on(model, j, true),
                _ => Place::at(model, j, x[j]),
            };
        }
    }

    /// Puts `entering` in a position, with no change to the factors. The variable that was there goes to `place`.
    pub fn seat(&mut self, position: usize, entering: usize, place: Place) {
        let leaving = std::mem::replace(&mut self.basic[position], entering as u32) as usize;
        (self.places[leaving], self.positions[leaving]) = (place, NONE);
        (self.places[entering], self.positions[entering]) = (Place::Basic, position as u32);
    }

    pub fn find_column(&mut self, model: &Model<F>, variable: usize) {
        if self.entering.replace(variable) != Some(variable) {
            self.column.clear();
            self.column.add_line(F::ONE, model.columns.line(variable));
            self.lu.solve_entering(&mut self.column);
        }
    }

    pub fn find_row(&mut self, model: &Model<F>, position: usize) {
        self.lu.solve_leaving(position, &mut self.work);
        self.row.clear();
        if self.work.count() * MANY < model.constraints() {
            self.work.for_each(|i, weight| {
                self.row.add_row(weight, model.rows.row(i));
                self.row.set(model.structurals + i, weight);
            });
        } else {
            self.row.change(model.variables(), F::ZERO, |row| {
                let (structurals, slacks) = row.split_at_mut(model.structurals);
                self.work.for_each(|i, weight| model.rows.row(i).add_to(weight, structurals));
                slacks.copy_from_slice(self.work.values());
            });
        }
    }

    /// Whether the row and the column agree on their common entry well enough to pivot on it. If they
    /// do not, the updates have lost accuracy and `B` must be factorised again.
    pub fn is_pivot_sound(&mut self, position: usize, entering: usize) -> bool {
        let (by_column, by_row) = (self.column.values()[position], self.row.values()[entering]);
        let agree = |share: F| (by_column - by_row).abs() < share * by_column.abs();
        if self.lu.updates() == 0 {
            self.is_cautious |= !agree(F::by_precision(1e-2, 1e-6));
            return agree(F::of(0.5));
        }
        agree(F::by_precision(1e-3, 1e-7))
    }

    /// Exchanges the variable of the row just found, which goes to `place`, for that of the column.
    pub fn pivot(&mut self, position: usize, entering: usize, place: Place) {
        debug_assert_eq!(self.entering, Some(entering));
        self.lu.replace(position, self.column.values()[position]);
        self.entering = None;
        self.seat(position, entering, place);
    }

    /// Leaves in `work` the multipliers `B⁻ᵀv_B` of a vector over all the variables.
    pub fn find_multipliers(&mut self, vector: &Scattered<F>) {
        self.work.clear();
        vector.for_each(|j, value| {
            if self.positions[j] != NONE && value != F::ZERO {
                self.work.set(self.positions[j] as usize, value);
            }
        });
        if !self.work.is_clear() {
            self.lu.solve_transposed(&mut self.work);
        }
    }

    /// Writes the entries of `Zᵀv` that belong to the given variables.
    pub fn reduce(&mut self, model: &Model<F>, vector: &Scattered<F>, variables: Option<&[u32]>, reduced: &mut Vec<F>) {
        self.find_multipliers(vector);
        let variables = variables.unwrap_or(&self.superbasic).iter().map(|&j| j as usize);
        reduced.clear();
        if self.work.is_clear() {
            reduced.extend(variables.map(|j| vector.values()[j]));
        } else {
            reduced.extend(variables.map(|j| vector.values()[j] - model.columns.dot(j, self.work.values())));
        }
    }
}

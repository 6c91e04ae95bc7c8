//! Solves with a large reduced Hessian, which is dense, through the KKT matrix, which is sparse.
//!
//! ```text
//! K = [ H  Aᵀ ]
//!     [ A  0  ]
//! ```
//!
//! The column of a nonbasic structural variable, and that of a row whose slack is free to move, is
//! replaced by a unit column, which absorbs that equation. The matrix is then singular just if `ZᵀHZ`
//! is. As in the simplex method for quadratic programmes of van de Panne and Whinston (1964), to release
//! or hold a variable replaces one column, and to exchange a basic with a superbasic variable changes nothing.

use serde::{Deserialize, Serialize};

use super::basis::{Basis, Place};
use super::model::Model;
use crate::ad::Real;
use crate::linalg::memory::is_granted;
use crate::linalg::norm_max;
use crate::linalg::sparse::{Compressed, Lu, Scattered};

/// The least share of its column that a pivot may be. It is low, for sparsity, because an error only
/// costs another Newton step.
const THRESHOLD: f64 = 0.02;

/// More changes than this at once are made by factorising again.
const MOST_CHANGES: usize = 8;

/// What the lists beside the matrix take for each variable.
const BYTES_PER_VARIABLE: usize = 64;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Kkt<F: Real> {
    /// Line `2v` is the column of variable `v` while it is held, and line `2v + 1` while it is free.
    columns: Compressed<F>,
    /// The factor that brings `H` to the size of `A`.
    weight: F,
    /// The line in each position, and each variable's position.
    chosen: Vec<u32>,
    positions: Vec<u32>,
    /// The variables that have been released or held since the factors were brought up to date.
    changed: Vec<u32>,
    lu: Lu<F>,
    is_factorised: bool,
    most_entries: usize,
    work: Scattered<F>,
    row: Scattered<F>,
}

/// A bound on the number of entries in all the columns of `K`, held and free.
pub fn entries<F: Real>(model: &Model<F>) -> usize {
    model.hessian.values().len() + 2 * model.columns.nonzeros() + model.variables()
}

impl<F: Real> Kkt<F> {
    /// Forgets the problem.
    pub fn clear(&mut self) {
        self.columns.clear();
        self.lu.forget();
    }

    /// Factorises for this partition. False if the matrix is singular or needs more than `most_entries`.
    pub fn begin(&mut self, model: &Model<F>, basis: &Basis<F>, most_entries: usize) -> bool {
        if self.columns.lines() == 0 && !self.load(model) {
            return false;
        }
        let is_free = |place: &Place| u32::from(matches!(place, Place::Basic | Place::Superbasic));
        self.chosen.clear();
        self.chosen.extend((0..).zip(&basis.places).map(|(v, place)| 2 * v + is_free(place)));
        self.positions.clear();
        self.positions.extend(0..model.variables() as u32);
        self.changed.clear();
        self.most_entries = most_entries;
        let is_regular = self.factorise();
        // Later factors may grow somewhat before they are given up.
        self.most_entries = most_entries.saturating_mul(2);
        is_regular
    }

    /// After [`begin`](Self::begin) has found the matrix singular: puts back in its place `before` one newly
    /// released variable from each null vector. False if there is no such variable.
    pub fn take_back(&mut self, places: &mut [Place], before: &[Place]) -> bool {
        let mut is_changed = false;
        for k in 0..self.lu.dependent().len() {
            let dependent = self.lu.dependent()[k].0 as usize;
            let mut culprit = Some(dependent).filter(|&j| places[j] != before[j]);
            if culprit.is_none() {
                self.work.clear();
                self.work.add_line(F::ONE, self.columns.line(self.chosen[dependent] as usize));
                self.lu.solve(&mut self.work);
                let mut largest = F::EPSILON.sqrt();
                self.work.for_each(|j, entry| {
                    if entry.abs() > largest && places[j] != before[j] {
                        (culprit, largest) = (Some(j), entry.abs());
                    }
                });
            }
            is_changed |= culprit.map(|j| places[j] = before[j]).is_some();
        }
        is_changed
    }

    /// Releases a held variable, or holds a free one.
    pub fn toggle(&mut self, variable: usize) {
        match self.changed.iter().position(|&v| v as usize == variable) {
            Some(k) => _ = self.changed.swap_remove(k),
            None => self.changed.push(variable as u32),
        }
    }

    /// `vector = (ZᵀHZ)⁻¹ vector`. False if the matrix is singular.
    pub fn solve(&mut self, model: &Model<F>, superbasic: &[u32], vector: &mut [F]) -> bool {
        if !(self.is_factorised && self.update() || self.factorise()) {
            return false;
        }
        self.work.clear();
        for (j, &force) in superbasic.iter().map(|&j| j as usize).zip(&*vector).filter(|(_, f)| **f != F::ZERO) {
            match j.checked_sub(model.structurals) {
                None => self.work.add_line(force * self.weight, &[(j as u32, F::ONE)]),
                Some(row) => self.work.add_row(-force * self.weight, model.rows.row(row)),
            }
        }
        self.lu.solve(&mut self.work);
        for (&j, entry) in superbasic.iter().zip(vector) {
            *entry = self.work.values()[self.positions[j as usize] as usize];
        }
        true
    }

    /// False if the system has no memory for the matrix.
    fn load(&mut self, model: &Model<F>) -> bool {
        let (n, entries) = (model.structurals, entries(model));
        if !is_granted(entries * size_of::<(u32, F)>() + model.variables() * BYTES_PER_VARIABLE) {
            return false;
        }
        self.columns.reserve(entries);
        self.weight = Some(norm_max(&model.bends).recip()).filter(|weight| weight.is_normal()).unwrap_or(F::ONE);
        for j in 0..n {
            self.columns.push_line([(j as u32, F::ONE)]);
            model.hessian.row(j).nonzeros().for_each(|(i, h)| self.columns.push(i, h * self.weight));
            self.columns.push_line(model.columns.line(j).iter().map(|&(i, a)| (n as u32 + i, a)));
        }
        for i in 0..model.constraints() {
            self.columns.push_line(model.rows.row(i).nonzeros().map(|(j, a)| (j as u32, a)));
            self.columns.push_line([((n + i) as u32, F::ONE)]);
        }
        self.work.reset(model.variables());
        self.row.reset(model.variables());
        true
    }

    fn factorise(&mut self) -> bool {
        self.changed.drain(..).for_each(|v| self.chosen[self.positions[v as usize] as usize] ^= 1);
        let fits = self.lu.factorise(&self.columns, &self.chosen, F::of(THRESHOLD), self.most_entries);
        self.is_factorised = fits && self.lu.dependent().is_empty();
        self.is_factorised
    }

    /// Replaces the columns of the changed variables; false if factorising would be better. One change
    /// alone may make the matrix singular, so a new column may take the position of any that is to go.
    fn update(&mut self) -> bool {
        while let Some(&variable) = self.changed.last() {
            if self.changed.len() > MOST_CHANGES || self.lu.is_stale() {
                return false;
            }
            let own = self.positions[variable as usize] as usize;
            let line = self.chosen[own] ^ 1;
            self.work.clear();
            self.work.add_line(F::ONE, self.columns.line(line as usize));
            self.lu.solve_entering(&mut self.work);
            let entries = self.work.values();
            let positions = self.changed.iter().map(|&v| self.positions[v as usize] as usize);
            let position =
                positions.fold(own, |best, next| if entries[next].abs() > entries[best].abs() { next } else { best });
            self.lu.solve_leaving(position, &mut self.row);
            let (pivot, by_row) = (entries[position], self.columns.dot(line as usize, self.row.values()));
            if (pivot - by_row).abs() >= F::by_precision(1e-3, 1e-7) * pivot.abs() {
                return false;
            }
            // The column that was in `position` has gone; this variable's old one now waits in its stead.
            let displaced = self.chosen[position];
            self.lu.replace(position, pivot);
            (self.chosen[own], self.positions[displaced as usize / 2]) = (displaced, own as u32);
            (self.chosen[position], self.positions[variable as usize]) = (line, position as u32);
            self.changed.pop();
        }
        true
    }
}

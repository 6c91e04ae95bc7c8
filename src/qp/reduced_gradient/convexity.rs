//! Whether a sparse Hessian is positive semidefinite.

use serde::{Deserialize, Serialize};

use super::model::Model;
use crate::ad::Real;
use crate::linalg::memory::is_granted;
use crate::linalg::sparse::{Compressed, Elimination, Ending, Pivoting};

/// What is known of the Hessian.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Convexity<F: Real> {
    verdict: Option<bool>,
    /// The most room in which the factorisation has failed to fit.
    tried: usize,
    /// The Hessian with a unit diagonal, and the factors that scale it so.
    #[serde(skip)]
    matrix: Compressed<F>,
    #[serde(skip)]
    scales: Vec<F>,
    #[serde(skip)]
    lines: Vec<u32>,
    #[serde(skip)]
    elimination: Elimination<F>,
}

impl<F: Real> Convexity<F> {
    pub fn forget(&mut self) {
        (self.verdict, self.tried) = (None, 0);
    }

    /// Whether the objective is convex; `None` if to find out needs factors of more than `room` entries,
    /// or more memory than there is.
    pub fn of(&mut self, model: &Model<F>, room: usize) -> Option<bool> {
        if self.verdict.is_none() && room >= 2 * self.tried {
            (self.verdict, self.tried) = (self.decide(model, room), room);
        }
        self.verdict
    }

    fn decide(&mut self, model: &Model<F>, room: usize) -> Option<bool> {
        // Rounding in the data and in the factors leaves a semidefinite matrix with eigenvalues above minus this.
        let shift = F::by_precision(1e-4, 1e-10);
        let row = |j: usize| model.hessian.row(j).nonzeros();
        let mut is_dominant = true;
        self.scales.clear();
        for j in 0..model.structurals {
            let diagonal = model.hessian.row(j).entry(j);
            if diagonal <= F::ZERO && model.bends[j] > F::ZERO {
                return Some(false);
            }
            // Gershgorin's theorem, in the user's units.
            let sum: F = row(j).map(|(i, entry)| entry.abs() / model.scales[i]).sum();
            is_dominant &= sum <= (F::of(2.0) + shift) * diagonal / model.scales[j];
            self.scales.push(diagonal.sqrt().recip());
        }
        if is_dominant {
            return Some(true);
        }
        let entries = model.hessian.values().len() + model.structurals;
        if !is_granted(entries * size_of::<(u32, F)>()) {
            return None;
        }
        self.matrix.clear();
        self.matrix.reserve(entries);
        for (j, &scale) in self.scales.iter().enumerate() {
            row(j).filter(|entry| entry.0 != j).for_each(|(i, h)| self.matrix.push(i, h * scale * self.scales[i]));
            self.matrix.push_line([(j as u32, F::ONE + shift)]);
        }
        self.lines.clear();
        self.lines.extend(0..model.structurals as u32);
        match self.elimination.run(&self.matrix, &self.lines, Pivoting::Diagonal, room) {
            Ending::Complete => Some(true),
            Ending::NotDefinite => Some(false),
            Ending::OutOfRoom => None,
        }
    }
}

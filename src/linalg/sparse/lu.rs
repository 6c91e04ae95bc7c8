//! `B = L U` for a sparse square matrix, with the update of Forrest and Tomlin (1972).
//!
//! The factors are indexed by *slot*: the pivots' order, in which both are triangular. To replace the
//! column in slot `p`, its image `L⁻¹a` (the *spike*) takes a new last slot, and row `p` moves there
//! too, after a combination of the later rows (an *eta*) has cleared it. Slot `p` is then dead: its
//! reciprocal pivot is zero, so what solves still scatter into it is ignored, and nothing is deleted.

use serde::{Deserialize, Serialize};

use super::compressed::Compressed;
use super::elimination::Elimination;
use super::factors::{Ending, Pivoting};
use super::scattered::Scattered;
use super::sweep::{Kind, Sweep};
use crate::linalg::element::Element;
use crate::linalg::vector::refill;

/// The most columns replaced between two factorisations.
const MOST_UPDATES: usize = 192;

/// The factors of a matrix whose columns are numbered by *position*.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Lu<F: Element> {
    lower_columns: Sweep<F>,
    lower_rows: Sweep<F>,
    /// The columns of `U`, each over its pivot; the spikes follow the original ones.
    upper_columns: Sweep<F>,
    /// The rows of the original `U`, each over its pivot.
    upper_rows: Sweep<F>,
    reciprocals: Vec<F>,
    etas: Compressed<F>,
    /// The slot that each update killed.
    dead: Vec<u32>,
    slot_of_row: Vec<u32>,
    row_of_slot: Vec<u32>,
    slot_of_position: Vec<u32>,
    position_of_slot: Vec<u32>,
    /// The spike and the eta for the next update.
    spike: Vec<(u32, F)>,
    eta: Vec<(u32, F)>,
    work: Scattered<F>,
    /// The work of the factorisation, and the work that updates have since added to solves.
    cost: usize,
    surcharge: usize,
    #[serde(skip)]
    elimination: Elimination<F>,
    #[serde(skip)]
    transposed: Compressed<F>,
}

impl<F: Element> Lu<F> {
    /// Factorises the matrix of the `chosen` lines of `columns`, with unit columns in place of any that
    /// are [`dependent`](Self::dependent). False, leaving rubbish, if that needs over `most_entries`,
    /// or more memory than the system grants.
    pub fn factorise(&mut self, columns: &Compressed<F>, chosen: &[u32], threshold: F, most_entries: usize) -> bool {
        let order = chosen.len();
        if self.elimination.run(columns, chosen, Pivoting::Threshold(threshold), most_entries) != Ending::Complete {
            return false;
        }
        let factors = &mut self.elimination.factors;
        self.row_of_slot.clear();
        self.position_of_slot.clear();
        self.reciprocals.clear();
        refill(&mut self.slot_of_row, order, 0);
        refill(&mut self.slot_of_position, order, 0);
        for (slot, &(row, position, pivot)) in factors.pivots.iter().enumerate() {
            (self.slot_of_row[row as usize], self.slot_of_position[position as usize]) = (slot as u32, slot as u32);
            self.row_of_slot.push(row);
            self.position_of_slot.push(position);
            self.reciprocals.push(pivot.recip());
        }
        let slots = order + MOST_UPDATES;
        factors.lower.relabel(&self.slot_of_row);
        self.transposed.transpose(&factors.lower, order);
        self.lower_columns.load(&factors.lower, |_| F::ONE, order);
        self.lower_rows.load(&self.transposed, |_| F::ONE, order);
        factors.upper.relabel(&self.slot_of_position);
        self.transposed.transpose(&factors.upper, order);
        self.upper_rows.load(&factors.upper, |slot| self.reciprocals[slot], order);
        self.upper_columns.load(&self.transposed, |slot| self.reciprocals[slot], slots);
        self.etas.clear();
        self.dead.clear();
        self.work.reset(slots);
        // In units of one entry of a solve, as measured.
        (self.cost, self.surcharge) = (40 * order + 20 * self.nonzeros() + self.elimination.factors.work, 0);
        true
    }

    /// Forgets how sparse earlier solutions were, so that a run does not depend on earlier runs.
    pub fn forget(&mut self) {
        [&mut self.lower_columns, &mut self.lower_rows, &mut self.upper_columns, &mut self.upper_rows]
            .into_iter()
            .for_each(Sweep::forget);
        self.elimination.dependent.clear();
    }

    /// The memory that the latest factorisation asked for, in bytes.
    pub fn memory_wanted(&self) -> usize {
        self.elimination.factors.wanted
    }

    /// The (position, row) of each unit column that the factorisation had to put in.
    pub fn dependent(&self) -> &[(u32, u32)] {
        &self.elimination.dependent
    }

    /// The number of columns replaced since the factorisation.
    pub fn updates(&self) -> usize {
        self.dead.len()
    }

    /// The number of entries off the diagonal.
    pub fn nonzeros(&self) -> usize {
        self.lower_columns.nonzeros() + self.upper_columns.nonzeros() + self.etas.nonzeros()
    }

    /// Whether it is time to factorise again: the updates have slowed the solves by as much as that costs.
    pub fn is_stale(&self) -> bool {
        self.updates() + 2 >= MOST_UPDATES || self.surcharge > self.cost
    }

    /// `x = B⁻¹x`, from rows to positions.
    pub fn solve(&mut self, x: &mut Scattered<F>) {
        let noise = self.solve_lower(x, Kind::General);
        self.solve_upper(x, Kind::General, noise);
    }

    /// As [`solve`](Self::solve), for a column that may then [`replace`](Self::replace) another.
    pub fn solve_entering(&mut self, x: &mut Scattered<F>) {
        let noise = self.solve_lower(x, Kind::Pivot);
        self.spike.clear();
        self.work.for_each(|slot, value| self.spike.extend((value.abs() > noise).then_some((slot as u32, value))));
        self.solve_upper(x, Kind::Pivot, noise);
    }

    /// `x = B⁻ᵀx`, from positions to rows.
    pub fn solve_transposed(&mut self, x: &mut Scattered<F>) {
        let noise = load(x, &self.slot_of_position, &mut self.work);
        self.solve_upper_transposed(Kind::General, noise);
        self.solve_lower_transposed(x, Kind::General, noise);
    }

    /// Writes row `position` of `B⁻¹`, for a column that may then be [replaced](Self::replace).
    pub fn solve_leaving(&mut self, position: usize, x: &mut Scattered<F>) {
        let leaving = self.slot_of_position[position] as usize;
        let noise = relative_noise::<F>() * self.reciprocals[leaving].abs().min(F::ONE);
        self.work.set(leaving, F::ONE);
        self.solve_upper_transposed(Kind::Pivot, noise);
        let pivot = self.reciprocals[leaving].recip();
        self.eta.clear();
        self.work.for_each(|slot, value| {
            if slot != leaving && value.abs() > noise {
                self.eta.push((slot as u32, -value * pivot));
            }
        });
        x.clear();
        self.solve_lower_transposed(x, Kind::Pivot, noise);
    }

    /// Puts the entering column in the leaving one's `position`, where its solution had the entry `pivot`.
    pub fn replace(&mut self, position: usize, pivot: F) {
        let (old, new) = (self.slot_of_position[position], self.reciprocals.len());
        let reciprocal = std::mem::take(&mut self.reciprocals[old as usize]) / pivot;
        self.upper_columns.erase(old as usize);
        self.upper_rows.erase(old as usize);
        self.spike.retain(|&(slot, _)| slot != old);
        self.upper_columns.push(&self.spike, reciprocal);
        self.reciprocals.push(reciprocal);
        self.etas.push_line(self.eta.iter().copied());
        self.dead.push(old);
        self.slot_of_position[position] = new as u32;
        self.position_of_slot.push(position as u32);
    }

    /// Moves `x` into the workspace and applies `L⁻¹` and the etas. Returns the size of its rounding errors.
    fn solve_lower(&mut self, x: &mut Scattered<F>, kind: Kind) -> F {
        let noise = load(x, &self.slot_of_row, &mut self.work);
        self.lower_columns.apply::<true>(&mut self.work, kind, noise);
        for (k, &dead) in self.dead.iter().enumerate() {
            let value = self.work.take(dead as usize) - self.etas.dot(k, self.work.values());
            self.work.set_above(noise, self.row_of_slot.len() + k, value);
        }
        self.charge();
        noise
    }

    fn solve_upper(&mut self, x: &mut Scattered<F>, kind: Kind, noise: F) {
        self.upper_columns.apply::<false>(&mut self.work, kind, noise);
        // A dead slot must not overwrite its position, but it comes before the live one.
        self.work.drain(|slot, value| {
            x.set_above(noise, self.position_of_slot[slot] as usize, value * self.reciprocals[slot])
        });
    }

    fn solve_upper_transposed(&mut self, kind: Kind, noise: F) {
        self.upper_rows.apply::<true>(&mut self.work, kind, noise);
        self.work.map(|slot, value| value * self.reciprocals[slot]);
        for slot in self.row_of_slot.len()..self.reciprocals.len() {
            let value = self.work.take(slot) - self.upper_columns.dot(slot, self.work.values());
            self.work.set_above(noise, slot, value);
        }
        self.charge();
    }

    fn solve_lower_transposed(&mut self, x: &mut Scattered<F>, kind: Kind, noise: F) {
        for (k, &dead) in self.dead.iter().enumerate().rev() {
            let value = self.work.take(self.row_of_slot.len() + k);
            if value.abs() > noise {
                self.work.set(dead as usize, value);
                self.work.add_line(-value, self.etas.line(k));
            }
        }
        self.lower_rows.apply::<false>(&mut self.work, kind, noise);
        self.work.drain(|slot, value| x.set_above(noise, self.row_of_slot[slot] as usize, value));
    }

    fn charge(&mut self) {
        let spikes = self.upper_columns.nonzeros() - self.upper_rows.nonzeros();
        self.surcharge += spikes + self.etas.nonzeros() + 8 * self.updates();
    }
}

/// Entries of a solution below this, relative to the right side, are taken for cancellation and dropped.
fn relative_noise<F: Element>() -> F {
    F::by_precision(1e-8, 1e-15)
}

/// Moves `x` into its slots, and returns the size below which its solution's entries are dropped.
fn load<F: Element>(x: &mut Scattered<F>, slots: &[u32], work: &mut Scattered<F>) -> F {
    let mut largest = F::ZERO;
    x.drain(|i, value| {
        work.set(slots[i] as usize, value);
        largest = if value.abs() > largest { value.abs() } else { largest };
    });
    relative_noise::<F>() * largest
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `2 × order` random columns with a strong entry each, and then the unit columns.
    fn random_columns(random: &mut fastrand::Rng, order: usize, density: f64) -> Compressed<f64> {
        let mut columns = Compressed::default();
        columns.clear();
        for j in 0..2 * order {
            for i in 0..order {
                if i == j % order || random.f64() < density {
                    columns.push(i, if i == j % order { 2.0 } else { random.f64() - 0.5 });
                }
            }
            columns.end_line();
        }
        (0..order).for_each(|i| columns.push_line([(i as u32, 1.0)]));
        columns
    }

    fn assert_inverts(lu: &mut Lu<f64>, columns: &Compressed<f64>, chosen: &[u32]) {
        let mut x = Scattered::default();
        for (position, &column) in chosen.iter().enumerate() {
            let unit = |k: usize| f64::from(k == position);
            x.reset(chosen.len());
            x.add_line(1.0, columns.line(column as usize));
            lu.solve(&mut x);
            assert!(x.values().iter().enumerate().all(|(k, v)| (v - unit(k)).abs() < 1e-9));
            x.clear();
            x.set(position, 1.0);
            lu.solve_transposed(&mut x);
            assert!(
                chosen.iter().enumerate().all(|(k, &j)| (columns.dot(j as usize, x.values()) - unit(k)).abs() < 1e-9)
            );
        }
    }

    #[test]
    fn solves_stay_right_through_updates() {
        let mut random = fastrand::Rng::with_seed(1);
        for (order, density) in [(1, 0.0), (5, 0.4), (70, 0.02), (90, 0.08), (60, 0.9)] {
            let columns = random_columns(&mut random, order, density);
            let mut chosen: Vec<u32> = (0..order as u32).collect();
            random.shuffle(&mut chosen);
            let (mut lu, mut x) = (Lu::default(), Scattered::default());
            assert!(lu.factorise(&columns, &chosen, 0.1, usize::MAX) && lu.dependent().is_empty());
            assert_inverts(&mut lu, &columns, &chosen);
            for _ in 0..40 {
                let entering = random.usize(..3 * order);
                x.reset(order);
                x.add_line(1.0, columns.line(entering));
                lu.solve_entering(&mut x);
                let position = x.values().iter().position(|v| v.abs() == x.norm_max()).unwrap();
                let pivot = x.values()[position];
                lu.solve_leaving(position, &mut x);
                lu.replace(position, pivot);
                chosen[position] = entering as u32;
            }
            assert_inverts(&mut lu, &columns, &chosen);
        }
    }

    #[test]
    fn dependent_columns_give_way_to_unit_ones() {
        let mut random = fastrand::Rng::with_seed(2);
        for (order, density) in [(6, 0.0), (40, 0.1), (60, 0.9)] {
            let columns = random_columns(&mut random, order, density);
            let mut chosen: Vec<u32> = (0..order as u32).collect();
            (chosen[1], chosen[4]) = (0, 3);
            let mut lu = Lu::default();
            assert!(lu.factorise(&columns, &chosen, 0.1, usize::MAX));
            assert_eq!(lu.dependent().len(), 2);
            lu.dependent().iter().for_each(|&(position, row)| chosen[position as usize] = 2 * order as u32 + row);
            assert_inverts(&mut lu, &columns, &chosen);
        }
    }
}

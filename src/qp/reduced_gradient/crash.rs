//! The first basis: structural columns take the places of slacks that are bound to leave.
//!
//! As in the triangular crash of Maros and Mitra (1998), the shortest row that is left gets a column,
//! and the row's other columns drop out. `B` is then triangular, and so not singular. The exception is a
//! matrix like that of a discretised differential equation: far from triangular, but diagonally dominant.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::basis::{Basis, Place};
use super::model::Model;
use crate::ad::Real;
use crate::linalg::refill;

/// The least share of its column's largest entry that a pivot may be.
const THRESHOLD: f64 = 0.1;

/// Diagonally dominant columns make the basis if they cover this share of the rows that want one.
const DOMINANT_SHARE: f64 = 0.9;

/// The workspace of the crash.
#[derive(Clone, Debug, Default)]
pub struct Crash<F> {
    /// The columns left in each row that wants one, and 0 for the other rows.
    counts: Vec<u32>,
    shortest: BinaryHeap<Reverse<(u32, u32)>>,
    is_left: Vec<bool>,
    /// A bound on how much the columns so far magnify an error on its way to each row.
    growth: Vec<F>,
}

impl<F: Real> Crash<F> {
    /// Changes a basis of slacks. `holds` gives the place of each row's slack, if it is to be nonbasic.
    /// With `keeps_bounds`, only variables between their bounds become basic.
    pub fn run(
        &mut self,
        model: &Model<F>,
        basis: &mut Basis<F>,
        holds: impl Fn(usize) -> Option<Place>,
        keeps_bounds: bool,
    ) {
        // A triangle with large pivots can still be ill conditioned, as an unstable recurrence is.
        let most_growth = F::by_precision(1e3, 1e6);
        let Self { counts, shortest, is_left, growth } = self;
        let may_enter = |place: Place| if keeps_bounds { place == Place::Between } else { place.can_enter() };
        let wanted = (0..model.constraints()).filter(|&i| holds(i).is_some()).count();
        let pair = |j: usize, place: Place| {
            dominant_row(model, j).filter(|_| may_enter(place)).and_then(|i| Some((i, holds(i)?)))
        };
        refill(is_left, model.constraints(), true);
        let pairs = (0..model.structurals).filter_map(|j| pair(j, basis.places[j]));
        if pairs.filter(|&(i, _)| std::mem::take(&mut is_left[i])).count() as f64 > DOMINANT_SHARE * wanted as f64 {
            for j in 0..model.structurals {
                if let Some((row, place)) =
                    pair(j, basis.places[j]).filter(|&(i, _)| !std::mem::replace(&mut is_left[i], true))
                {
                    basis.seat(row, j, place);
                }
            }
            return;
        }
        is_left.clear();
        is_left.extend(basis.places[..model.structurals].iter().map(|&place| may_enter(place)));
        refill(growth, model.constraints(), F::ONE);
        let count = |i: usize| model.rows.row(i).nonzeros().filter(|&(j, _)| is_left[j]).count() as u32;
        counts.clear();
        counts.extend((0..model.constraints()).map(|i| holds(i).map_or(0, |_| count(i))));
        shortest.clear();
        shortest.extend((0..).zip(&*counts).filter(|(_, count)| **count > 0).map(|(i, &count)| Reverse((count, i))));

        while let Some(Reverse((count, row))) = shortest.pop() {
            let row = row as usize;
            let Some(place) = holds(row).filter(|_| counts[row] == count) else { continue };
            counts[row] = 0;
            let entries = model.rows.row(row).nonzeros();
            let is_stable = |j: usize, pivot: F| {
                growth[row] < most_growth * pivot.abs()
                    && model.columns.line(j).iter().all(|entry| F::of(THRESHOLD) * entry.1.abs() <= pivot.abs())
            };
            let stable = entries.clone().filter(|&(j, pivot)| is_left[j] && is_stable(j, pivot));
            let Some((column, pivot)) = stable.min_by_key(|&(j, _)| reluctance(model, basis.places[j], j)) else {
                continue;
            };
            basis.seat(row, column, place);
            let magnified = growth[row] / pivot.abs();
            model.columns.line(column).iter().for_each(|&(i, a)| growth[i as usize] += a.abs() * magnified);
            for (j, _) in entries {
                if std::mem::take(&mut is_left[j]) {
                    for &(i, _) in model.columns.line(j) {
                        let count = &mut counts[i as usize];
                        *count = count.saturating_sub(1);
                        shortest.extend((*count > 0).then_some(Reverse((*count, i))));
                    }
                }
            }
        }
    }
}

/// The row in which a column's entry, in the user's units, outweighs its several others.
fn dominant_row<F: Real>(model: &Model<F>, j: usize) -> Option<usize> {
    let column = Some(model.columns.line(j)).filter(|column| column.len() > 2)?;
    let size = |&(i, entry): &(u32, F)| entry.abs() * model.scales[model.structurals + i as usize];
    let half = F::of(0.5) * (F::ONE - F::of(4.0) * F::EPSILON) * column.iter().map(size).sum();
    column.iter().find(|entry| size(entry) >= half).map(|entry| entry.0 as usize)
}

/// Variables with room to move are the likeliest to stay basic, and short columns keep `B` sparse.
fn reluctance<F: Real>(model: &Model<F>, place: Place, j: usize) -> (bool, u8, usize) {
    let bounds = u8::from(model.lower[j].is_finite()) + u8::from(model.upper[j].is_finite());
    (place != Place::Between, bounds, model.columns.line(j).len())
}

//! The units of a problem's variables and rows.
//!
//! From the user's units, or [fitted](super::fit) ones, passes bring the geometric mean of each line's extreme
//! entries to 1 (Fourer 1982), and then its largest entry. Well-scaled data are recognised and left as they are.

use serde::{Deserialize, Serialize};

use super::fit::fit_units;
use super::forms::{Data, exponential, logarithm, power_of_two};
use crate::linalg::element::Element;
use crate::linalg::rows::{Row, RowMatrix};
use crate::linalg::vector::{assign, larger, refill, smaller};

/// Further passes hardly narrow the spread of the entries.
const PASSES: usize = 2;

/// An entry below this share of its line's largest is likely to be noise, and must not set the unit.
const LEAST_SHARE: f64 = 1e-6;

/// The columns are left as they are if in each the entries have, on average, this share of their rows' largest.
const EVEN_SHARE: f64 = 1.0 / 8.0;

/// A variable in no row keeps its unit if its curvature asks for a change of fewer binary orders than this.
const LONE_ORDERS: f64 = 3.0;

/// The factor on a tolerance in fitted units, which keeps it below the problem's features if the origin is far.
pub fn tightening<F: Element>(is_fitted: bool) -> F {
    if is_fitted { F::by_precision(1.0, 1e-4) } else { F::ONE }
}

/// The units, with the memory for finding them.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Equilibration<F> {
    /// The user's value of each variable, and then of each row, for a scaled value of 1.
    pub units: Vec<F>,
    /// Whether the units were fitted. The bounds are then about 1, even if all that they show is a far origin.
    pub is_fitted: bool,
    /// Two figures for each column.
    #[serde(skip)]
    columns: Vec<(F, F)>,
}

impl<F: Element> Equilibration<F> {
    /// Chooses the units. Those of the variables are the `given` ones, unless that is empty.
    pub fn choose(&mut self, data: Data<'_, F>, given: &[F]) {
        self.is_fitted = false;
        if given.is_empty() {
            refill(&mut self.units, data.rows.columns(), F::ONE);
            self.is_fitted = fit_units(data, &mut self.units);
            if !self.is_even(data.rows) {
                (0..PASSES).for_each(|_| self.balance(data.rows, geometric_mean));
                self.balance(data.rows, |_, most| most);
            }
            self.balance_lone_columns(data);
        } else {
            assign(&mut self.units, given);
        }
        self.complete(data);
    }

    /// Rounds the variables' units, which are all that `units` holds, and adds those of the rows.
    pub fn complete(&mut self, data: Data<'_, F>) {
        let n = data.rows.columns();
        self.units.iter_mut().for_each(|unit| *unit = power_of_two(*unit));
        for i in 0..data.rows.rows() {
            let (_, most) = extremes(data.rows.row(i), &self.units[..n]);
            // Only its bounds can give a unit to a row with no entries.
            self.units.push(power_of_two(if most > F::ZERO { most } else { (data.size)(n + i) }));
        }
    }

    fn is_even(&mut self, rows: &RowMatrix<F>) -> bool {
        refill(&mut self.columns, rows.columns(), (F::ZERO, F::ZERO));
        for row in (0..rows.rows()).map(|i| rows.row(i)) {
            let factor = extremes(row, &self.units).1.recip();
            row.nonzeros().for_each(|(j, entry)| {
                let (shares, count) = &mut self.columns[j];
                (*shares, *count) = (*shares + entry.abs() * self.units[j] * factor, *count + F::ONE);
            });
        }
        self.columns.iter().all(|&(shares, count)| shares >= F::of(EVEN_SHARE) * count)
    }

    /// Makes 1 of the `size` of the least and largest entries in each row, and then in each column.
    fn balance(&mut self, rows: &RowMatrix<F>, size: fn(F, F) -> F) {
        self.columns.fill((F::INFINITY, F::ZERO));
        for row in (0..rows.rows()).map(|i| rows.row(i)) {
            let (least, most) = extremes(row, &self.units);
            let factor = size(least, most).recip();
            row.nonzeros().for_each(|(j, entry)| {
                let ((least, most), entry) = (&mut self.columns[j], entry.abs() * self.units[j] * factor);
                (*least, *most) = (smaller(*least, entry), larger(*most, entry));
            });
        }
        for (unit, &(least, most)) in self.units.iter_mut().zip(&self.columns).filter(|(_, line)| line.1.is_normal()) {
            *unit /= size(least, most);
        }
    }

    /// Gives each variable that is in no row the unit in which its curvature is like the others'.
    fn balance_lone_columns(&mut self, data: Data<'_, F>) {
        let Self { units, columns, .. } = self;
        let is_lone = |j: usize| columns[j].1 == F::ZERO;
        if !(0..units.len()).any(is_lone) {
            return;
        }
        let order =
            |j: usize, unit: F| Some(data.curvature(j).abs().sqrt() * unit).filter(|h| h.is_normal()).map(logarithm);
        let mean = |of_lone: bool| {
            let orders = (0..units.len()).filter(|&j| is_lone(j) == of_lone).filter_map(|j| order(j, units[j]));
            let (sum, count) = orders.fold((0.0, 0.0), |(sum, count), order| (sum + order, count + 1.0));
            (count > 0.0).then_some(sum / count)
        };
        let Some(typical) = mean(false).or_else(|| mean(true)) else { return };
        for (j, unit) in units.iter_mut().enumerate().filter(|&(j, _)| is_lone(j)) {
            if let Some(change) = order(j, *unit).map(|own| typical - own).filter(|change| change.abs() >= LONE_ORDERS)
            {
                *unit *= exponential(change);
            }
        }
    }
}

fn geometric_mean<F: Element>(least: F, most: F) -> F {
    larger(least, F::of(LEAST_SHARE) * most).sqrt() * most.sqrt()
}

/// The least and largest sizes of a row's nonzeros, in these units.
#[inline]
fn extremes<F: Element>(row: Row<'_, F>, units: &[F]) -> (F, F) {
    let sizes = row.nonzeros().map(|(j, entry)| entry.abs() * units[j]);
    sizes.fold((F::INFINITY, F::ZERO), |(least, most), size| (smaller(least, size), larger(most, size)))
}

/// Copies a matrix, with each row and each column multiplied by a factor.
pub fn copy_scaled<F: Element>(
    matrix: &RowMatrix<F>,
    of_row: impl Fn(usize) -> F,
    of_columns: &[F],
    copy: &mut RowMatrix<F>,
) {
    copy.assign(matrix);
    let mut rest = copy.values_mut();
    for i in 0..matrix.rows() {
        let (row, factor, values);
        (row, factor) = (matrix.row(i), of_row(i));
        (values, rest) = rest.split_at_mut(row.values().len());
        match row {
            Row::Dense(_) => values.iter_mut().zip(of_columns).for_each(|(a, &unit)| *a = *a * unit * factor),
            Row::Sparse(at, _) => {
                values.iter_mut().zip(at).for_each(|(a, &j)| *a = *a * of_columns[j as usize] * factor)
            }
        }
    }
}

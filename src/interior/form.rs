//! The problem in the form that the method solves:
//!
//! ```text
//! minimise f(x)   subject to   c(x) − s = 0,   lower ≤ v ≤ upper,   where v = (x, s).
//! ```
//!
//! Each constraint is a *row* with a slack, which is fixed if the constraint is an equality. A minimax problem has one
//! more *column* than it has variables: the level `t`, which is minimised subject to `fᵢ(x) − t ≤ 0`. Columns, rows and
//! the objective are scaled by powers of two, so that scaling adds no rounding error.

use serde::{Deserialize, Serialize};

use crate::ad::Real;
use crate::linalg::refill;
use crate::problem::{Description, Goal, Point};

/// The row `scale × (entry + level × t)`.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Row<F> {
    pub entry: usize,
    pub level: F,
    pub scale: F,
}

/// One finite bound of an entry of `v` that is not fixed. Its *gap* is `sign × (v − value)`.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Bound<F> {
    pub index: u32,
    /// Whether that entry has no other bound. If it has, the lower one comes just before the upper one.
    pub is_alone: bool,
    pub sign: F,
    pub value: F,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Form<F> {
    /// The unit of each column, in the user's units.
    pub units: Vec<F>,
    pub rows: Vec<Row<F>>,
    /// The factor on the objective.
    pub weight: F,
    pub lower: Vec<F>,
    pub upper: Vec<F>,
    pub bounds: Vec<Bound<F>>,
}

impl<F: Real> Form<F> {
    /// Becomes the form of a problem, in the user's units.
    pub fn reset(&mut self, description: &Description<F>) {
        let is_minimax = description.goal.is_minimax();
        refill(&mut self.units, description.variables() + usize::from(is_minimax), F::ONE);
        self.weight = F::ONE;
        self.rows.clear();
        let levels = [-F::ONE, F::ONE]
            .into_iter()
            .take(usize::from(is_minimax) + usize::from(description.goal == Goal::MinimaxAbs));
        self.rows.extend(
            levels.flat_map(|level| (0..description.objectives).map(move |entry| Row { entry, level, scale: F::ONE })),
        );
        let is_bounded = |i: &usize| description.row_lower[*i].is_finite() || description.row_upper[*i].is_finite();
        let bounded = (0..description.constraints()).filter(is_bounded);
        self.rows.extend(bounded.map(|i| Row { entry: description.objectives + i, level: F::ZERO, scale: F::ONE }));
        self.scale_bounds(description);
    }

    /// Sets the bounds from the units and the rows' scales.
    pub fn scale_bounds(&mut self, description: &Description<F>) {
        let Self { units, rows, lower, upper, bounds, .. } = self;
        let free = (-F::INFINITY, F::INFINITY);
        let columns = units.iter().enumerate().map(|(j, &unit)| {
            description.lower.get(j).map_or(free, |&lower| (lower / unit, description.upper[j] / unit))
        });
        let slacks = rows.iter().map(|row| match row.entry.checked_sub(description.objectives) {
            Some(i) => (row.scale * description.row_lower[i], row.scale * description.row_upper[i]),
            None if row.level < F::ZERO => (free.0, F::ZERO),
            None => (F::ZERO, free.1),
        });
        lower.clear();
        upper.clear();
        bounds.clear();
        for (index, (low, high)) in (0..).zip(columns.chain(slacks)) {
            lower.push(low);
            upper.push(high);
            let is_alone = !(low.is_finite() && high.is_finite());
            let sides = [(F::ONE, low), (-F::ONE, high)].into_iter().filter(|side| side.1.is_finite() && low < high);
            bounds.extend(sides.map(|(sign, value)| Bound { index, is_alone, sign, value }));
        }
    }

    pub fn columns(&self) -> usize {
        self.units.len()
    }

    /// The length of `v`.
    pub fn size(&self) -> usize {
        self.lower.len()
    }

    #[inline]
    pub fn is_fixed(&self, index: usize) -> bool {
        self.lower[index] == self.upper[index]
    }

    /// Writes the user's variables, which are within their bounds even if `v` is not.
    pub fn write_point(&self, description: &Description<F>, v: &[F], x: &mut [F]) {
        x.iter_mut().zip(v.iter().zip(&self.units)).for_each(|(x, (&v, &unit))| *x = v * unit);
        description.clamp(x);
    }

    /// Writes `c(x) − s` and returns `f(x)`, given the point's values.
    pub fn write_residuals(&self, point: &Point<F>, v: &[F], residuals: &mut [F]) -> F {
        let level = self.units.get(point.x.len()).map(|&unit| unit * v[point.x.len()]);
        let t = level.unwrap_or(F::ZERO);
        for (residual, (row, &slack)) in residuals.iter_mut().zip(self.rows.iter().zip(&v[self.columns()..])) {
            *residual = row.scale * (point.values[row.entry] + row.level * t) - slack;
        }
        self.weight * level.unwrap_or(point.values[0])
    }

    /// Writes a multiplier for each entry of a [`Point`], in the user's units, given one for each row.
    pub fn write_multipliers(&self, description: &Description<F>, y: &[F], multipliers: &mut [F]) {
        multipliers.fill(F::ZERO);
        multipliers[0] = if description.goal.is_minimax() { F::ZERO } else { F::ONE };
        let inverse = self.weight.recip();
        for (row, &y) in self.rows.iter().zip(y) {
            multipliers[row.entry] += if row.level == F::ZERO { y } else { -y } * row.scale * inverse;
        }
    }

    /// The reverse of [`write_multipliers`](Self::write_multipliers).
    pub fn read_multipliers(&self, multipliers: &[F], y: &mut [F]) {
        for (row, y) in self.rows.iter().zip(y) {
            let given = multipliers[row.entry] * self.weight / row.scale;
            *y = if row.level == F::ZERO { given } else { row.level * (-row.level * given).max(F::ZERO) };
        }
    }
}

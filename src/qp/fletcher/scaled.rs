//! A quadratic problem in units that suit pivoting: `x = C x̃`, and each row multiplied by `R`.
//!
//! The factors make the logarithms of the sizes of the entries of `R A C` small in the least-squares
//! sense (Curtis and Reid, 1972), and then the largest in each row about 1. A variable that is in no row
//! takes its unit from the Hessian. The factors are powers of 2, so scaling makes no rounding error,
//! and they depend on the matrices alone, so they survive a re-solve.

use serde::{Deserialize, Serialize};

use crate::ad::Real;
use crate::linalg::{Row, RowMatrix, norm_max, refill};
use crate::problem::Point;
use crate::problem::{Description, Quadratic};
use crate::qp::constraints::Constraints;
use crate::run::Run;

/// Passes over the rows and columns in turn. More change little.
const SWEEPS: usize = 4;

/// A column that is within this many binary orders of the rest is left as it is.
const LEAST_EXPONENT: f64 = 2.0;

/// A column's unit stays within this many binary orders of the one that makes it lead some row.
const MOST_DEPARTURE: f64 = 3.0;

/// The share of the user's tolerance that the pivoting may use up.
const TOLERANCE_SHARE: f64 = 0.1;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Scaled<F: Real> {
    /// The user's value of each variable, and then of each row, for a scaled value of 1.
    pub units: Vec<F>,
    pub hessian: RowMatrix<F>,
    pub gradient: Vec<F>,
    pub rows: RowMatrix<F>,
    /// For the variables, then for the rows.
    pub lower: Vec<F>,
    pub upper: Vec<F>,
    /// A scaled violation that every row can bear.
    pub tolerance: F,
    /// The user's Hessian and rows.
    originals: [RowMatrix<F>; 2],
    exponents: Vec<f64>,
    /// For each column, the sum of its entries' exponents, and their number.
    sums: Vec<(f64, f64)>,
    work: Vec<F>,
}

impl<F: Real> Scaled<F> {
    /// Whether the scaled matrices are this problem's.
    pub fn has_matrices_of(&self, description: &Description<F>, quadratic: &Quadratic<F>) -> bool {
        self.originals[0] == quadratic.hessian && self.originals[1] == description.linear
    }

    /// Chooses the units, and scales the Hessian and the rows.
    pub fn take_matrices(&mut self, description: &Description<F>, quadratic: &Quadratic<F>) {
        let (n, a) = (description.variables(), &description.linear);
        self.originals[0].assign(&quadratic.hessian);
        self.originals[1].assign(a);
        self.balance_columns(a);
        self.balance_lone_columns(&quadratic.hessian);
        let columns = self.exponents.iter().map(|&e| if e.abs() < LEAST_EXPONENT { F::ONE } else { power_of_two(e) });
        self.units.clear();
        self.units.extend(columns);
        refill(&mut self.work, n, F::ZERO);
        self.rows.reset(n);
        for i in 0..a.rows() {
            let largest = a.row(i).nonzeros().fold(F::ZERO, |most, (j, v)| most.max((v * self.units[j]).abs()));
            let unit = if largest.is_normal() { F::of(exponent(largest).exp2()) } else { F::ONE };
            push_scaled(a.row(i), unit.recip(), &self.units[..n], &mut self.work, &mut self.rows);
            self.units.push(unit);
        }
        self.hessian.reset(n);
        for j in 0..n {
            push_scaled(quadratic.hessian.row(j), self.units[j], &self.units[..n], &mut self.work, &mut self.hessian);
        }
    }

    /// Finds the binary exponent of each column's unit.
    fn balance_columns(&mut self, a: &RowMatrix<F>) {
        refill(&mut self.exponents, a.columns(), 0.0);
        for _ in 0..SWEEPS {
            refill(&mut self.sums, a.columns(), (0.0, 0.0));
            for i in 0..a.rows() {
                // An entry that is lost beside the largest is more likely an error than a sign of units.
                let least = F::EPSILON * norm_max(a.row(i).values());
                let entries = a.row(i).nonzeros().filter(|(_, v)| v.abs() > least).map(|(j, v)| (j, exponent(v)));
                let (sum, count) =
                    entries.clone().fold((0.0, 0.0), |(s, k), (j, e)| (s + e + self.exponents[j], k + 1.0));
                let mean = sum / count;
                entries.for_each(|(j, e)| self.sums[j] = (self.sums[j].0 + e - mean, self.sums[j].1 + 1.0));
            }
            for (exponent, &(sum, count)) in self.exponents.iter_mut().zip(&self.sums) {
                *exponent = -sum / count.max(1.0);
            }
            if self.exponents.iter().all(|e| e.abs() < LEAST_EXPONENT) {
                return;
            }
        }
        // A column whose entries range widely, like the powers in a polynomial fit, has no typical size.
        refill(&mut self.work, a.columns(), F::ZERO);
        for i in 0..a.rows() {
            let largest = norm_max(a.row(i).values());
            a.row(i).nonzeros().for_each(|(j, v)| self.work[j] = self.work[j].max(v.abs() / largest));
        }
        for (balanced, &share) in self.exponents.iter_mut().zip(&self.work).filter(|(_, share)| share.is_normal()) {
            *balanced = balanced.clamp(-exponent(share) - MOST_DEPARTURE, -exponent(share) + MOST_DEPARTURE);
        }
    }

    /// Gives each variable that is in no row the unit in which its curvature is like the others'.
    fn balance_lone_columns(&mut self, hessian: &RowMatrix<F>) {
        let n = self.exponents.len();
        let curvature = |j: usize| Some(hessian.row(j).entry(j)).filter(|h| h.is_normal()).map(exponent);
        let mean = |of_lone: bool| {
            let columns = (0..n).filter(|&j| (self.sums[j].1 == 0.0) == of_lone);
            let scaled = columns.filter_map(|j| Some(curvature(j)? + 2.0 * self.exponents[j]));
            let (sum, count) = scaled.fold((0.0, 0.0), |(sum, count), e| (sum + e, count + 1.0));
            (count > 0.0).then_some(sum / count)
        };
        let Some(typical) = mean(true).map(|lone| mean(false).unwrap_or(lone)) else { return };
        for j in (0..n).filter(|&j| self.sums[j].1 == 0.0) {
            self.exponents[j] = curvature(j).map_or(0.0, |own| (typical - own) / 2.0);
        }
    }

    /// Scales the linear term, the bounds and the tolerance.
    pub fn take_vectors(&mut self, run: &Run<'_, F>, quadratic: &Quadratic<F>) {
        let Description { lower, upper, row_lower, row_upper, linear, .. } = run.description;
        self.gradient.clear();
        self.gradient.extend(quadratic.gradient.iter().zip(&self.units).map(|(&g, &unit)| g * unit));
        for (scaled, bounds, row_bounds) in [(&mut self.lower, lower, row_lower), (&mut self.upper, upper, row_upper)] {
            scaled.clear();
            scaled.extend(bounds.iter().chain(row_bounds).zip(&self.units).map(|(&bound, &unit)| bound / unit));
        }
        // The check allows a row no more than its tolerance times its size, or times 1 if that is less.
        let sizes = (0..linear.rows()).map(|i| (linear.row(i).dot_abs(run.sizes()), self.units[lower.len() + i]));
        let least = sizes.filter(|(size, _)| *size > F::ZERO).map(|(size, unit)| size.min(F::ONE) / unit);
        let share = F::of(TOLERANCE_SHARE) * run.tolerances.feasibility.max(F::EPSILON);
        self.tolerance = share * least.fold(F::ONE, F::min);
    }

    pub fn constraints(&self) -> Constraints<'_, F> {
        let n = self.gradient.len();
        let ((lower, row_lower), (upper, row_upper)) = (self.lower.split_at(n), self.upper.split_at(n));
        Constraints { lower, upper, rows: &self.rows, row_lower, row_upper }
    }

    /// Writes a scaled point in the user's units.
    pub fn unscale(&self, scaled: &[F], x: &mut [F]) {
        x.iter_mut().zip(scaled).zip(&self.units).for_each(|((x, &scaled), &unit)| *x = scaled * unit);
    }

    /// Writes a scaled point, moved within the bounds, and its rows' multipliers as the optimality check takes them.
    pub fn present(&self, run: &Run<'_, F>, (x, rows): (&[F], &[F]), point: &mut Point<F>, multipliers: &mut Vec<F>) {
        self.unscale(x, &mut point.x);
        run.description.clamp(&mut point.x);
        run.evaluate_quadratic(point);
        multipliers.clear();
        multipliers.push(F::ONE);
        multipliers.extend(rows.iter().zip(&self.units[x.len()..]).map(|(&multiplier, &unit)| multiplier / unit));
    }
}

/// The whole part of `log₂ |value|`.
#[inline]
fn exponent<F: Real>(value: F) -> f64 {
    f64::from(((value.widen().to_bits() >> 52) & 0x7ff) as i32 - 1023)
}

/// The power of 2 nearest to `2^exponent` whose square cannot bring an entry near overflow.
fn power_of_two<F: Real>(exponent: f64) -> F {
    let most = F::by_precision(14.0, 40.0).widen();
    F::of(exponent.round().clamp(-most, most).exp2())
}

/// Appends `factor` times `row`, with each entry multiplied by its column's unit.
fn push_scaled<F: Real>(row: Row<'_, F>, factor: F, units: &[F], work: &mut [F], matrix: &mut RowMatrix<F>) {
    if let Row::Dense(entries) = row {
        work.iter_mut().zip(entries).zip(units).for_each(|((scaled, &v), &unit)| *scaled = factor * v * unit);
        matrix.push_dense(work);
    } else {
        matrix.push_sparse(row.nonzeros().map(|(j, v)| (j, factor * v * units[j])));
    }
}

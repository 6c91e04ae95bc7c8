//! The iterate: the value of every constraint, where it lies, and the gradient there.
//!
//! The function minimised is piecewise quadratic. While some hard constraint is violated it is the
//! sum of the distances to the violated hard constraints. After that it is the objective plus each
//! elastic row's penalty times its violation.

use std::cmp::Ordering;

use serde::{Deserialize, Serialize};

use super::model::Model;
use crate::linalg::{Element, RowMatrix, axpy, norm_max, refill};
use crate::qp::fletcher::basis::measure_rows;
use crate::qp::fletcher::tolerance;

/// Where the value of a constraint lies.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Side {
    /// Within its bounds, and not kept on either.
    #[default]
    Inside,
    /// Kept on its lower bound.
    Lower,
    /// Kept on its upper bound.
    Upper,
    /// Less than its lower bound.
    Below,
    /// Greater than its upper bound.
    Above,
}

impl Side {
    /// The bound that a multiplier of this sign belongs to.
    pub fn of_multiplier<F: Element>(multiplier: F) -> Self {
        match multiplier.partial_cmp(&F::ZERO) {
            Some(Ordering::Greater) => Self::Lower,
            Some(Ordering::Less) => Self::Upper,
            _ => Self::Inside,
        }
    }

    pub fn is_active(self) -> bool {
        matches!(self, Self::Lower | Self::Upper)
    }

    pub fn is_violated(self) -> bool {
        matches!(self, Self::Below | Self::Above)
    }

    /// The rate at which the violation grows with the value.
    fn growth<F: Element>(self) -> F {
        match self {
            Self::Below => -F::ONE,
            Self::Above => F::ONE,
            _ => F::ZERO,
        }
    }
}

/// A constraint counts as violated at this many times the overstep, so that one that was
/// overstepped on purpose is not.
const VIOLATED_FROM: f64 = 4.0;

/// A correction of `x` leaves errors in proportion to the old `x`, so its size falls only this fast.
const SIZE_MEMORY: f64 = 1e-3;

/// All vectors but the last two have an entry for each variable, and then for each row.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Point<F: Element> {
    pub n: usize,
    /// Whether the search is for a feasible point.
    pub is_seeking: bool,
    /// As the engine's.
    pub is_final: bool,
    /// The largest `‖x‖∞` of late, which rounding errors are in proportion to.
    size: F,
    /// The violation that the caller accepts.
    pub acceptable: F,
    pub value: Vec<F>,
    /// The values at the start.
    pub origin: Vec<F>,
    pub side: Vec<Side>,
    pub lower: Vec<F>,
    pub upper: Vec<F>,
    /// The length of the normal.
    pub norm: Vec<F>,
    /// Infinite for a hard constraint.
    pub penalty: Vec<F>,
    pub gradient: Vec<F>,
    /// The sum of the sizes of the terms in each entry of the gradient.
    pub magnitude: Vec<F>,
}

impl<F: Element> Point<F> {
    pub fn reset(&mut self, n: usize, m: usize) {
        self.n = n;
        for vector in [&mut self.value, &mut self.origin, &mut self.lower, &mut self.upper] {
            refill(vector, n + m, F::ZERO);
        }
        refill(&mut self.side, n + m, Side::Inside);
        refill(&mut self.norm, n + m, F::ONE);
        refill(&mut self.penalty, n + m, F::INFINITY);
        refill(&mut self.gradient, n, F::ZERO);
        refill(&mut self.magnitude, n, F::ZERO);
    }

    /// The number of constraints, bounds included.
    pub fn len(&self) -> usize {
        self.value.len()
    }

    pub fn x(&self) -> &[F] {
        &self.value[..self.n]
    }

    /// Finds the lengths of the rows.
    pub fn measure(&mut self, a: &RowMatrix<F>) {
        let norms = &mut self.norm[self.n..];
        measure_rows(a, norms);
        let least = tolerance::shortest_row::<F>() * norm_max(norms);
        norms.iter_mut().for_each(|norm| *norm = norm.max(least));
    }

    /// Takes the bounds and penalties, and goes to the start.
    pub fn load(&mut self, model: &Model<'_, F>) {
        let (n, constraints) = (self.n, &model.constraints);
        self.lower[..n].copy_from_slice(constraints.lower);
        self.upper[..n].copy_from_slice(constraints.upper);
        self.lower[n..].copy_from_slice(constraints.row_lower);
        self.upper[n..].copy_from_slice(constraints.row_upper);
        match model.penalties {
            [] => self.penalty[n..].fill(F::INFINITY),
            penalties => self.penalty[n..].copy_from_slice(penalties),
        }
        for j in 0..n {
            self.origin[j] = self.nearest(j, model.start.get(j).copied().unwrap_or(F::ZERO));
        }
        let (x, rows) = self.origin.split_at_mut(n);
        self.size = norm_max(x);
        if self.size == F::ZERO {
            rows.fill(F::ZERO);
        } else {
            constraints.rows.multiply(x, rows);
        }
        self.value.copy_from_slice(&self.origin);
        (self.is_seeking, self.acceptable) = (false, model.tolerance);
    }

    /// The nearest number to `value` within the bounds of `c`.
    #[inline]
    pub fn nearest(&self, c: usize, value: F) -> F {
        if value < self.lower[c] {
            self.lower[c]
        } else if value > self.upper[c] {
            self.upper[c]
        } else {
            value
        }
    }

    /// By how much `value` would violate `c`.
    #[inline]
    pub fn violation(&self, c: usize, value: F) -> F {
        (value - self.nearest(c, value)).abs()
    }

    #[inline]
    pub fn is_hard(&self, c: usize) -> bool {
        self.penalty[c] == F::INFINITY
    }

    #[inline]
    pub fn is_equality(&self, c: usize) -> bool {
        self.lower[c] == self.upper[c]
    }

    /// How far `c` may be overstepped. Nearer to a bound than this, it counts as on it.
    #[inline]
    pub fn overstep(&self, c: usize) -> F {
        let scale = self.norm[c] * self.size;
        if self.is_final { tolerance::overstep_at(scale, self.acceptable) } else { tolerance::overstep_of_step(scale) }
    }

    /// The error in a basic variable.
    #[inline]
    pub fn blur(&self) -> F {
        F::EPSILON * self.size
    }

    /// The bound that `c` is as good as on, or `Inside`.
    pub fn touched(&self, c: usize) -> Side {
        let is_near = |bound: F| (self.value[c] - bound).abs() <= self.overstep(c);
        [(self.lower[c], Side::Lower), (self.upper[c], Side::Upper)]
            .into_iter()
            .find_map(|(bound, side)| is_near(bound).then_some(side))
            .unwrap_or(Side::Inside)
    }

    /// The cost of a unit of violation that `c` has now.
    #[inline]
    pub fn cost(&self, c: usize) -> F {
        match (self.is_seeking, self.is_hard(c)) {
            (true, true) => self.norm[c].recip(),
            (false, false) => self.penalty[c],
            _ => F::ZERO,
        }
    }

    /// The side that `c` is on once its value has begun to change in the direction of `sign`.
    #[inline]
    pub fn side_after(&self, c: usize, sign: F) -> Side {
        match (self.side[c], sign > F::ZERO) {
            (Side::Lower, false) => Side::Below,
            (Side::Upper, true) => Side::Above,
            (Side::Lower, true) if self.is_equality(c) => Side::Above,
            (Side::Upper, false) if self.is_equality(c) => Side::Below,
            (Side::Lower | Side::Upper, _) => Side::Inside,
            (side, _) => side,
        }
    }

    /// What changing `c` in the direction of `sign` costs, beyond what the gradient says.
    #[inline]
    pub fn toll(&self, c: usize, sign: F) -> F {
        if self.side[c].is_active() && self.side_after(c, sign).is_violated() { self.penalty[c] } else { F::ZERO }
    }

    /// Puts `c` on a side, and changes the gradient to match.
    pub fn set_side(&mut self, a: &RowMatrix<F>, c: usize, side: Side) {
        let change = side.growth::<F>() - self.side[c].growth::<F>();
        self.side[c] = side;
        if change != F::ZERO {
            self.add_normal(a, c, change * self.cost(c));
        }
    }

    fn add_normal(&mut self, a: &RowMatrix<F>, c: usize, weight: F) {
        if let Some(i) = c.checked_sub(self.n) {
            a.row(i).add_to(weight, &mut self.gradient);
            a.row(i).add_abs_to(weight, &mut self.magnitude);
        } else {
            self.gradient[c] += weight;
            self.magnitude[c] += weight.abs();
        }
    }

    /// Gives the active constraints the exact values of their bounds.
    pub fn snap(&mut self) {
        for (c, value) in self.value.iter_mut().enumerate() {
            match self.side[c] {
                Side::Lower => *value = self.lower[c],
                Side::Upper => *value = self.upper[c],
                _ => {}
            }
        }
    }

    /// Computes the rows from `x`, and the side of each inactive constraint from its value.
    /// True if no hard constraint is violated.
    pub fn locate(&mut self, a: &RowMatrix<F>) -> bool {
        let (x, rows) = self.value.split_at_mut(self.n);
        a.multiply(x, rows);
        self.size = norm_max(x).max(F::of(SIZE_MEMORY) * self.size);
        let mut is_feasible = true;
        for c in 0..self.len() {
            let (value, side) = (self.value[c], self.side[c]);
            let is_clear_inside = side == Side::Inside && self.lower[c] <= value && value <= self.upper[c];
            if side.is_active() || is_clear_inside {
                continue;
            }
            // An elastic row that has just left its bound outward stays outside.
            let margin = F::of(VIOLATED_FROM) * self.overstep(c);
            let stays = |outside, within| side == outside && within <= margin && !self.is_hard(c);
            let (over_lower, under_upper) = (value - self.lower[c], self.upper[c] - value);
            self.side[c] = if over_lower < -margin {
                Side::Below
            } else if under_upper < -margin {
                Side::Above
            } else if stays(Side::Below, over_lower) || stays(Side::Above, under_upper) {
                side
            } else {
                Side::Inside
            };
            is_feasible &= !(self.is_hard(c) && self.side[c].is_violated());
        }
        is_feasible
    }

    /// Computes the gradient afresh.
    pub fn differentiate(&mut self, model: &Model<'_, F>) {
        let x = &self.value[..self.n];
        if self.is_seeking {
            self.gradient.fill(F::ZERO);
            self.magnitude.fill(F::ZERO);
        } else {
            model.hessian.multiply(x, &mut self.gradient);
            axpy(F::ONE, model.gradient, &mut self.gradient);
            for (j, magnitude) in self.magnitude.iter_mut().enumerate() {
                *magnitude = model.gradient[j].abs() + model.hessian.row(j).dot_abs(x);
            }
        }
        for c in 0..self.len() {
            if self.is_seeking && !self.is_hard(c) {
                self.side[c] = Side::Inside;
            } else if self.side[c].is_violated() {
                self.add_normal(model.constraints.rows, c, self.side[c].growth::<F>() * self.cost(c));
            }
        }
    }

    /// Takes a step along `direction`, whose product with the Hessian is `bend`.
    pub fn advance(&mut self, step: F, direction: &[F], bend: &[F]) {
        axpy(step, direction, &mut self.value);
        self.size = self.size.max(norm_max(self.x()));
        if !self.is_seeking {
            for ((gradient, magnitude), &bend) in self.gradient.iter_mut().zip(&mut self.magnitude).zip(bend) {
                let change = step * bend;
                *gradient += change;
                *magnitude = if change.abs() > *magnitude { change.abs() } else { *magnitude };
            }
        }
    }

    /// Stops charging for the violations that have all but vanished. True if none is left.
    pub fn discharge(&mut self, a: &RowMatrix<F>) -> bool {
        let mut is_feasible = true;
        for c in 0..self.len() {
            if self.side[c].is_violated() {
                if self.violation(c, self.value[c]) <= self.overstep(c) {
                    self.set_side(a, c, Side::Inside);
                } else {
                    is_feasible = false;
                }
            }
        }
        is_feasible
    }

    /// The violated hard constraints, each with its violation.
    pub fn violated(&self) -> impl Iterator<Item = (usize, F)> {
        let is_violated = |&c: &usize| self.side[c].is_violated() && self.is_hard(c);
        (0..self.len()).filter(is_violated).map(|c| (c, self.violation(c, self.value[c])))
    }

    /// Widens the bounds of the violated hard constraints to admit the point.
    pub fn relax_violated(&mut self) {
        for c in 0..self.len() {
            if self.side[c].is_violated() && self.is_hard(c) {
                self.lower[c] = self.lower[c].min(self.value[c]);
                self.upper[c] = self.upper[c].max(self.value[c]);
            }
        }
    }

    /// The multiplier of `c`, from the slope along its edge, with the sign and size that its side allows.
    pub fn multiplier(&self, c: usize, slope: F) -> F {
        match self.side[c] {
            Side::Inside => F::ZERO,
            Side::Below => self.cost(c),
            Side::Above => -self.cost(c),
            Side::Lower | Side::Upper => slope.max(-self.toll(c, F::ONE)).min(self.toll(c, -F::ONE)),
        }
    }
}

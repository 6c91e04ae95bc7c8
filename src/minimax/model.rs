//! The problem, linearised at a point.
//!
//! Functions, linear constraints and bounds are all rows `fᵢ + aᵢᵀd`. A function must stay below the
//! maximum `z`, and a constraint below zero. A row with two sides (a function whose size counts, or a
//! range) is stored once, and takes the sign of whichever side is wanted.

use serde::{Deserialize, Serialize};

use crate::ad::Real;
use crate::linalg::{Matrix, Row};
use crate::problem::Point;
use crate::problem::{Description, Goal};

/// A sum of products is taken to be wrong by this many times ε of the size of its terms.
pub(super) const ROUNDING: f64 = 16.0;

/// The kinds of row.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Kind {
    #[default]
    Function,
    Linear,
    Bound,
}

/// One side of a row.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Member {
    pub kind: Kind,
    /// The entry of the point's values, or the variable of a bound.
    pub index: usize,
    /// Whether this is `−fᵢ`, or a constraint's lower side.
    pub is_negated: bool,
}

impl Member {
    pub fn is_function(self) -> bool {
        self.kind == Kind::Function
    }

    pub fn sign<F: Real>(self) -> F {
        if self.is_negated { -F::ONE } else { F::ONE }
    }
}

/// The rows at one point.
#[derive(Clone, Copy)]
pub(super) struct Model<'a, F> {
    pub description: &'a Description<F>,
    pub x: &'a [F],
    /// Of the functions, then of the linear constraints.
    pub values: &'a [F],
    pub gradients: &'a Matrix<F>,
}

impl<'a, F: Real> Model<'a, F> {
    #[inline]
    pub fn new(description: &'a Description<F>, point: &'a Point<F>) -> Self {
        Self { description, x: &point.x, values: &point.values, gradients: &point.jacobian }
    }

    #[inline]
    fn functions(&self) -> usize {
        self.description.objectives
    }

    #[inline]
    pub fn is_absolute(&self) -> bool {
        self.description.goal == Goal::MinimaxAbs
    }

    /// The gradient of a function or linear constraint, without its sign.
    #[inline(always)]
    fn row(&self, entry: usize) -> Row<'a, F> {
        match entry.checked_sub(self.functions()) {
            None => Row::Dense(self.gradients.row(entry)),
            Some(i) => self.description.linear.row(i),
        }
    }

    /// A constraint's lower bound, value and upper bound.
    #[inline(always)]
    fn range(&self, kind: Kind, index: usize) -> (F, F, F) {
        let Description { lower, upper, row_lower, row_upper, .. } = self.description;
        match kind {
            Kind::Bound => (lower[index], self.x[index], upper[index]),
            _ => (row_lower[index - self.functions()], self.values[index], row_upper[index - self.functions()]),
        }
    }

    /// The upper side of every row.
    pub fn rows(&self) -> impl Iterator<Item = Member> {
        let ranges = [(Kind::Bound, 0..self.x.len()), (Kind::Linear, self.functions()..self.values.len())];
        let ranges = ranges.into_iter().chain([(Kind::Function, 0..self.functions())]);
        ranges.flat_map(|(kind, range)| range.map(move |index| Member { kind, index, is_negated: false }))
    }

    /// Whether the problem has this side of the row.
    pub fn has(&self, member: Member) -> bool {
        if member.is_function() { !member.is_negated || self.is_absolute() } else { self.value(member).is_finite() }
    }

    #[inline]
    pub fn is_equality(&self, member: Member) -> bool {
        !member.is_function() && {
            let (lower, _, upper) = self.range(member.kind, member.index);
            lower == upper
        }
    }

    /// `fᵢ`.
    #[inline]
    pub fn value(&self, member: Member) -> F {
        if member.is_function() {
            return member.sign::<F>() * self.values[member.index];
        }
        let (lower, value, upper) = self.range(member.kind, member.index);
        if member.is_negated { lower - value } else { value - upper }
    }

    /// How far a function is below `level`, or a constraint within its bound.
    #[inline]
    pub fn slack(&self, member: Member, level: F) -> F {
        if member.is_function() { level - self.value(member) } else { -self.value(member) }
    }

    /// `aᵢᵀd`.
    #[inline]
    pub fn slope(&self, member: Member, d: &[F]) -> F {
        member.sign::<F>() * if member.kind == Kind::Bound { d[member.index] } else { self.row(member.index).dot(d) }
    }

    /// `Σ |aᵢⱼ dⱼ|`.
    #[inline]
    pub fn size(&self, member: Member, d: &[F]) -> F {
        if member.kind == Kind::Bound { d[member.index].abs() } else { self.row(member.index).dot_abs(d) }
    }

    /// The rounding error in a constraint's value.
    #[inline]
    pub fn rounding(&self, member: Member) -> F {
        F::of(ROUNDING) * F::EPSILON * self.size(member, self.x)
    }

    /// `sum += weight aᵢ`.
    #[inline]
    pub fn add_gradient(&self, member: Member, weight: F, sum: &mut [F]) {
        let weight = member.sign::<F>() * weight;
        if member.kind == Kind::Bound {
            sum[member.index] += weight
        } else {
            self.row(member.index).add_to(weight, sum)
        }
    }

    /// The first function that attains the maximum.
    pub fn highest(&self) -> Member {
        self.highest_of(&self.values[..self.functions()]).0
    }

    /// The function that is highest after the step, and its value there. `work` is overwritten.
    pub fn highest_after(&self, step: &[F], work: &mut Vec<F>) -> (Member, F) {
        work.resize(self.functions(), F::ZERO);
        self.gradients.multiply(0, step, work);
        work.iter_mut().zip(self.values).for_each(|(slope, &value)| *slope += value);
        self.highest_of(work)
    }

    #[inline]
    fn highest_of(&self, values: &[F]) -> (Member, F) {
        let (is_absolute, mut index, mut top) = (self.is_absolute(), 0, -F::INFINITY);
        for (i, &value) in values.iter().enumerate() {
            let value = if is_absolute { value.abs() } else { value };
            if value > top {
                (index, top) = (i, value);
            }
        }
        (Member { kind: Kind::Function, index, is_negated: is_absolute && values[index] < F::ZERO }, top)
    }

    /// Calls `visit` with each side of a constraint that the step leaves, and the amount.
    #[inline]
    pub fn for_violated_constraints(&self, step: &[F], mut visit: impl FnMut(Member, F)) {
        let mut test = |kind, index, slope: F| {
            let (lower, value, upper) = self.range(kind, index);
            if slope > upper - value {
                visit(Member { kind, index, is_negated: false }, slope - (upper - value));
            } else if slope < lower - value {
                visit(Member { kind, index, is_negated: true }, lower - value - slope);
            }
        };
        step.iter().enumerate().for_each(|(j, &slope)| test(Kind::Bound, j, slope));
        (self.functions()..self.values.len()).for_each(|i| test(Kind::Linear, i, self.row(i).dot(step)));
    }

    /// Writes `aᵢᵀd` for each function and linear constraint.
    pub fn slopes(&self, d: &[F], slopes: &mut Vec<F>) {
        slopes.resize(self.values.len(), F::ZERO);
        let (functions, linear) = slopes.split_at_mut(self.functions());
        self.gradients.multiply(0, d, functions);
        self.description.linear.multiply(d, linear);
    }

    /// The first multiple of `d`, up to `longest`, at which a constraint reaches its bound or a function
    /// meets the reference, and that row. A constraint wins a tie. A row blocks only if it `counts`,
    /// given the rate at which it approaches.
    #[inline]
    pub fn first_blocker(
        &self,
        (d, slopes): (&[F], &[F]),
        reference: Member,
        longest: F,
        counts: impl Fn(Member, F) -> bool,
    ) -> (F, Option<Member>) {
        let mut first = (longest, None);
        let mut test = |kind, index, is_negated, slack: F, rate: F| {
            if slack < first.0 * rate && rate > F::ZERO && first.0 > F::ZERO {
                let member = Member { kind, index, is_negated };
                if counts(member, rate) {
                    first = (slack.max(F::ZERO) / rate, Some(member));
                }
            }
        };
        let bounds = d.iter().enumerate().map(|(j, &slope)| (Kind::Bound, j, slope));
        for (kind, index, slope) in bounds.chain((self.functions()..slopes.len()).map(|i| (Kind::Linear, i, slopes[i])))
        {
            let (lower, value, upper) = self.range(kind, index);
            let is_negated = slope < F::ZERO;
            test(kind, index, is_negated, if is_negated { value - lower } else { upper - value }, slope.abs());
        }
        let (level, descent) = (self.value(reference), reference.sign::<F>() * slopes[reference.index]);
        let is_absolute = self.is_absolute();
        for (i, (&value, &slope)) in self.values.iter().zip(&slopes[..self.functions()]).enumerate() {
            test(Kind::Function, i, false, level - value, slope - descent);
            if is_absolute {
                test(Kind::Function, i, true, level + value, -slope - descent);
            }
        }
        first
    }
}

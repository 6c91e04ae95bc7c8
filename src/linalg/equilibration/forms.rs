//! The data that say something of the variables' units.
//!
//! Each datum is a linear *form*, whose terms would be of like size in good units: a row with its bound, the
//! objective's slopes, the roots of its curvatures, or a variable with its bound. A constant is the
//! coefficient of one more variable, numbered last, whose value is 1.

use crate::linalg::element::Element;
use crate::linalg::rows::RowMatrix;

/// The weight of a constant beside a coefficient's 1. A constant changes with the origin, and a bound may stand
/// for infinity, so they should settle only what the coefficients leave open.
const OF_CONSTANT: f64 = 1.0 / 16.0;

/// What is known of a problem.
#[derive(Clone, Copy)]
pub struct Data<'a, F> {
    pub rows: &'a RowMatrix<F>,
    /// Symmetric, or with no rows.
    pub hessian: Option<&'a RowMatrix<F>>,
    /// The objective's slope in each variable, at the origin if there is a Hessian. Empty if unknown.
    pub slopes: &'a [F],
    /// A likely size of each variable and then of each row's value; 0 or infinite if there is none.
    pub size: &'a dyn Fn(usize) -> F,
}

/// A term of a form: its variable, the binary logarithm of its coefficient's size, and its weight.
#[derive(Clone, Copy, Debug)]
pub(super) struct Term {
    pub variable: usize,
    pub logarithm: f64,
    pub weight: f64,
}

/// The terms of a form, which can be gone through more than once.
pub(super) trait Terms: Iterator<Item = Term> + Clone {}

impl<T: Iterator<Item = Term> + Clone> Terms for T {}

/// Something that is worked out from all the forms.
pub(super) trait Visitor {
    fn form(&mut self, terms: impl Terms);
}

impl<F: Element> Data<'_, F> {
    /// The diagonal entry of the Hessian.
    pub(super) fn curvature(&self, j: usize) -> F {
        self.hessian.map_or(F::ZERO, |hessian| hessian.row(j).entry(j))
    }

    pub(super) fn visit(&self, visitor: &mut impl Visitor) {
        let n = self.rows.columns();
        let term = |variable: usize, value: F, weight: f64| {
            value.is_normal().then(|| Term { variable, logarithm: logarithm(value), weight })
        };
        let coefficient = |(j, value): (usize, F)| term(j, value, 1.0);
        let slope = |j: usize| self.slopes.get(j).copied().unwrap_or(F::ZERO);
        for i in 0..self.rows.rows() {
            let constant = term(n, (self.size)(n + i), OF_CONSTANT);
            visitor.form(self.rows.row(i).nonzeros().filter_map(coefficient).chain(constant));
        }
        for j in 0..n {
            if let Some(constant) = term(n, (self.size)(j), OF_CONSTANT) {
                visitor.form(term(j, F::ONE, 1.0).into_iter().chain([constant]));
            }
        }
        let is_linear = |j: usize| self.hessian.is_none_or(|hessian| hessian.row(j).nonzeros().next().is_none());
        visitor.form((0..n).filter(|&j| is_linear(j)).filter_map(|j| term(j, slope(j), 1.0)));
        let Some(hessian) = self.hessian else { return };
        visitor.form((0..n).filter_map(|j| term(j, self.curvature(j).abs().sqrt(), 1.0)));
        // Each derivative is a form too. The diagonal speaks for its row, unless it is zero.
        for j in 0..n {
            let (diagonal, constant) = (self.curvature(j), term(n, slope(j), OF_CONSTANT));
            if diagonal == F::ZERO {
                visitor.form(hessian.row(j).nonzeros().filter_map(coefficient).chain(constant));
            } else {
                visitor.form(term(j, diagonal, 1.0).into_iter().chain(constant));
            }
        }
    }
}

/// `log₂ |value|` to within 0.09, read from the bits of a normal number.
#[inline]
pub(super) fn logarithm<F: Element>(value: F) -> f64 {
    value.widen().abs().to_bits() as i64 as f64 / (1_u64 << 52) as f64 - 1023.0
}

/// The power of 2 nearest to `2^exponent` whose square is far from overflow.
#[inline]
pub(super) fn exponential<F: Element>(exponent: f64) -> F {
    let most = F::by_precision(40.0, 300.0).widen();
    F::of(f64::from_bits(((exponent.clamp(-most, most) + 1023.5) as u64) << 52))
}

/// A power of 2 near `|value|`, or 1 if that is zero or not finite.
#[inline]
pub(super) fn power_of_two<F: Element>(value: F) -> F {
    if value.is_normal() { exponential(logarithm(value)) } else { F::ONE }
}

//! The rows of linear constraints, `aᵀx + c`, from one recording.
//!
//! Linearity is a matter of form: a row is linear if only sums and constant factors made it,
//! whatever its curvature at the point. The constant `c` is carried along, not found by subtracting
//! `aᵀx`, so it loses no digits to a large `x`. Both `a` and `c` are thus the same to the last bit at
//! every point, unless the function branches on `x`.

use super::link::{Link, Place, Placed};
use super::memory::Tape;
use super::variable::First;
use crate::ad::call::{Frame, Function};
use crate::ad::kind::Kind;
use crate::ad::outputs::{Fault, Purpose};
use crate::ad::rules::{Partials, Surface};
use crate::linalg::refill;

/// Rows with up to this many entries in all for each node of the tape are quicker to write out in full.
const DENSE_ENTRIES_PER_NODE: usize = 16;

/// A number that knows its constant term. Rows are taken in `f64` and then rounded to the solve's precision.
#[derive(Clone, Copy)]
pub struct Affine {
    first: First<f64>,
    /// The value at `x = 0`.
    offset: f64,
    is_linear: bool,
}

impl Affine {
    /// The result of an operation that is linear only if its arguments are constant.
    #[inline]
    fn nonlinear(value: f64, of_constants: bool) -> Self {
        Self { is_linear: of_constants, ..Self::constant(value) }
    }
}

impl Placed for Affine {
    fn place(&self) -> Place {
        self.first.place()
    }
}

impl Kind for Affine {
    type Float = f64;

    #[inline]
    fn constant(value: f64) -> Self {
        Self { first: First::constant(value), offset: value, is_linear: true }
    }
    #[inline]
    fn is_constant(&self) -> bool {
        self.is_linear && self.first.is_constant()
    }
    #[inline]
    fn value_mut(&mut self) -> &mut f64 {
        self.first.value_mut()
    }
    #[inline]
    fn curve(self, value: f64, _: impl FnOnce() -> [f64; 2]) -> Self {
        Self::nonlinear(value, self.is_constant())
    }
    #[inline]
    fn surface(self, other: Self, value: f64, _: impl FnOnce() -> Partials<f64>) -> Self {
        Self::nonlinear(value, self.is_constant() && other.is_constant())
    }
    #[inline]
    fn line(self, line: impl Fn(f64) -> f64, slope: f64) -> Self {
        // A zero factor leaves a constant, so the zeros of a dense matrix cost no nodes.
        if slope == 0.0 || self.is_constant() {
            return Self::constant(line(if self.is_linear { self.offset } else { 0.0 }));
        }
        Self { offset: line(self.offset), first: self.first.line(line, slope), ..self }
    }
    #[inline]
    fn sum(self, sign: f64, other: Self) -> Self {
        let (offset, is_linear) = (self.offset + sign * other.offset, self.is_linear && other.is_linear);
        Self { first: self.first.sum(sign, other.first), offset, is_linear }
    }
    #[inline]
    fn product(self, other: Self) -> Self {
        let (factor, rest) = if self.is_constant() { (self, other) } else { (other, self) };
        let c = factor.value();
        if factor.is_constant() { rest.line(|v| c * v, c) } else { Self::nonlinear(c * rest.value(), false) }
    }
    #[inline]
    fn quotient(self, other: Self) -> Self {
        let c = other.value();
        if other.is_constant() { self.line(|v| v / c, c.recip()) } else { Self::nonlinear(self.value() / c, false) }
    }
    #[inline]
    fn choose(self, _: Surface, other: Self, takes_other: bool) -> Self {
        Self::nonlinear(
            if takes_other { other.value() } else { self.value() },
            self.is_constant() && other.is_constant(),
        )
    }
}

/// The constraint `lower ≤ Σ coefficient x[variable] ≤ upper`, with its terms in the variables' order.
pub struct LinearRow<'a> {
    pub terms: &'a [(usize, f64)],
    pub lower: f64,
    pub upper: f64,
}

impl Tape<f64> {
    /// Evaluates constraints at `x` and offers each row, with its number, to `accept`. Stops at the first
    /// that is not linear or not accepted, and returns its number.
    pub fn linear_rows(
        &mut self,
        (constraints, frame): (&dyn Function<Affine>, &mut Frame<Affine>),
        x: &[f64],
        expected: Option<usize>,
        accept: &mut dyn FnMut(usize, LinearRow<'_>) -> bool,
    ) -> Result<Option<usize>, Fault> {
        let variables = First::variables(x).map(|first| Affine { first, offset: 0.0, is_linear: true });
        self.record(frame, (constraints, Purpose::Shape), variables, expected)?;

        let (rows, ranges) = (&frame.outputs.values, &frame.outputs.ranges);
        Ok(self.find_row(rows.iter().map(|row| row.0.first.link()), |i, terms| {
            let (Affine { offset, is_linear, .. }, (lower, upper)) = (rows[i].0, ranges[i]);
            !(is_linear && accept(i, LinearRow { terms, lower: lower - offset, upper: upper - offset }))
        }))
    }

    /// The number of the first result whose gradient, as terms in the variables' order, is `sought`.
    fn find_row(
        &mut self,
        results: impl ExactSizeIterator<Item = Link<f64>> + Clone,
        mut sought: impl FnMut(usize, &[(usize, f64)]) -> bool,
    ) -> Option<usize> {
        let (n, entries) = (self.variables, results.len().saturating_mul(self.variables));
        let mut rows = std::mem::take(&mut self.rows);
        let is_dense = entries <= DENSE_ENTRIES_PER_NODE * self.recording.nodes.entries().len() && {
            refill(&mut rows, entries, 0.0);
            self.jacobian(results.clone(), &mut rows)
        };
        self.rows = rows;

        let Self { recording, graph, rows, terms, .. } = self;
        if !is_dense {
            graph.condense(n, recording.nodes.entries(), results.clone().map(|result| result.node));
            graph.differentiate(0..n, usize::MAX);
        }
        results.enumerate().position(|(i, result)| {
            terms.clear();
            if is_dense {
                terms.extend(rows[i * n..][..n].iter().copied().enumerate());
                terms.retain(|term| term.1 != 0.0);
            } else {
                graph.vectors.for_each(graph.gradient(result.node), |j, entry| terms.push((j, result.slope * entry)));
                terms.sort_unstable_by_key(|term| term.0);
            }
            sought(i, terms)
        })
    }
}

//! The numbers that write the tape: dual numbers of the first and second order in one node.
//!
//! If `a = α(u)` and `b = β(v)` for nodes `u` and `v`, then `φ(a, b)` has the slopes `φ_a α′` and `φ_b β′`,
//! and the second derivatives `φ_aa α′² + φ_a α″`, `φ_ab α′ β′` and `φ_bb β′² + φ_b β″`.

use super::{Bend, Link, NONE, Node, common, push};
use crate::scalar::evaluate::Precision;
use crate::scalar::kind::{Kind, Partials, times};

/// A value and its slope by one node.
#[derive(Clone, Copy)]
pub struct First<F> {
    value: F,
    slope: F,
    node: u32,
}

impl<F: Precision> First<F> {
    /// The variables, which are the first nodes.
    pub fn variables(x: &[F]) -> impl Iterator<Item = Self> {
        x.iter().enumerate().map(|(j, &value)| Self { value, slope: F::ONE, node: j as u32 })
    }

    pub fn link(self) -> Link<F> {
        Link { node: self.node, slope: self.slope }
    }

    /// The number that has these slopes by the nodes of `self` and `other`.
    #[inline(always)]
    fn join(self, other: Self, value: F, slopes: [F; 2]) -> Self {
        match common(self.node, other.node) {
            Some(node) => Self { value, slope: slopes[0] + slopes[1], node },
            None => Self { value, slope: F::ONE, node: push(Node { arguments: [self.node, other.node], slopes }) },
        }
    }
}

impl<F: Precision> Kind for First<F> {
    type Float = F;

    #[inline(always)]
    fn constant(value: F) -> Self {
        Self { value, slope: F::ZERO, node: NONE }
    }
    #[inline(always)]
    fn is_constant(&self) -> bool {
        self.node == NONE
    }
    #[inline(always)]
    fn value_mut(&mut self) -> &mut F {
        &mut self.value
    }
    #[inline(always)]
    fn curve(self, value: F, derivatives: impl FnOnce() -> [F; 2]) -> Self {
        Self { value, slope: derivatives()[0] * self.slope, node: self.node }
    }
    #[inline(always)]
    fn surface(self, other: Self, value: F, partials: impl FnOnce() -> Partials<F>) -> Self {
        let [a, b] = partials().first;
        self.join(other, value, [a * self.slope, b * other.slope])
    }
}

/// A value, and its slope and curvature by one node. In its products zero prevails over infinity.
#[derive(Clone, Copy)]
pub struct Second<F> {
    first: First<F>,
    pub(super) curvature: F,
}

impl<F: Precision> Second<F> {
    /// The variables, which are the first nodes.
    pub fn variables(x: &[F]) -> impl Iterator<Item = Self> {
        First::variables(x).map(|first| Self { first, curvature: F::ZERO })
    }

    pub fn link(self) -> Link<F> {
        self.first.link()
    }

    /// The slope and curvature, by its node, of a function of `self` that has these derivatives.
    #[inline(always)]
    fn chain(self, first: F, second: F) -> [F; 2] {
        let slope = self.first.slope;
        [times(first, slope), times(times(second, slope), slope) + times(first, self.curvature)]
    }

    /// The number that has these derivatives by the nodes of `self` and `other`.
    #[inline]
    fn join(self, other: Self, value: F, Partials { first, second }: Partials<F>) -> Self {
        let is_new = common(self.first.node, other.first.node).is_none();
        let first = self.first.join(other.first, value, first);
        if !is_new {
            return Self { first, curvature: second[0] + (second[1] + second[1]) + second[2] };
        }
        if second != [F::ZERO; 3] {
            F::recording().with_borrow_mut(|recording| recording.bends.push(Bend { node: first.node, second }));
        }
        Self { first, curvature: F::ZERO }
    }
}

impl<F: Precision> Kind for Second<F> {
    type Float = F;

    #[inline(always)]
    fn constant(value: F) -> Self {
        Self { first: First::constant(value), curvature: F::ZERO }
    }
    #[inline(always)]
    fn is_constant(&self) -> bool {
        self.first.is_constant()
    }
    #[inline(always)]
    fn value_mut(&mut self) -> &mut F {
        &mut self.first.value
    }
    #[inline(always)]
    fn curve(self, value: F, derivatives: impl FnOnce() -> [F; 2]) -> Self {
        let [first, second] = derivatives();
        let [slope, curvature] = self.chain(first, second);
        Self { first: First { value, slope, ..self.first }, curvature }
    }
    #[inline(always)]
    fn surface(self, other: Self, value: F, partials: impl FnOnce() -> Partials<F>) -> Self {
        let Partials { first, second } = partials();
        let ([a, aa], [b, bb]) = (self.chain(first[0], second[0]), other.chain(first[1], second[2]));
        let ab = times(times(second[1], self.first.slope), other.first.slope);
        self.join(other, value, Partials { first: [a, b], second: [aa, ab, bb] })
    }
    #[inline(always)]
    fn line(self, line: impl Fn(F) -> F, factor: F) -> Self {
        let first = First { value: line(self.first.value), slope: times(factor, self.first.slope), ..self.first };
        Self { first, curvature: times(factor, self.curvature) }
    }
    #[inline(always)]
    fn sum(self, sign: F, other: Self) -> Self {
        let first = [self.first.slope, sign * other.first.slope];
        let second = [self.curvature, F::ZERO, sign * other.curvature];
        self.join(other, self.first.value + sign * other.first.value, Partials { first, second })
    }
}

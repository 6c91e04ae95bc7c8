//! Builds the graph. Constants are folded, constant factors move outwards, and an expression that has been seen
//! before, or its negative, is not stored again.
//!
//! Sums are never multiplied out or merged, so `c (t − t₀)` keeps the digits that the subtraction saves.

use std::collections::HashMap;

use super::nodes::{Graph, Operand, Operator};
use crate::ad::rules::{Curve, Surface};
use crate::linalg::sparse::NONE;

/// Up to this exponent, repeated multiplication is faster than `powf` and nearly as accurate.
const LARGEST_WHOLE_POWER: f64 = 16.0;

/// The users of a node are kept in a list up to this many, and in a hash table beyond.
const LISTED_USERS: usize = 8;

/// A graph that is growing.
#[derive(Default)]
pub struct Builder {
    graph: Graph,
    /// An expression is sought among the users of its latest operand, which are few and were made a moment ago,
    /// whereas a hash table of millions of nodes would miss the cache at every look. Each node has here its newest
    /// user, and the next older user of its own latest operand.
    links: Vec<[u32; 2]>,
    /// The users beyond the lists, by a hash of their content. Of two that collide, the later is merely not shared.
    crowded: HashMap<u64, u32>,
    #[cfg(feature = "formats")]
    terms: Vec<Operand>,
}

impl Builder {
    pub fn new(variables: usize) -> Self {
        Self { graph: Graph::new(variables), links: vec![[NONE; 2]; variables], ..Self::default() }
    }

    pub fn graph(&self) -> &Graph {
        &self.graph
    }

    pub fn finish(self) -> Graph {
        self.graph
    }

    /// The memory in use.
    pub fn bytes(&self) -> usize {
        self.graph.bytes() + size_of_val(&self.links[..]) + self.crowded.len() * size_of::<(u64, u32)>()
    }

    pub fn add(&mut self, a: Operand, b: Operand) -> Operand {
        if a.node == b.node {
            return Operand { node: a.node, scale: 1.0 }.scaled(a.scale + b.scale);
        }
        let (low, high) = if a.node < b.node { (a, b) } else { (b, a) };
        if high.scale == 0.0 {
            return low;
        }
        let sign = 1.0_f64.copysign(low.scale);
        self.intern(Operator::Sum, &[low.scaled(sign), high.scaled(sign)]).scaled(sign)
    }

    #[cfg(feature = "formats")]
    pub fn sum(&mut self, operands: &[Operand]) -> Operand {
        let mut terms = std::mem::take(&mut self.terms);
        terms.clear();
        terms.extend_from_slice(operands);
        terms.sort_by_key(|term| term.node);
        terms.dedup_by(|later, kept| {
            let is_repeat = later.node == kept.node;
            kept.scale += if is_repeat { later.scale } else { 0.0 };
            is_repeat
        });
        terms.retain(|term| term.scale != 0.0);
        let sum = match terms[..] {
            [] => Operand::ZERO,
            [only] => only,
            [first, ..] => {
                let sign = 1.0_f64.copysign(first.scale);
                terms.iter_mut().for_each(|term| term.scale *= sign);
                self.intern(Operator::Sum, &terms).scaled(sign)
            }
        };
        self.terms = terms;
        sum
    }

    pub fn product(&mut self, a: Operand, b: Operand) -> Operand {
        let (low, high) = if a.node <= b.node { (a, b) } else { (b, a) };
        if let Some(factor) = high.as_constant() {
            return low.scaled(factor);
        }
        let ((low, first), (high, second)) = (factored(low), factored(high));
        let product = if low == high {
            self.intern(Operator::Square, &[low])
        } else {
            self.intern(Operator::Product, &[low, high])
        };
        product.scaled(first * second)
    }

    pub fn quotient(&mut self, a: Operand, b: Operand) -> Operand {
        if let Some(divisor) = b.as_constant() {
            return Operand { node: a.node, scale: 1.0 }.scaled(a.scale / divisor);
        }
        let (bottom, divisor) = factored(b);
        if let Some(dividend) = a.as_constant() {
            return self.intern(Operator::Curve(Curve::Recip), &[bottom]).scaled(dividend / divisor);
        }
        let (top, dividend) = factored(a);
        self.intern(Operator::Surface(Surface::Quotient), &[top, bottom]).scaled(dividend / divisor)
    }

    pub fn power(&mut self, base: Operand, exponent: Operand) -> Operand {
        match exponent.as_constant().filter(|_| !base.is_constant()) {
            None => self.surface(Surface::Power, base, exponent),
            Some(0.5) => self.curve(Curve::Sqrt, base),
            Some(p) if p.fract() == 0.0 && p.abs() <= LARGEST_WHOLE_POWER => {
                let base = if p < 0.0 { self.quotient(Operand::ONE, base) } else { base };
                self.whole_power(base, p.abs() as u32)
            }
            Some(_) => self.surface(Surface::FixedPower, base, exponent),
        }
    }

    fn whole_power(&mut self, base: Operand, exponent: u32) -> Operand {
        if exponent < 2 {
            return if exponent == 0 { Operand::ONE } else { base };
        }
        let root = self.whole_power(base, exponent / 2);
        let square = self.product(root, root);
        if exponent % 2 == 1 { self.product(square, base) } else { square }
    }

    pub fn curve(&mut self, curve: Curve, a: Operand) -> Operand {
        if let Some(a) = a.as_constant() {
            let mut value = [0.0];
            curve.values(&[a], &mut value);
            return Operand::constant(value[0]);
        }
        // The two ends of a line in a network see the same angle with opposite signs.
        let sign = if matches!(curve, Curve::Sin | Curve::Cos) { 1.0_f64.copysign(a.scale) } else { 1.0 };
        self.intern(Operator::Curve(curve), &[a.scaled(sign)]).scaled(if curve == Curve::Sin { sign } else { 1.0 })
    }

    pub fn surface(&mut self, surface: Surface, a: Operand, b: Operand) -> Operand {
        if let (Some(a), Some(b)) = (a.as_constant(), b.as_constant()) {
            let mut value = [0.0];
            surface.values(&[a], &[b], &mut value);
            return Operand::constant(value[0]);
        }
        self.intern(Operator::Surface(surface), &[a, b])
    }

    #[cfg(feature = "formats")]
    pub fn select(&mut self, condition: Operand, then: Operand, otherwise: Operand) -> Operand {
        match condition.as_constant() {
            Some(0.0) => otherwise,
            Some(value) if value.is_nan() => condition,
            Some(_) => then,
            None => self.intern(Operator::Select, &[condition, then, otherwise]),
        }
    }

    /// The node for an operation, of whose operands at least one is not constant.
    #[inline]
    fn intern(&mut self, operator: Operator, operands: &[Operand]) -> Operand {
        let latest = operands.iter().filter(|operand| !operand.is_constant()).map(|operand| operand.node).max();
        let latest = latest.expect("constants are folded") as usize;
        let graph = &self.graph;
        let is_same = |node: u32| graph.operator(node) == Some(operator) && graph.operands(node) == operands;
        let (mut user, mut listed) = (self.links[latest][0], 0);
        while user != NONE {
            if is_same(user) {
                return Operand::node(user);
            }
            (user, listed) = (self.links[user as usize][1], listed + 1);
        }
        let (fresh, mut older) = (graph.nodes() as u32, NONE);
        if listed < LISTED_USERS {
            older = std::mem::replace(&mut self.links[latest][0], fresh);
        } else {
            let words = operands.iter().flat_map(|operand| [operand.node.into(), operand.scale.to_bits()]);
            let known = *self.crowded.entry(words.fold(mix(0, operator.code()), mix)).or_insert(fresh);
            if is_same(known) {
                return Operand::node(known);
            }
        }
        self.links.push([NONE, older]);
        Operand::node(self.graph.push(operator, operands))
    }
}

/// Adds a word to a hash.
#[inline]
pub fn mix(hash: u64, word: u64) -> u64 {
    (hash.rotate_left(29) ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

/// The operand as a factor of a product, and the part of its scale that is applied afterwards.
#[inline]
fn factored(operand: Operand) -> (Operand, f64) {
    if operand.has_moderate_scale() {
        (Operand::node(operand.node), operand.scale)
    } else {
        (Operand { node: operand.node, scale: operand.scale.abs() }, 1.0_f64.copysign(operand.scale))
    }
}

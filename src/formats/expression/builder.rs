//! Builds the graph as a file is read. Constants are folded, constant factors move outwards, and an
//! expression that has been seen before, or its negative, is not stored again.

use std::collections::{BTreeMap, HashMap};

use super::{Graph, Node, Operand, Operator};
use crate::formats::error::{FileError, Result};
use crate::formats::limits;
use crate::formats::model::Function;
use crate::linalg::memory::Growth;

/// Up to this exponent, repeated multiplication is faster than `powf` and nearly as accurate.
const LARGEST_WHOLE_POWER: f64 = 16.0;

pub(in crate::formats) struct Builder {
    graph: Graph,
    /// Nodes by a hash of their content. Of two that collide, the later is merely not shared.
    known: HashMap<u32, u32>,
    terms: Vec<Operand>,
    /// The terms that `split` has visited: shared sums can make them many more than the file holds.
    expanded: usize,
    growth: Growth,
}

impl Builder {
    pub fn new(variables: usize) -> Self {
        Self {
            graph: Graph::new(variables),
            known: HashMap::new(),
            terms: Vec::new(),
            expanded: 0,
            growth: Growth::default(),
        }
    }

    pub fn finish(self) -> Graph {
        self.graph
    }

    /// An error if the graph is past its limit, or there is no memory for it to grow beside `waiting` operands.
    pub fn check_size(&mut self, waiting: usize) -> Result<()> {
        let size = self.graph.nodes.len() + self.graph.arguments.len();
        limits::check(size.max(self.expanded).max(waiting), limits::TERMS, "operators and operands")?;
        let others = (self.known.len() + self.expanded + waiting) * size_of::<Operand>();
        if self.growth.is_safe(self.graph.bytes() + others) { Ok(()) } else { Err(FileError::out_of_memory()) }
    }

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
        let constant = terms.pop_if(|term| term.as_constant().is_some()).map_or(0.0, |term| term.scale);
        let sum = match terms[..] {
            [] => Operand::constant(constant),
            [only] if constant == 0.0 => only,
            [first, ..] => {
                let sign = first.scale.signum();
                terms.iter_mut().for_each(|term| term.scale *= sign);
                // Adding 0 turns -0 into 0, so that the two hash alike.
                self.intern(Operator::Sum, &terms, sign * constant + 0.0).scaled(sign)
            }
        };
        self.terms = terms;
        sum
    }

    pub fn product(&mut self, a: Operand, b: Operand) -> Operand {
        let (low, high) = (Operand::node(a.node.min(b.node)), Operand::node(a.node.max(b.node)));
        let unscaled = if high.as_constant().is_some() {
            low
        } else if low == high {
            self.intern(Operator::Square, &[low], 0.0)
        } else {
            self.intern(Operator::Product, &[low, high], 0.0)
        };
        unscaled.scaled(a.scale).scaled(b.scale)
    }

    pub fn quotient(&mut self, a: Operand, b: Operand) -> Operand {
        let (top, bottom) = (Operand::node(a.node), Operand::node(b.node));
        match (a.as_constant(), b.as_constant()) {
            (_, Some(_)) => top,
            (Some(_), None) => self.intern(Operator::Reciprocal, &[bottom], 0.0),
            (None, None) => self.intern(Operator::Quotient, &[top, bottom], 0.0),
        }
        .scaled(a.scale / b.scale)
    }

    pub fn power(&mut self, base: Operand, exponent: Operand) -> Operand {
        let (operator, argument, constant) = match (base.as_constant(), exponent.as_constant()) {
            (Some(_), Some(_)) | (None, None) => return self.binary(Operator::Power, base, exponent),
            (None, Some(0.0)) => return Operand::constant(1.0),
            (None, Some(1.0)) => return base,
            (None, Some(2.0)) => return self.product(base, base),
            (None, Some(-1.0)) => return self.quotient(Operand::constant(1.0), base),
            (None, Some(0.5)) => return self.unary(Operator::Sqrt, base),
            (None, Some(c)) if c.fract() == 0.0 && c.abs() <= LARGEST_WHOLE_POWER => (Operator::WholePower, base, c),
            (None, Some(c)) => (Operator::RealPower, base, c),
            (Some(c), None) => (Operator::Exponential, exponent, c),
        };
        let argument = self.unscaled(argument);
        self.intern(operator, &[argument], constant)
    }

    pub fn unary(&mut self, operator: Operator, a: Operand) -> Operand {
        if let Some(a) = a.as_constant() {
            return Operand::constant(operator.value(a, a, 0.0));
        }
        let argument = self.unscaled(a);
        self.intern(operator, &[argument], 0.0)
    }

    pub fn binary(&mut self, operator: Operator, a: Operand, b: Operand) -> Operand {
        if let (Some(a), Some(b)) = (a.as_constant(), b.as_constant()) {
            return Operand::constant(operator.value(a, b, 0.0));
        }
        let arguments = [a, b].map(|operand| self.unscaled(operand));
        self.intern(operator, &arguments, 0.0)
    }

    pub fn select(&mut self, condition: Operand, then: Operand, otherwise: Operand) -> Operand {
        match condition.as_constant() {
            Some(0.0) => otherwise,
            Some(value) if !value.is_nan() => then,
            _ => {
                let arguments = [condition, then, otherwise].map(|operand| self.unscaled(operand));
                self.intern(Operator::Select, &arguments, 0.0)
            }
        }
    }

    /// Moves the constant and the linear terms that `function.body` holds to their own fields.
    pub fn split(&mut self, function: &mut Function) -> Result<()> {
        let mut pending = BTreeMap::from([(function.body.node, function.body.scale)]);
        let mut nonlinear = Vec::new();
        // The latest node first, so that each is met once, with its whole weight.
        while let Some((index, scale)) = pending.pop_last() {
            let operand = Operand { node: index, scale };
            match self.graph.get(index) {
                _ if index == Operand::ONE => function.constant += scale,
                None => function.terms.push((index, scale)),
                Some(node) if node.has_linear_term => {
                    function.constant += scale * node.constant;
                    for argument in self.graph.arguments(node) {
                        *pending.entry(argument.node).or_default() += scale * argument.scale;
                    }
                    self.expanded += node.count as usize;
                    self.check_size(0)?;
                }
                Some(_) => nonlinear.push(operand),
            }
        }
        function.body = self.sum(&nonlinear);
        self.check_size(0)
    }

    /// A node with the operand's value.
    fn unscaled(&mut self, operand: Operand) -> Operand {
        match operand.as_constant() {
            Some(value) => self.intern(Operator::Sum, &[], value),
            None if operand.scale == 1.0 => operand,
            None => self.intern(Operator::Sum, &[operand], 0.0),
        }
    }

    fn intern(&mut self, operator: Operator, arguments: &[Operand], constant: f64) -> Operand {
        let mix = |hash: u64, word: u64| (hash.rotate_left(29) ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let seed = mix(mix(0, operator as u64), constant.to_bits());
        let hash = arguments.iter().fold(seed, |hash, a| mix(mix(hash, a.node.into()), a.scale.to_bits()));
        let graph = &mut self.graph;
        let fresh = (graph.variables + graph.nodes.len()) as u32;
        let known = *self.known.entry((mix(hash, 0) >> 32) as u32).or_insert(fresh);
        let is_same =
            |node: &Node| (node.operator, node.constant, graph.arguments(node)) == (operator, constant, arguments);
        if graph.get(known).is_some_and(is_same) {
            return Operand::node(known);
        }
        let degrees = arguments.iter().map(|&argument| graph.degree(argument));
        let degree = match operator {
            Operator::Sum => degrees.max().unwrap_or(0),
            Operator::Product => degrees.sum(),
            Operator::Square => 2 * degrees.sum::<u8>(),
            _ => 3,
        };
        let is_linear = |argument: &Operand| graph.get(argument.node).is_none_or(|node| node.has_linear_term);
        let has_linear_term = operator == Operator::Sum && arguments.iter().any(is_linear);
        let (first, count) = (graph.arguments.len() as u32, arguments.len() as u32);
        graph.nodes.push(Node { operator, degree: degree.min(3), has_linear_term, first, count, constant });
        graph.arguments.extend_from_slice(arguments);
        Operand::node(fresh)
    }
}

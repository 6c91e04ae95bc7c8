//! Expressions as one graph, in which equal subexpressions are one node.
//!
//! Nodes `0..variables` are the variables. Every other node applies an [`Operator`] to multiples of earlier nodes, so
//! their order is an order of evaluation. Constants are multiples of a node that stands for 1. The graph holds them in
//! `f64` whatever the precision of the solve.

use crate::ad::rules::{Curve, Surface, times};

/// An expression: a multiple of a node.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(C, packed(4))] // Operands are most of a graph's memory, and padding would add a third.
pub struct Operand {
    pub node: u32,
    pub scale: f64,
}

impl Operand {
    /// Stands for the number 1, of which constants are multiples.
    const UNIT: u32 = u32::MAX;
    pub const ZERO: Self = Self::constant(0.0);
    pub const ONE: Self = Self::constant(1.0);

    #[inline]
    pub const fn constant(value: f64) -> Self {
        Self { node: Self::UNIT, scale: value }
    }

    #[inline]
    pub const fn node(node: u32) -> Self {
        Self { node, scale: 1.0 }
    }

    #[inline]
    pub fn is_constant(self) -> bool {
        self.node == Self::UNIT
    }

    #[inline]
    pub fn as_constant(self) -> Option<f64> {
        self.is_constant().then_some(self.scale)
    }

    #[inline]
    pub fn scaled(self, factor: f64) -> Self {
        let scale = times(self.scale, factor);
        if scale == 0.0 { Self::ZERO } else { Self { node: self.node, scale } }
    }

    /// Whether the scale may be applied after a product instead of before it. A very large or small one keeps its
    /// place, because it may be all that keeps the product from overflow.
    #[inline]
    pub fn has_moderate_scale(self) -> bool {
        (1e-6..=1e6).contains(&self.scale.abs())
    }
}

/// What a node does with its operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    /// Adds any number of them.
    Sum,
    Product,
    Square,
    /// The second if the first is not 0, and otherwise the third.
    #[cfg_attr(not(feature = "formats"), allow(dead_code))]
    Select,
    Curve(Curve),
    Surface(Surface),
}

impl Operator {
    /// Whether the derivative by the operand with this number can be other than 0.
    pub fn has_slope(self, operand: usize) -> bool {
        match self {
            Self::Sum | Self::Product | Self::Square => true,
            Self::Select => operand > 0,
            Self::Curve(curve) => !curve.is_step(),
            Self::Surface(surface) => surface.slopes()[operand],
        }
    }

    /// A number that no other operator has, for hashing.
    pub fn code(self) -> u64 {
        match self {
            Self::Sum => 0,
            Self::Product => 1,
            Self::Square => 2,
            Self::Select => 3,
            Self::Curve(curve) => 0x100 + curve as u64,
            Self::Surface(surface) => 0x200 + surface as u64,
        }
    }
}

#[derive(Clone, Copy, Debug)]
struct Node {
    /// Where its operands end in the graph's list.
    end: u32,
    operator: Operator,
    /// The degree as a polynomial, or 3 for anything beyond a quadratic.
    degree: u8,
    /// Whether this is a sum with a variable among its terms, or among those of a sum within it.
    has_linear_term: bool,
}

/// The variables and the operations on them.
#[derive(Clone, Debug, Default)]
pub struct Graph {
    variables: usize,
    nodes: Vec<Node>,
    operands: Vec<Operand>,
}

impl Graph {
    pub fn new(variables: usize) -> Self {
        Self { variables, ..Self::default() }
    }

    pub fn variables(&self) -> usize {
        self.variables
    }

    /// The number of nodes, with the variables.
    #[inline]
    pub fn nodes(&self) -> usize {
        self.variables + self.nodes.len()
    }

    /// The number of operators and operands.
    pub fn size(&self) -> usize {
        self.nodes.len() + self.operands.len()
    }

    /// The memory that they take.
    pub fn bytes(&self) -> usize {
        size_of_val(&self.nodes[..]) + size_of_val(&self.operands[..])
    }

    #[inline]
    fn get(&self, node: u32) -> Option<&Node> {
        self.nodes.get((node as usize).wrapping_sub(self.variables))
    }

    #[inline]
    pub fn is_variable(&self, node: u32) -> bool {
        (node as usize) < self.variables
    }

    /// What a node does, unless it is a variable or stands for a constant.
    #[inline]
    pub fn operator(&self, node: u32) -> Option<Operator> {
        self.get(node).map(|node| node.operator)
    }

    /// The operands of a node that has an operator.
    #[inline]
    pub fn operands(&self, node: u32) -> &[Operand] {
        let k = node as usize - self.variables;
        &self.operands[k.checked_sub(1).map_or(0, |before| self.nodes[before].end as usize)..self.nodes[k].end as usize]
    }

    /// The degree as a polynomial, by the expression's form, or 3 for anything beyond a quadratic.
    #[inline]
    pub fn degree(&self, operand: Operand) -> u8 {
        if operand.is_constant() { 0 } else { self.get(operand.node).map_or(1, |node| node.degree) }
    }

    /// Whether the node is a variable, or a sum that has one among its terms or among those of a sum within it.
    #[inline]
    pub fn has_linear_term(&self, node: u32) -> bool {
        self.get(node).map_or(self.is_variable(node), |node| node.has_linear_term)
    }

    /// Appends a node, and returns its number.
    #[inline]
    pub(super) fn push(&mut self, operator: Operator, operands: &[Operand]) -> u32 {
        let degrees = operands.iter().map(|&operand| self.degree(operand));
        let degree = match operator {
            Operator::Sum => degrees.max().unwrap_or(0),
            Operator::Product => degrees.sum(),
            Operator::Square => 2 * degrees.sum::<u8>(),
            _ => 3,
        };
        let has_linear_term = operator == Operator::Sum && operands.iter().any(|term| self.has_linear_term(term.node));
        self.operands.extend_from_slice(operands);
        self.nodes.push(Node { end: self.operands.len() as u32, operator, degree: degree.min(3), has_linear_term });
        (self.nodes() - 1) as u32
    }

    /// Marks the variables and nodes on which any of `roots` depends.
    #[cfg(feature = "formats")]
    pub fn reachable(&self, roots: impl IntoIterator<Item = Operand>) -> Vec<bool> {
        let mut marks = vec![false; self.nodes()];
        roots.into_iter().filter(|root| !root.is_constant()).for_each(|root| marks[root.node as usize] = true);
        for node in (self.variables..self.nodes()).rev() {
            if marks[node] {
                let operands = self.operands(node as u32).iter().filter(|operand| !operand.is_constant());
                operands.for_each(|operand| marks[operand.node as usize] = true);
            }
        }
        marks
    }
}

//! The nonlinear parts of a model, as one graph in which equal subexpressions are one node.
//!
//! Nodes `0..variables` are the variables. Every other node applies an [`Operator`] to earlier
//! nodes, so their order is an order of evaluation.

mod builder;
mod operator;

pub(super) use builder::Builder;
pub(super) use operator::{Operator, times};

/// An expression: a multiple of a node.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Operand {
    pub node: u32,
    pub scale: f64,
}

impl Operand {
    /// Stands for the number 1, of which constants are multiples.
    const ONE: u32 = u32::MAX;
    pub const ZERO: Self = Self::constant(0.0);

    pub const fn constant(value: f64) -> Self {
        Self { node: Self::ONE, scale: value }
    }

    pub fn node(node: u32) -> Self {
        Self { node, scale: 1.0 }
    }

    pub fn as_constant(self) -> Option<f64> {
        (self.node == Self::ONE).then_some(self.scale)
    }

    pub fn scaled(self, factor: f64) -> Self {
        let scale = times(self.scale, factor);
        if scale == 0.0 { Self::ZERO } else { Self { node: self.node, scale } }
    }
}

/// An operator, and where its arguments lie.
#[derive(Clone, Copy, Debug)]
pub(super) struct Node {
    pub operator: Operator,
    /// The degree as a polynomial, or 3 for anything beyond a quadratic.
    degree: u8,
    /// Whether this is a sum with a variable among its terms, or among those of a sum within it.
    has_linear_term: bool,
    first: u32,
    count: u32,
    /// The constant term of a sum, or the operator's parameter.
    pub constant: f64,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Graph {
    pub variables: usize,
    pub nodes: Vec<Node>,
    /// Only the arguments of sums have a scale other than 1.
    arguments: Vec<Operand>,
}

impl Graph {
    pub fn new(variables: usize) -> Self {
        Self { variables, ..Self::default() }
    }

    /// The memory that the nodes and their arguments take.
    pub fn bytes(&self) -> usize {
        size_of_val(&self.nodes[..]) + size_of_val(&self.arguments[..])
    }

    /// The node with this number, unless it is a variable.
    fn get(&self, node: u32) -> Option<&Node> {
        self.nodes.get((node as usize).checked_sub(self.variables)?)
    }

    pub fn arguments(&self, node: &Node) -> &[Operand] {
        &self.arguments[node.first as usize..][..node.count as usize]
    }

    /// The degree as a polynomial, or 3 for anything beyond a quadratic.
    pub fn degree(&self, operand: Operand) -> u8 {
        if operand.as_constant().is_some() { 0 } else { self.get(operand.node).map_or(1, |node| node.degree) }
    }

    /// Marks the variables and nodes on which any of `roots` depends.
    pub fn reachable(&self, roots: impl IntoIterator<Item = Operand>) -> Vec<bool> {
        let mut marks = vec![false; self.variables + self.nodes.len()];
        for root in roots.into_iter().filter(|root| root.as_constant().is_none()) {
            marks[root.node as usize] = true;
        }
        for (k, node) in self.nodes.iter().enumerate().rev() {
            if marks[self.variables + k] {
                self.arguments(node).iter().for_each(|argument| marks[argument.node as usize] = true);
            }
        }
        marks
    }
}

//! What an expression's form shows: its linear part, and whether it is a sum of squares.

use std::collections::BTreeMap;

use super::builder::Builder;
use super::nodes::Operand;

/// An expression's parts, beside its linear terms.
pub struct Split {
    pub constant: f64,
    pub nonlinear: Operand,
    /// The terms that were visited: shared sums can make them many more than the expression was written with.
    pub visited: usize,
}

impl Builder {
    /// Takes the linear terms out of an expression, and appends them to `terms` as (variable, coefficient).
    pub fn split(&mut self, expression: Operand, terms: &mut Vec<(u32, f64)>) -> Split {
        let graph = self.graph();
        if !(expression.is_constant() || graph.has_linear_term(expression.node)) {
            return Split { constant: 0.0, nonlinear: expression, visited: 0 };
        }
        let (mut constant, mut nonlinear, mut visited) = (0.0, Vec::new(), 0);
        let mut pending = BTreeMap::from([(expression.node, expression.scale)]);
        // The latest node first, so that each is met once, with its whole weight.
        while let Some((node, scale)) = pending.pop_last() {
            let operand = Operand { node, scale };
            if operand.is_constant() {
                constant += scale;
            } else if graph.is_variable(node) {
                terms.push((node, scale));
            } else if graph.has_linear_term(node) {
                graph
                    .operands(node)
                    .iter()
                    .for_each(|term| *pending.entry(term.node).or_default() += scale * term.scale);
                visited += graph.operands(node).len();
            } else {
                nonlinear.push(operand);
            }
        }
        Split { constant, nonlinear: self.sum(&nonlinear), visited }
    }
}

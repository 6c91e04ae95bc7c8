//! Values and derivatives of a model's expressions, in one precision.
//!
//! The tape has a slot for each variable and then one for each step `v = φ(a, b, …)`. A forward
//! sweep fills in the values. A second stores the partial derivative `∂φ/∂a` on each edge, after
//! which a gradient is a reverse sweep `ā += v̄ ∂φ/∂a` that knows nothing of operators, and visits
//! only the steps on which its function depends (Griewank and Walther 2008, chapter 3).

mod hessian;
mod tangents;

use std::ops::Range;

use super::expression::{Graph, Operand, Operator, times};
use crate::ad::Real;

#[derive(Clone, Copy, Debug)]
struct Step<F> {
    operator: Operator,
    first: u32,
    end: u32,
    constant: F,
}

impl<F> Step<F> {
    fn edges(&self) -> Range<usize> {
        self.first as usize..self.end as usize
    }
}

/// An argument of a step, and the step's derivative by it. For a sum this is the fixed weight.
#[derive(Clone, Copy, Debug)]
struct Edge<F> {
    slot: u32,
    partial: F,
}

/// How much is known at the point in the variables' slots.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Known {
    Nothing,
    Values,
    Partials,
}

#[derive(Clone, Debug)]
pub(super) struct Tape<F> {
    variables: usize,
    steps: Vec<Step<F>>,
    edges: Vec<Edge<F>>,
    /// Each function as a multiple of a slot, or `None` if it has no nonlinear part.
    roots: Vec<Option<Edge<F>>>,
    known: Known,
    values: Vec<F>,
    /// One for each slot; all 0 between sweeps.
    adjoints: Vec<F>,
    /// A bit for each slot that the reverse sweep has yet to visit.
    pending: Vec<u64>,
    /// Set up when the first Hessian is wanted.
    second: Option<hessian::Workspace<F>>,
}

impl<F: Real> Tape<F> {
    /// Records the expressions `roots`. They must not depend on the variable `dropped`, which gets no slot.
    pub fn new(graph: &Graph, roots: &[Operand], dropped: Option<usize>) -> Self {
        let is_used = graph.reachable(roots.iter().copied());
        let variables = graph.variables - usize::from(dropped.is_some());
        let used = || graph.nodes.iter().zip(&is_used[graph.variables..]).filter(|pair| *pair.1).map(|pair| pair.0);
        let mut steps = Vec::with_capacity(used().count());
        let mut edges = Vec::with_capacity(used().map(|node| graph.arguments(node).len()).sum());

        let mut slots = Vec::with_capacity(is_used.len());
        slots.extend((0..graph.variables).map(|j| (j - usize::from(dropped.is_some_and(|z| j > z))) as u32));
        let edge = |slots: &[u32], to: &Operand| Edge { slot: slots[to.node as usize], partial: F::of(to.scale) };
        for (node, &is_used) in graph.nodes.iter().zip(&is_used[graph.variables..]) {
            slots.push((variables + steps.len()) as u32);
            if is_used {
                let first = edges.len() as u32;
                edges.extend(graph.arguments(node).iter().map(|argument| edge(&slots, argument)));
                let (operator, constant) = (node.operator, F::of(node.constant));
                steps.push(Step { operator, first, end: edges.len() as u32, constant });
            }
        }
        let size = variables + steps.len();
        Self {
            variables,
            roots: roots.iter().map(|root| root.as_constant().is_none().then(|| edge(&slots, root))).collect(),
            steps,
            edges,
            known: Known::Nothing,
            values: vec![F::ZERO; size],
            adjoints: vec![F::ZERO; size],
            pending: vec![0; size.div_ceil(64)],
            second: None,
        }
    }

    /// Adds each expression's value at `x` to its entry of `values`.
    pub fn add_values(&mut self, x: &[F], values: &mut [F]) {
        self.move_to(x, Known::Values);
        for (value, root) in values.iter_mut().zip(&self.roots) {
            if let Some(root) = root {
                *value += root.partial * self.values[root.slot as usize];
            }
        }
    }

    /// Adds each expression's gradient at `x` to its row of `gradients`.
    pub fn add_gradients(&mut self, x: &[F], gradients: &mut [F]) {
        self.move_to(x, Known::Partials);
        for (i, gradient) in gradients.chunks_exact_mut(self.variables.max(1)).enumerate() {
            if let Some(root) = self.roots[i] {
                self.sweep_back_from(root, gradient);
            }
        }
    }

    fn move_to(&mut self, x: &[F], wanted: Known) {
        let point = &mut self.values[..self.variables];
        if self.known == Known::Nothing || point.iter().zip(x).any(|(a, b)| a.widen().to_bits() != b.widen().to_bits())
        {
            point.copy_from_slice(x);
            self.find_values();
            self.known = Known::Values;
        }
        if self.known < wanted {
            self.find_partials();
            self.known = Known::Partials;
        }
    }

    fn find_values(&mut self) {
        let values = &mut self.values[..];
        for (k, step) in self.steps.iter().enumerate() {
            let edges = &self.edges[step.edges()];
            let argument = |edge: &Edge<F>| values[edge.slot as usize];
            values[self.variables + k] = match step.operator {
                Operator::Sum => {
                    edges.iter().fold(F::ZERO, |sum, edge| sum + edge.partial * argument(edge)) + step.constant
                }
                Operator::Select if argument(&edges[0]).is_nan() => F::nan(),
                Operator::Select => argument(&edges[if argument(&edges[0]) == F::ZERO { 2 } else { 1 }]),
                operator => operator.value(argument(&edges[0]), argument(&edges[edges.len() - 1]), step.constant),
            };
        }
    }

    fn find_partials(&mut self) {
        for (step, &value) in self.steps.iter().zip(&self.values[self.variables..]) {
            if step.operator == Operator::Sum {
                continue;
            }
            let edges = &mut self.edges[step.edges()];
            let last = edges.len() - 1;
            let (a, b) = (self.values[edges[0].slot as usize], self.values[edges[last].slot as usize]);
            if step.operator == Operator::Select {
                edges.iter_mut().for_each(|edge| edge.partial = F::ZERO);
                edges[if a == F::ZERO { 2 } else { 1 }].partial = F::ONE;
            } else {
                let [by_a, by_b] = step.operator.slopes(a, b, step.constant, value);
                edges[last].partial = by_b;
                edges[0].partial = by_a;
            }
        }
    }

    /// Adds the gradient of one expression, visiting its steps from the last to the first.
    fn sweep_back_from(&mut self, root: Edge<F>, gradient: &mut [F]) {
        let (adjoints, pending) = (&mut self.adjoints[..], &mut self.pending[..]);
        let mut slot = root.slot as usize;
        let (mut word, mut lowest) = (slot / 64, slot);
        adjoints[slot] = root.partial;
        loop {
            let adjoint = std::mem::take(&mut adjoints[slot]);
            for edge in &self.edges[self.steps[slot - self.variables].edges()] {
                let (argument, share) = (edge.slot as usize, times(adjoint, edge.partial));
                if let Some(entry) = gradient.get_mut(argument) {
                    *entry += share;
                } else {
                    adjoints[argument] += share;
                    pending[argument / 64] |= 1 << (argument % 64);
                    lowest = lowest.min(argument);
                }
            }
            if slot == lowest {
                return;
            }
            while pending[word] == 0 {
                word -= 1;
            }
            let bit = pending[word].ilog2();
            pending[word] ^= 1 << bit;
            slot = 64 * word + bit as usize;
        }
    }
}

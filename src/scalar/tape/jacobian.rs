//! Jacobians from the tape.
//!
//! A reverse sweep gives one gradient, and need only visit the stretch of tape that made the function.
//! Functions that share little thus cost one pass in all. Where they share much, as the states of a
//! simulation do, the sweeps would cross the same nodes again and again, and the [graph](super::graph)
//! takes over.

use super::{Link, NONE, Node, Tape};
use crate::linalg::{Element, refill};

/// Reverse sweeps may cross the tape this many times, about the cost of condensing it, before that is tried.
const PASSES: usize = 2;

/// The entries of a dense vector that can be added in the time that a sweep spends on one node.
const ENTRIES_PER_NODE: usize = 16;

impl<F: Element> Tape<F> {
    /// Writes the gradients of these results, one after another. `0 × ∞` may leave a NaN.
    pub fn jacobian(&mut self, results: impl ExactSizeIterator<Item = Link<F>> + Clone, jacobian: &mut [F]) {
        let (n, nodes) = (self.variables, &self.recording.nodes);
        refill(&mut self.adjoints, nodes.len(), F::ZERO);
        let (mut results, mut rows) = (results, jacobian);
        let mut allowance = PASSES * nodes.len();
        while let Some(result) = results.next() {
            let row = rows.split_off_mut(..n).expect("there is a row for each result");
            let crossed = sweep(nodes, &mut self.adjoints, result, row);
            allowance = allowance.saturating_sub(crossed);
            if allowance == 0 {
                self.graph.condense(n, nodes, results.clone().map(|result| result.node));
                if self.graph.inner_edges() * n <= results.len() * nodes.len() * ENTRIES_PER_NODE {
                    return self.gradients_from_graph(results, rows);
                }
                allowance = usize::MAX;
            }
        }
    }

    /// Writes the gradients of these results, with zero prevailing over infinity.
    pub fn careful_jacobian(&mut self, results: impl Iterator<Item = Link<F>> + Clone, jacobian: &mut [F]) {
        jacobian.fill(F::ZERO);
        self.graph.condense(self.variables, &self.recording.nodes, results.clone().map(|result| result.node));
        self.gradients_from_graph(results, jacobian);
    }

    fn gradients_from_graph(&mut self, results: impl Iterator<Item = Link<F>> + Clone, rows: &mut [F]) {
        let n = self.variables;
        self.graph.in_blocks(|graph, columns, _| {
            for (result, row) in results.clone().zip(rows.chunks_exact_mut(n)) {
                graph.vectors.add_to(result.slope, graph.gradient(result.node), &mut row[columns.clone()]);
            }
            true
        });
    }
}

/// Writes one gradient into a zeroed row, and returns the number of nodes crossed. The adjoints are zero before and after.
fn sweep<F: Element>(nodes: &[Node<F>], adjoints: &mut [F], result: Link<F>, row: &mut [F]) -> usize {
    let (n, last) = (row.len(), result.node as usize);
    if result.node == NONE {
        return 0;
    } else if last < n {
        row[last] = result.slope;
        return 0;
    }
    let adjoints = &mut adjoints[..nodes.len()];
    adjoints[last] = result.slope;
    // Counted from the first operation, so that the variables wrap round and never lower it.
    let mut earliest = last - n;
    let mut k = last + 1;
    while k > earliest + n {
        k -= 1;
        let adjoint = std::mem::replace(&mut adjoints[k], F::ZERO);
        if adjoint != F::ZERO {
            let Node { arguments, slopes } = nodes[k];
            let [a, b] = arguments.map(|argument| argument as usize);
            adjoints[a] += adjoint * slopes[0];
            adjoints[b] += adjoint * slopes[1];
            earliest = earliest.min(a.wrapping_sub(n)).min(b.wrapping_sub(n));
        }
    }
    row.swap_with_slice(&mut adjoints[..n]);
    last + 1 - k
}

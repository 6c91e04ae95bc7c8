//! Jacobians from the tape.
//!
//! A reverse sweep gives one gradient, and need only visit the stretch of tape that made the function.
//! Functions that share little thus cost one pass in all. Where they share much, as the states of a
//! simulation do, the sweeps would cross the same nodes again and again, and the [graph](super::graph)
//! takes over.

use super::{Link, NONE, Node, Tape};
use crate::linalg::{Element, all_finite, refill};
use crate::scalar::evaluate::Precision;

/// Reverse sweeps may cross the tape this many times, about the cost of condensing it, before that is tried.
const PASSES: usize = 2;

/// The entries of a dense vector that can be added in the time that a sweep spends on one node.
const ENTRIES_PER_NODE: usize = 16;

impl<F: Precision> Tape<F> {
    /// Writes the gradients of these results into zeroed rows, and says whether they are finite. `0 × ∞` may leave a NaN.
    pub fn jacobian(
        &mut self,
        mut results: impl ExactSizeIterator<Item = Link<F>> + Clone,
        mut rows: &mut [F],
    ) -> bool {
        let (n, nodes) = (self.variables, &self.recording.nodes);
        refill(&mut self.adjoints, nodes.len(), F::ZERO);
        let (mut allowance, mut is_finite, mut is_first) = (PASSES * nodes.len(), true, true);
        while let Some(result) = results.next() {
            let row = rows.split_off_mut(..n).expect("there is a row for each result");
            let last = result.node as usize;
            let (crossed, total) = if result.node == NONE {
                (0, F::ZERO)
            } else if last < n {
                row[last] = result.slope;
                (0, result.slope)
            } else if std::mem::take(&mut is_first) {
                let adjoints = &mut self.adjoints[..=last];
                sweep_all(&nodes[..=last], adjoints, result.slope, row);
                is_finite &= all_finite(row);
                if results.len() > 0 {
                    adjoints.fill(F::ZERO);
                }
                (last - n, F::ZERO)
            } else {
                sweep_stretch(&nodes[n..=last], &mut self.adjoints[n..=last], result.slope, row)
            };
            is_finite &= total.is_finite();
            allowance = allowance.saturating_sub(crossed);
            if allowance > 0 || results.len() == 0 {
                continue;
            }
            if self.is_narrow() {
                self.narrow_jacobian(results, rows);
                return is_finite && all_finite(rows);
            }
            self.graph.condense(n, nodes, results.clone().map(|result| result.node));
            if self.graph.inner_edges() * n <= results.len() * nodes.len() * ENTRIES_PER_NODE {
                self.gradients_from_graph(results, rows);
                return is_finite && all_finite(rows);
            }
            allowance = usize::MAX;
        }
        is_finite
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

/// Writes the gradient of `slope` times the last node, crossing all the others, from adjoints that are zero.
fn sweep_all<F: Element>(nodes: &[Node<F>], adjoints: &mut [F], slope: F, row: &mut [F]) {
    let adjoints = &mut adjoints[..nodes.len()];
    adjoints[nodes.len() - 1] = slope;
    for k in (row.len()..nodes.len()).rev() {
        let (Node { arguments, slopes }, adjoint) = (nodes[k], adjoints[k]);
        adjoints[arguments[0] as usize] += adjoint * slopes[0];
        adjoints[arguments[1] as usize] += adjoint * slopes[1];
    }
    row.copy_from_slice(&adjoints[..row.len()]);
}

/// Adds the gradient of `slope` times the last operation to `row`, going back only as far as it depends.
/// The operations' adjoints are zero before and after. Returns the number crossed, and the sum of what was added.
#[inline]
fn sweep_stretch<F: Element>(operations: &[Node<F>], adjoints: &mut [F], slope: F, row: &mut [F]) -> (usize, F) {
    let (n, adjoints) = (row.len(), &mut adjoints[..operations.len()]);
    let (mut k, mut earliest, mut total) = (operations.len(), operations.len() - 1, F::ZERO);
    adjoints[earliest] = slope;
    while k > earliest {
        k -= 1;
        let adjoint = std::mem::replace(&mut adjoints[k], F::ZERO);
        if adjoint == F::ZERO {
            continue;
        }
        let Node { arguments, slopes } = operations[k];
        for side in [0, 1] {
            let (argument, term) = (arguments[side] as usize, adjoint * slopes[side]);
            if argument < n {
                row[argument] += term;
                total += term;
            } else {
                adjoints[argument - n] += term;
                earliest = earliest.min(argument - n);
            }
        }
    }
    (operations.len() - k, total)
}

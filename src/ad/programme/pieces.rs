//! Puts the pieces of a partitioned graph in an order of evaluation.

use std::cmp::Reverse;

use super::gathering::{Gathering, Term};
use super::rows::{Layout, Rows, Task};
use crate::ad::graph::Operand;
use crate::linalg::Element;

/// What a node has become, with its number among those of its kind.
pub enum Role {
    Variable(u32),
    /// An intermediate, numbered by its row.
    Row(u32),
    Term(u32),
}

/// What is needed of a node that has a row.
pub struct Intermediate {
    /// The term that its row consists of, unless it is a sum.
    pub term: Option<u32>,
    /// The most elements that lie between it and a function.
    pub depth: u32,
}

/// Rows and elements that still refer to nodes of the graph.
pub struct Pieces<F> {
    /// The rows' constants and other terms, and where each row's terms begin.
    pub constants: Vec<F>,
    pub entries: Vec<Operand>,
    pub starts: Vec<u32>,
    /// In the order of their rows.
    pub intermediates: Vec<Intermediate>,
    pub terms: Vec<Term>,
    pub gatherings: Vec<Gathering<F>>,
}

impl<F: Element> Pieces<F> {
    /// Numbers the entries of `z`, and sorts the rows' entries into linear terms and uses of elements.
    pub fn into_rows(self, variables: usize, role: impl Fn(u32) -> Role) -> Rows<F> {
        let Self { constants, entries, starts, intermediates, mut terms, gatherings } = self;
        let functions = constants.len() - intermediates.len();
        let layout = Layout { variables, functions, intermediates: intermediates.len() };
        let column = |node: u32| match role(node) {
            Role::Variable(j) => j,
            Role::Row(row) => layout.mirror(row as usize) as u32,
            Role::Term(_) => unreachable!("a term is no entry of z"),
        };
        let term = |row: usize, node: u32| match role(node) {
            Role::Term(term) => Some(term),
            Role::Row(own) if own as usize == row => intermediates[row - functions].term,
            _ => None,
        };

        let mut tasks = Vec::new();
        let mut groups = Gathering::into_groups(gatherings, &mut terms, &column, &mut tasks);
        for (k, intermediate) in intermediates.iter().enumerate().rev() {
            tasks.push((intermediate.depth, Task::Intermediate((functions + k) as u32)));
        }
        // The sort is stable: at each depth the elements come first, then the intermediates in the graph's order.
        tasks.sort_by_key(|task| Reverse(task.0));
        let preparation = tasks.partition_point(|task| task.0 > 0);

        let (mut linear_starts, mut columns, mut coefficients, mut uses) =
            (vec![0], Vec::new(), Vec::new(), Vec::new());
        for row in 0..layout.rows() {
            for entry in &entries[starts[row] as usize..starts[row + 1] as usize] {
                if let Some(term) = term(row, entry.node) {
                    uses.push((term, row as u32, F::of(entry.scale)));
                } else {
                    columns.push(column(entry.node));
                    coefficients.push(F::of(entry.scale));
                }
            }
            linear_starts.push(columns.len() as u32);
        }
        Term::enter_uses(&terms, &uses, &mut groups);
        let tasks = tasks.into_iter().map(|task| task.1).collect();
        Rows { layout, constants, starts: linear_starts, columns, coefficients, groups, tasks, preparation }
    }
}

//! Collects the elements of one shape as they are found, and lays them out for evaluation.

use std::cmp::Reverse;

use super::group::{Group, Use};
use super::rows::Task;
use super::shape::{Scale, Shape};
use crate::linalg::Element;

/// An output of an element.
#[derive(Clone, Copy)]
pub struct Term {
    pub group: u32,
    pub element: u32,
    pub output: u32,
}

impl Term {
    /// Lists each term's uses in its group. A use is given as the term's number, a row and a coefficient.
    pub fn enter_uses<F: Element>(terms: &[Self], uses: &[(u32, u32, F)], groups: &mut [Group<F>]) {
        for term in uses.iter().map(|given| terms[given.0 as usize]) {
            groups[term.group as usize].uses[term.output as usize].starts[term.element as usize] += 1;
        }
        // Each start is first the end of its element's uses, and moves back as they are entered.
        for uses in groups.iter_mut().flat_map(|group| &mut group.uses) {
            (1..uses.starts.len()).for_each(|k| uses.starts[k] += uses.starts[k - 1]);
            uses.list.resize(uses.starts[uses.starts.len() - 1] as usize, Use::default());
            uses.is_one_to_one = (1..).zip(&uses.starts[..uses.starts.len() - 1]).all(|(count, &end)| end == count);
        }
        for &(term, row, coefficient) in uses.iter().rev() {
            let Self { group, element, output } = terms[term as usize];
            let uses = &mut groups[group as usize].uses[output as usize];
            let start = &mut uses.starts[element as usize];
            *start -= 1;
            uses.list[*start as usize] = Use { element, row, coefficient };
        }
    }
}

pub struct Gathering<F> {
    pub shape: Shape,
    /// Those of the first element, until another differs.
    scales: Vec<Scale>,
    /// Each parameter's value in each element.
    parameters: Vec<Vec<F>>,
    /// The nodes of the first element's inputs, then of the second's, and so on.
    inputs: Vec<u32>,
    depths: Vec<u32>,
}

impl<F: Element> Gathering<F> {
    pub fn new(shape: Shape, scales: &[f64]) -> Self {
        let scales = scales.iter().map(|&scale| Scale::Literal(scale)).collect();
        Self { shape, scales, parameters: Vec::new(), inputs: Vec::new(), depths: Vec::new() }
    }

    /// Adds an element, and returns its number.
    pub fn push(&mut self, inputs: &[u32], scales: &[f64], depth: u32) -> u32 {
        let count = self.depths.len();
        for (known, &scale) in self.scales.iter_mut().zip(scales) {
            match *known {
                Scale::Literal(literal) if literal.to_bits() == scale.to_bits() => {}
                Scale::Literal(literal) => {
                    *known = Scale::Parameter(self.parameters.len() as u32);
                    self.parameters.push(std::iter::repeat_n(literal, count).chain([scale]).map(F::of).collect());
                }
                Scale::Parameter(parameter) => self.parameters[parameter as usize].push(F::of(scale)),
            }
        }
        self.inputs.extend_from_slice(inputs);
        self.depths.push(depth);
        count as u32
    }

    /// Puts each gathering's elements in an order of evaluation, renumbers the terms to match, and lists a task with
    /// its depth for each run of elements that do not depend on one another. `column` gives a node's index in `z`.
    pub fn into_groups(
        gatherings: Vec<Self>,
        terms: &mut [Term],
        column: &dyn Fn(u32) -> u32,
        tasks: &mut Vec<(u32, Task)>,
    ) -> Vec<Group<F>> {
        let (mut groups, mut ranks) = (Vec::with_capacity(gatherings.len()), Vec::with_capacity(gatherings.len()));
        for Self { shape, scales, parameters, inputs, depths } in gatherings {
            // The elements were found from the last to the first.
            let mut order: Vec<u32> = (0..depths.len() as u32).rev().collect();
            order.sort_by_key(|&element| Reverse(depths[element as usize]));
            let mut start = 0;
            for run in order.chunk_by(|&a, &b| depths[a as usize] == depths[b as usize]) {
                let end = start + run.len() as u32;
                tasks.push((depths[run[0] as usize], Task::Elements(groups.len() as u32, start..end)));
                start = end;
            }
            let mut rank = depths;
            (0..).zip(&order).for_each(|(k, &element)| rank[element as usize] = k);
            ranks.push(rank);

            let mut columns = Vec::with_capacity(inputs.len());
            for input in 0..shape.inputs {
                columns.extend(order.iter().map(|&element| column(inputs[element as usize * shape.inputs + input])));
            }
            let mut values = Vec::with_capacity(parameters.len() * order.len());
            for parameter in parameters {
                values.extend(order.iter().map(|&element| parameter[element as usize]));
            }
            groups.push(Group::new(shape, scales, order.len(), columns, values));
        }
        terms.iter_mut().for_each(|term| term.element = ranks[term.group as usize][term.element as usize]);
        groups
    }
}

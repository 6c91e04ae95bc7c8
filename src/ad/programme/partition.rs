//! Cuts a graph into rows and elements, in time proportional to its size.
//!
//! A function's outer sums are opened, which leaves linear terms and *terms* that are nodes. One scan from the last
//! node to the first gives each term an element: all that it depends on, down to the variables and the nodes that have
//! been *cut*. Neighbouring terms that share work, such as the equations of one step of an integrator, become outputs
//! of one element. Otherwise a shared subexpression is computed again, which costs less than an intermediate does.
//!
//! A node is cut, and so becomes an intermediate with a row of its own, if it has been copied into several elements,
//! or if it lies under a term that is too large for an element and is itself shared or large.

use std::collections::HashMap;

use super::gathering::{Gathering, Term};
use super::pieces::{Intermediate, Pieces, Role};
use super::rows::Rows;
use super::shape::{Shape, Source};
use crate::ad::graph::{Graph, Operand, Operator};
use crate::linalg::Element;

/// The limits of an element. Its Hessian's code grows with the steps times the square of the inputs.
const MOST_INPUTS: usize = 32;
const MOST_STEPS: usize = 2048;

/// Under a term that is too large, a tree of more nodes than this is cut. An operator has at most three such trees as
/// operands, so that an element's inputs stay within a shape's 64.
const LARGEST_PIECE: u8 = 20;

/// A tree of up to this many nodes is computed again wherever it is needed.
const TRIVIAL: u8 = 8;

/// A larger one is copied into at most this many elements, which bounds the work that copying adds.
const MOST_COPIES: u8 = 4;

/// A node with more users than this, such as a step length, does not show that two terms belong together.
const FEW_USERS: u8 = 16;

/// What is known of a node. The counts saturate.
#[derive(Clone, Copy, Default)]
struct Mark {
    /// Its row if it is an intermediate, and otherwise its number among the terms.
    index: u32,
    /// The most elements that lie between it and a function.
    depth: u32,
    /// What it is in the element being formed.
    source: Option<Source>,
    users: u8,
    /// The nodes of its tree, as far down as the cuts are known.
    size: u8,
    copies: u8,
    is_cut: bool,
    is_shattered: bool,
    is_term: bool,
    is_input: bool,
    has_row: bool,
}

/// The element being formed.
#[derive(Default)]
struct Forming {
    shape: Shape,
    /// The nodes of the inputs and steps, and the scale of each operand.
    inputs: Vec<u32>,
    steps: Vec<u32>,
    scales: Vec<f64>,
    /// The latest node among the inputs. The element can take only later terms, on which that node cannot depend.
    latest_input: u32,
    /// Whether some step has a few users, so that another term may want it.
    is_open: bool,
    /// The size of the largest such step, of those before `joined`, that the term being added has met.
    overlap: u8,
    joined: usize,
}

struct Partition<'a, F> {
    graph: &'a Graph,
    marks: Vec<Mark>,
    forming: Forming,
    /// The rows' constants and other terms, and where each row's terms begin.
    constants: Vec<F>,
    entries: Vec<Operand>,
    starts: Vec<u32>,
    intermediates: Vec<Intermediate>,
    terms: Vec<Term>,
    gatherings: Vec<Gathering<F>>,
    by_hash: HashMap<u64, u32>,
    stack: Vec<Operand>,
}

/// Cuts up the functions, of which `function(i, operands)` lists operands that add up to the one numbered `i`.
/// They must not depend on the variable `skipped`, which is left out of `x`.
pub fn partition<F: Element>(
    graph: &Graph,
    functions: usize,
    function: &dyn Fn(usize, &mut Vec<Operand>),
    skipped: Option<usize>,
) -> Rows<F> {
    let (forming, constants, entries, intermediates, terms, gatherings, by_hash, stack) = Default::default();
    let (marks, starts) = (vec![Mark::default(); graph.nodes()], vec![0]);
    let mut partition = Partition {
        graph,
        marks,
        forming,
        constants,
        entries,
        starts,
        intermediates,
        terms,
        gatherings,
        by_hash,
        stack,
    };
    for i in 0..functions {
        function(i, &mut partition.stack);
        while let Some(operand) = partition.stack.pop() {
            partition.count_user(operand);
        }
    }
    partition.measure();
    for i in 0..functions {
        function(i, &mut partition.stack);
        partition.stack.reverse();
        partition.push_row(0, |mark| mark.users == 1 || mark.size <= TRIVIAL);
    }
    for node in (graph.variables()..graph.nodes()).rev() {
        if partition.marks[node].is_term || partition.marks[node].is_input {
            partition.settle(node as u32);
        }
    }
    partition.close_element();
    let Partition { marks, constants, entries, starts, intermediates, terms, gatherings, .. } = partition;
    let role = |node: u32| match marks[node as usize] {
        _ if graph.is_variable(node) => Role::Variable(node - u32::from(skipped.is_some_and(|j| node as usize > j))),
        Mark { has_row: true, index, .. } => Role::Row(index),
        Mark { index, .. } => Role::Term(index),
    };
    let variables = graph.variables() - usize::from(skipped.is_some());
    Pieces { constants, entries, starts, intermediates, terms, gatherings }.into_rows(variables, role)
}

impl<F: Element> Partition<'_, F> {
    #[inline]
    fn count_user(&mut self, operand: Operand) {
        if let Some(mark) = self.marks.get_mut(operand.node as usize) {
            mark.users = mark.users.saturating_add(1);
        }
    }

    /// The size of a node's tree, from those of its operands.
    #[inline]
    fn size(&self, node: u32) -> u8 {
        let marks = self.graph.operands(node).iter().filter_map(|operand| self.marks.get(operand.node as usize));
        marks.fold(1, |size, mark| size.saturating_add(if mark.is_cut { 1 } else { mark.size }))
    }

    /// Counts the users and sizes of the nodes that the functions depend on.
    fn measure(&mut self) {
        let (graph, variables) = (self.graph, self.graph.variables());
        for node in (variables..graph.nodes()).rev() {
            if self.marks[node].users > 0 {
                graph.operands(node as u32).iter().for_each(|&operand| self.count_user(operand));
            }
        }
        self.marks[..variables].iter_mut().for_each(|mark| mark.size = 1);
        for node in variables..graph.nodes() {
            self.marks[node].size = self.size(node as u32);
        }
    }

    fn is_sum(&self, node: u32) -> bool {
        self.graph.operator(node) == Some(Operator::Sum)
    }

    /// Makes a row of the operands on the stack, and of the sums among them that are to be opened.
    fn push_row(&mut self, depth: u32, is_opened: impl Fn(&Mark) -> bool) {
        let mut constant = 0.0;
        while let Some(operand) = self.stack.pop() {
            let is_sum = self.is_sum(operand.node);
            match self.marks.get_mut(operand.node as usize) {
                None => constant += operand.scale,
                Some(mark) if is_sum && is_opened(mark) => {
                    let terms = self.graph.operands(operand.node).iter().rev();
                    self.stack.extend(terms.map(|term| term.scaled(operand.scale)));
                }
                Some(mark) => {
                    (mark.is_term, mark.depth) = (true, mark.depth.max(depth));
                    self.entries.push(operand);
                }
            }
        }
        self.constants.push(F::of(constant));
        self.starts.push(self.entries.len() as u32);
    }

    /// Gives a term or an input its element, its row, or both.
    fn settle(&mut self, node: u32) {
        if node <= self.forming.latest_input {
            self.close_element();
        }
        let needs_row_alone = |partition: &Self| partition.is_sum(node) && partition.marks[node as usize].is_cut;
        if !needs_row_alone(self) && !self.join_element(node) {
            self.close_element();
            if !self.try_term(node, true, |_| true) {
                self.shatter(node);
                if !needs_row_alone(self) {
                    self.try_term(node, false, |_| true);
                }
            }
        }
        let mark = self.marks[node as usize];
        let term = (!needs_row_alone(self)).then(|| (self.terms.len() + self.forming.shape.outputs.len() - 1) as u32);
        if let (Some(term), false) = (term, mark.is_input) {
            self.marks[node as usize].index = term;
            return;
        }
        self.marks[node as usize] = Mark { index: self.constants.len() as u32, has_row: true, ..mark };
        self.intermediates.push(Intermediate { term, depth: mark.depth });
        if term.is_some() {
            self.stack.push(Operand::node(node));
        } else {
            self.stack.extend(self.graph.operands(node).iter().rev());
        }
        // A short sum stays whole, so that a difference of nearly equal numbers is taken before it is scaled.
        self.push_row(mark.depth, |mark| mark.users == 1 && mark.is_cut);
    }

    /// Adds the term to the element being formed, if they share enough.
    fn join_element(&mut self, node: u32) -> bool {
        let inputs = self.forming.inputs.len();
        self.forming.is_open
            && self.try_term(node, true, |forming| {
                forming.overlap > TRIVIAL || forming.overlap > 0 && forming.inputs.len() == inputs
            })
    }

    /// Makes the term an output of the element being formed, if that stays within the limits and is accepted.
    fn try_term(&mut self, node: u32, is_limited: bool, is_accepted: impl Fn(&Forming) -> bool) -> bool {
        let (inputs, steps) = (self.forming.inputs.len(), self.forming.steps.len());
        (self.forming.overlap, self.forming.joined) = (0, steps);
        let room = if is_limited { MOST_STEPS - steps.min(MOST_STEPS) } else { usize::MAX };
        let source = match self.marks[node as usize].source {
            Some(source) => Some(self.meet(node, source)),
            None => self.push_step(node, room, is_limited),
        };
        let Some(Source::Step(step)) = source.filter(|_| is_accepted(&self.forming)) else {
            self.truncate(inputs, steps);
            return false;
        };
        let forming = &mut self.forming;
        forming.shape.outputs.push(step);
        for &input in &forming.inputs[inputs..] {
            self.marks[input as usize].is_input = true;
            forming.latest_input = forming.latest_input.max(input);
        }
        for &step in &forming.steps[steps..] {
            let mark = &mut self.marks[step as usize];
            mark.copies = mark.copies.saturating_add(1);
            forming.is_open |= (2..=FEW_USERS).contains(&mark.users);
        }
        true
    }

    /// Notes that the term being added needs a node that the element has.
    #[inline]
    fn meet(&mut self, node: u32, source: Source) -> Source {
        let mark = &self.marks[node as usize];
        if matches!(source, Source::Step(step) if (step as usize) < self.forming.joined) && mark.users <= FEW_USERS {
            self.forming.overlap = self.forming.overlap.max(mark.size);
        }
        source
    }

    /// Adds a node to the element with all that it lacks, unless that passes a limit or is deeper than `room`.
    fn push_step(&mut self, node: u32, room: usize, is_limited: bool) -> Option<Source> {
        let (operands, room) = (self.graph.operands(node), room.checked_sub(1)?);
        for operand in operands.iter().filter(|operand| !operand.is_constant()) {
            let mark = &mut self.marks[operand.node as usize];
            if let Some(source) = mark.source {
                self.meet(operand.node, source);
                continue;
            }
            mark.is_cut |= mark.copies >= MOST_COPIES && mark.size > TRIVIAL;
            if mark.is_cut || self.graph.is_variable(operand.node) {
                mark.source = Some(Source::Input(self.forming.inputs.len() as u16));
                self.forming.inputs.push(operand.node);
            } else {
                self.push_step(operand.node, room, is_limited)?;
            }
            if is_limited && (self.forming.inputs.len() > MOST_INPUTS || self.forming.steps.len() >= MOST_STEPS) {
                return None;
            }
        }
        let Forming { shape, steps, scales, .. } = &mut self.forming;
        for operand in operands {
            let source = self.marks.get(operand.node as usize).and_then(|mark| mark.source);
            shape.sources.push(source.unwrap_or(Source::Unit));
            scales.push(operand.scale);
        }
        shape.steps.push((self.graph.operator(node)?, scales.len() as u32));
        self.marks[node as usize].source = Some(Source::Step(steps.len() as u16));
        steps.push(node);
        self.marks[node as usize].source
    }

    /// Keeps only the first inputs and steps of the element.
    fn truncate(&mut self, inputs: usize, steps: usize) {
        let forming = &mut self.forming;
        let dropped = forming.inputs.drain(inputs..).chain(forming.steps.drain(steps..));
        dropped.for_each(|node| self.marks[node as usize].source = None);
        forming.shape.steps.truncate(steps);
        let operands = forming.shape.steps.last().map_or(0, |step| step.1 as usize);
        forming.shape.sources.truncate(operands);
        forming.scales.truncate(operands);
    }

    /// Puts the element being formed with the others of its shape.
    fn close_element(&mut self) {
        let Forming { shape, inputs, steps, scales, .. } = &mut self.forming;
        let depths = shape.outputs.iter().map(|&step| self.marks[steps[step as usize] as usize].depth);
        let Some(depth) = depths.max() else { return };
        for &input in inputs.iter() {
            let mark = &mut self.marks[input as usize];
            mark.depth = mark.depth.max(depth + 1);
        }
        shape.inputs = inputs.len();
        let fresh = self.gatherings.len() as u32;
        let mut group = *self.by_hash.entry(shape.hash()).or_insert(fresh);
        if self.gatherings.get(group as usize).is_none_or(|gathering| gathering.shape != *shape) {
            self.gatherings.push(Gathering::new(shape.clone(), scales));
            group = fresh;
        }
        let element = self.gatherings[group as usize].push(inputs, scales, depth);
        self.terms.extend((0..shape.outputs.len() as u32).map(|output| Term { group, element, output }));
        shape.outputs.clear();
        (self.forming.latest_input, self.forming.is_open) = (0, false);
        self.truncate(0, 0);
    }

    /// Cuts all that lies under a term into small pieces.
    fn shatter(&mut self, term: u32) {
        let graph = self.graph;
        let (mut region, mut visited) = (vec![term], 0);
        while let Some(&node) = region.get(visited) {
            for operand in graph.operands(node).iter().filter(|operand| graph.operator(operand.node).is_some()) {
                if !std::mem::replace(&mut self.marks[operand.node as usize].is_shattered, true) {
                    region.push(operand.node);
                }
            }
            visited += 1;
        }
        region.sort_unstable();
        for node in region {
            let (size, is_shared) = (self.size(node), self.marks[node as usize].users > 1);
            // A sum that carries on from a cut one is a long sum in the making, or a state that is rolled forward.
            // Cutting the state at every step gives all steps the same shapes.
            let continues = |operand: &Operand| {
                let mark = self.is_sum(operand.node).then(|| &self.marks[operand.node as usize]);
                mark.is_some_and(|mark| mark.is_cut && (is_shared || mark.users == 1))
            };
            let is_cut = size > if is_shared { TRIVIAL } else { LARGEST_PIECE }
                || self.is_sum(node) && graph.operands(node).iter().any(continues);
            let mark = &mut self.marks[node as usize];
            (mark.size, mark.is_cut) = (size, mark.is_cut || is_cut);
        }
    }
}

//! Reverse differentiation (Griewank and Walther, *Evaluating Derivatives*, 2008).
//!
//! The functions are run again at each point, so branches stay right, and leave on the tape a *node*
//! for each operation that joins two different earlier nodes, with its partial derivatives. The first
//! `n` nodes are the variables. An operation on one node records nothing: a number is a function
//! of a single node, and carries its own derivatives by that node.

mod affine;
mod graph;
mod hessian;
mod jacobian;
mod lanes;
mod outer;
mod recording;
mod variable;
mod vectors;

pub use affine::{Affine, LinearRow, linear_rows};
use graph::Graph;
pub use recording::Current;
use recording::{Bend, Node, Recording};
pub use variable::{First, Second};

use super::call::{Frame, Function};
use super::outputs::{Fault, Purpose};
use super::{Kind, Number, Precision};

/// In place of a node: for a constant, and at the end of a list.
const NONE: u32 = u32::MAX;

/// A dependence on a node.
#[derive(Clone, Copy)]
pub struct Link<F> {
    node: u32,
    slope: F,
}

/// The one node on which an operation on `a` and `b` depends, unless they are two different nodes.
#[inline(always)]
fn common(a: u32, b: u32) -> Option<u32> {
    (a == b || a == NONE || b == NONE).then_some(a & b)
}

/// A recording, and the memory for sweeping it.
#[derive(Default)]
pub struct Tape<F> {
    variables: usize,
    recording: Recording<F>,
    /// The derivative of the Lagrangian by each node.
    adjoints: Vec<F>,
    /// The adjoints for a Jacobian, which each sweep leaves at zero.
    zeros: Vec<F>,
    /// Room for the dense gradients of a narrow tape.
    lanes: Vec<F>,
    graph: Graph<F>,
    hessian: hessian::Memory<F>,
    /// Room for linear rows: all of them dense, and one sparse.
    rows: Vec<F>,
    terms: Vec<(usize, F)>,
}

impl<F: Precision> Tape<F> {
    /// As [`Frame::call`], and records the operations. The functions are called again if the tape has to grow.
    #[inline]
    pub fn record<'a, K: Kind>(
        &mut self,
        frame: &'a mut Frame<K>,
        task: (&(impl Function<K> + ?Sized), Purpose),
        variables: impl ExactSizeIterator<Item = K> + Clone,
        expected: Option<usize>,
    ) -> Result<&'a [Number<K>], Fault> {
        self.variables = variables.len();
        self.recording.record(variables.len(), || frame.call(task, variables.clone(), expected).map(drop))?;
        Ok(&frame.outputs.values)
    }
}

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
mod variable;
mod vectors;

use std::cell::RefCell;
use std::mem::ManuallyDrop;

pub use affine::{Affine, LinearRow, linear_rows};
use graph::Graph;
pub use variable::{First, Second};

use super::evaluate::Precision;

/// In place of a node: for a constant, and at the end of a list.
const NONE: u32 = u32::MAX;

/// A dependence on a node.
#[derive(Clone, Copy)]
pub struct Link<F> {
    node: u32,
    slope: F,
}

/// An operation `φ(a, b)`: the nodes `a` and `b`, and `φ_a` and `φ_b`.
#[derive(Clone, Copy, Default)]
struct Node<F> {
    arguments: [u32; 2],
    slopes: [F; 2],
}

/// `φ_aa`, `φ_ab` and `φ_bb` of a node at which they are not all zero.
#[derive(Clone, Copy)]
struct Bend<F> {
    node: u32,
    second: [F; 3],
}

/// What the numbers write. Each thread has one that is current.
#[derive(Default)]
pub struct Recording<F> {
    nodes: Vec<Node<F>>,
    bends: Vec<Bend<F>>,
}

/// A thread's current recording. It is only ever on loan from a [`Tape`], so there is nothing to drop when
/// the thread ends, and saying so spares each operation a check.
pub type Current<F> = RefCell<ManuallyDrop<Recording<F>>>;

impl<F> Recording<F> {
    pub const fn none() -> Current<F> {
        RefCell::new(ManuallyDrop::new(Self { nodes: Vec::new(), bends: Vec::new() }))
    }
}

/// Appends an entry to a list of the thread's current recording, and returns its number.
#[inline(always)]
fn push<F: Precision, T>(list: impl FnOnce(&mut Recording<F>) -> &mut Vec<T>, entry: T) -> u32 {
    /// Kept out of line, or the user's function would save its registers at every operation.
    #[cold]
    #[inline(never)]
    fn grow<T>(list: &mut Vec<T>, entry: T) {
        list.push(entry);
    }

    F::recording().with(|current| {
        let mut recording = current.borrow_mut();
        let list = list(&mut recording);
        let index = list.len();
        if index == list.capacity() {
            grow(list, entry)
        } else {
            list.push(entry)
        }
        index as u32
    })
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
    /// The derivative of the function in hand by each node.
    adjoints: Vec<F>,
    /// Room for the dense gradients of a narrow tape.
    lanes: Vec<F>,
    graph: Graph<F>,
    hessian: hessian::Memory<F>,
    /// Room for one sparse row.
    terms: Vec<(usize, F)>,
}

impl<F: Precision> Tape<F> {
    /// Records what `run` computes from this many variables. A recording under way is set aside meanwhile.
    pub fn record<R>(&mut self, variables: usize, run: impl FnOnce() -> R) -> R {
        /// Changes the recordings back, even if the user's function panics.
        struct Loan<'a, F: Precision>(&'a mut Recording<F>);

        impl<F: Precision> Loan<'_, F> {
            fn exchange(&mut self) {
                F::recording().with_borrow_mut(|current| std::mem::swap(&mut **current, self.0));
            }
        }

        impl<F: Precision> Drop for Loan<'_, F> {
            fn drop(&mut self) {
                self.exchange();
            }
        }

        self.variables = variables;
        // The variables' own nodes only hold places, and are never read.
        self.recording.nodes.resize(variables, Node::default());
        self.recording.bends.clear();
        let mut loan = Loan(&mut self.recording);
        loan.exchange();
        let result = run();
        drop(loan);
        assert!(self.recording.nodes.len() < NONE as usize, "a function has more than 2³² operations");
        result
    }
}

//! References to the nodes of the tape.

/// In place of a node: for a constant, and at the end of a list.
pub const NONE: u32 = u32::MAX;

/// A dependence on a node.
#[derive(Clone, Copy)]
pub struct Link<F> {
    pub(super) node: u32,
    pub(super) slope: F,
}

/// The one node on which an operation on `a` and `b` depends, unless they are two different nodes.
#[inline(always)]
pub fn common(a: u32, b: u32) -> Option<u32> {
    (a == b || a == NONE || b == NONE).then_some(a & b)
}

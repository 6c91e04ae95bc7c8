//! References to the nodes of the tape.

/// In place of a node: for a constant, and at the end of a list.
pub const NONE: u32 = u32::MAX;

/// A dependence on a node.
#[derive(Clone, Copy)]
pub struct Link<F> {
    pub(super) node: u32,
    pub(super) slope: F,
}

/// A node, with the number of the recording that it is in. Numbers can be sent to other threads, and a node means
/// nothing in another's recording.
#[derive(Clone, Copy, PartialEq)]
pub struct Place(u64);

impl Place {
    pub const CONSTANT: Self = Self(u64::MAX);
    /// That of a result which could not be recorded. No recording has its number.
    pub const STRAY: Self = Self(0);

    #[inline(always)]
    pub fn new(recording: u32, node: u32) -> Self {
        Self(u64::from(recording) << 32 | u64::from(node))
    }

    #[inline(always)]
    pub fn node(self) -> u32 {
        self.0 as u32
    }

    #[inline(always)]
    pub fn recording(self) -> u32 {
        (self.0 >> 32) as u32
    }

    /// The one place on which an operation on `self` and `other` depends, unless they are two different nodes.
    #[inline(always)]
    pub fn common(self, other: Self) -> Option<Self> {
        (self == other || self == Self::CONSTANT || other == Self::CONSTANT).then_some(Self(self.0 & other.0))
    }
}

/// A kind of number that writes the tape.
pub trait Placed {
    fn place(&self) -> Place;
}

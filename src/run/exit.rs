//! How a method leaves its iteration.

use crate::problem::{Error, Halt};
use crate::solution::Status;

/// `Ok` to go on; `?` ends the run.
pub type Flow<T = ()> = Result<T, Exit>;

/// Why a method leaves its iteration. Only the optimality check can make one that leads to `Optimal`.
#[derive(Debug)]
pub struct Exit(pub(super) Reason);

#[derive(Debug)]
pub(super) enum Reason {
    /// Begin again from the record's `restart`.
    Restart,
    Ended(Status),
    Halted(Halt),
}

impl Exit {
    pub const INFEASIBLE: Self = Self(Reason::Ended(Status::Infeasible));
    pub const UNBOUNDED: Self = Self(Reason::Ended(Status::Unbounded));
    pub const NONCONVEX: Self = Self(Reason::Ended(Status::Nonconvex));
    pub const NOT_FINITE: Self = Self(Reason::Ended(Status::NotFinite));
    /// For a method with no iterate to show; otherwise use [`Run::conclude`](super::Run::conclude).
    pub const STALLED: Self = Self(Reason::Ended(Status::Stalled));

    /// Whether the check has verified a minimum.
    pub fn is_optimal(&self) -> bool {
        matches!(self.0, Reason::Ended(Status::Optimal))
    }

    /// The ending that the method has chosen, if that is why it leaves.
    pub fn status(&self) -> Option<Status> {
        match self.0 {
            Reason::Ended(status) if status != Status::Optimal => Some(status),
            _ => None,
        }
    }
}

impl From<Halt> for Exit {
    fn from(halt: Halt) -> Self {
        Self(Reason::Halted(halt))
    }
}

impl From<Error> for Exit {
    fn from(error: Error) -> Self {
        Halt::invalid(error).into()
    }
}

//! The result of a run: its fields, its report, and the form in which it is stored.

mod conflict;
mod report;
mod result;
mod status;
mod stored;

pub use conflict::{Conflict, ConflictKind};
#[cfg(feature = "checkpoint")]
pub(crate) use report::printable;
pub use result::Solution;
pub use status::Status;
pub(crate) use stored::Format;

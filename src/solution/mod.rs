//! The result of a run: its fields, its report, and the form in which it is stored.

mod conflict;
mod report;
mod result;
mod status;
mod stored;
mod table;

pub use conflict::{Conflict, ConflictKind};
pub(crate) use report::number;
pub use result::Solution;
pub use status::Status;
#[cfg(feature = "checkpoint")]
pub(crate) use stored::by_name;
pub(crate) use stored::{Bytes, Format, Opening, Stored, decode, encode, open, seal};

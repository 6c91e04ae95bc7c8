//! The stored forms of results, which every later release must read.

mod envelope;
mod fields;
mod layout;

#[cfg(feature = "checkpoint")]
pub(crate) use envelope::by_name;
pub(crate) use envelope::{Bytes, Format, Opening, Stored, decode, encode, open, seal};

//! Sparse derivatives whose entries the user lists.

mod evaluation;
pub(super) mod groups;
pub(super) mod listing;
pub(super) mod memory;

//! Saved runs: the stored form of a solver, the migration of earlier formats, and the checkpoint file.

#[cfg(feature = "checkpoint")]
mod bytes;
#[cfg(feature = "checkpoint")]
mod error;
#[cfg(feature = "checkpoint")]
mod file;
mod migration;
#[cfg(feature = "checkpoint")]
mod resumable;
#[cfg(feature = "checkpoint")]
mod schedule;
mod stored;

#[cfg(feature = "checkpoint")]
pub use self::{error::CheckpointError, file::CheckpointFile};

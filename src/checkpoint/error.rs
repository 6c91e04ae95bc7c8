//! What can go wrong with a checkpoint file.

use std::io;
use std::path::PathBuf;

use crate::problem::Error;

/// Why a run with a checkpoint could not begin or go on. The file is as it was before the error.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs)] // The messages document the fields.
pub enum CheckpointError {
    /// The system refused to read or write the file.
    #[error("cannot {action} the checkpoint {path:?}: {error}")]
    #[non_exhaustive]
    Io { path: PathBuf, action: &'static str, error: io::Error },

    /// The file is not a whole checkpoint.
    #[error("the checkpoint {path:?} is damaged: {cause}; remove it, or name another file")]
    #[non_exhaustive]
    Damaged { path: PathBuf, cause: String },

    /// A later release wrote the file.
    #[error("the checkpoint {path:?} is in format {format}, which needs a later release of karush")]
    #[non_exhaustive]
    TooNew { path: PathBuf, format: u32 },

    /// The file holds a run of another solver, precision or problem.
    #[error("the checkpoint {path:?} is from another {what}: {cause}; remove it, or name another file")]
    #[non_exhaustive]
    OtherRun { path: PathBuf, what: &'static str, cause: String },

    /// The problem or an option is at fault, as it would be for `solve`.
    #[error(transparent)]
    Input(#[from] Error),
}

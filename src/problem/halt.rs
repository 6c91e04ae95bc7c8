//! The ways in which a run is interrupted from inside an evaluation.

use std::sync::Arc;

use super::error::Error;

/// Ends a run from inside a problem's function. The best point so far is still returned.
///
/// Any error converts into it, so `?` works.
#[derive(Clone, Debug)]
pub struct Halt(pub(crate) Cause);

#[derive(Clone, Debug)]
pub(crate) enum Cause {
    Stop,
    /// The limit on evaluations has been reached.
    EvaluationLimit,
    TimeLimit,
    Failed(Arc<dyn std::error::Error + Send + Sync>),
    Invalid(Box<Error>),
}

impl Halt {
    /// Asks the solver to stop, with [`Status::Stopped`](crate::Status::Stopped).
    pub fn stop() -> Self {
        Self(Cause::Stop)
    }

    /// Reports a failure, given as an error or as text, with
    /// [`Status::FunctionFailed`](crate::Status::FunctionFailed).
    pub fn failed(error: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Self {
        Self(Cause::Failed(Arc::from(error.into())))
    }

    /// The problem itself is malformed, so the solve returns this `Err`.
    pub(crate) fn invalid(error: Error) -> Self {
        Self(Cause::Invalid(Box::new(error)))
    }
}

impl<E: std::error::Error + Send + Sync + 'static> From<E> for Halt {
    fn from(error: E) -> Self {
        Self::failed(error)
    }
}

//! All that the solvers share: the result, the optimality check, the driver, and argmin's side of a run.

#[cfg(feature = "checkpoint")]
mod checkpoint;
mod context;
mod course;
mod driver;
mod executor;
mod method;
mod noise;
mod optimality;
mod optimizer;
mod point;
mod progress;
mod record;
mod report;
mod runaway;
mod saddle;
mod scales;
mod settings;
mod solution;
mod state;
mod status;
mod stored;
mod verdict;
mod watch;

#[cfg(feature = "checkpoint")]
pub use checkpoint::*;
pub(crate) use context::Run;
pub(crate) use driver::Entry;
pub use method::Method;
pub(crate) use method::{Compiled, Exit, Flow, Start, Steps, compile};
pub(crate) use optimality::nearly;
pub use optimizer::{Optimizer, Workspace};
pub(crate) use point::{Point, excess};
pub use progress::{Observer, Progress};
pub(crate) use scales::reach;
pub use solution::{Conflict, ConflictKind, Solution};
pub use state::State;
pub use status::Status;
pub use watch::*;

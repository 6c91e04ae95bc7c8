//! How a method is run: the trait that it implements, the driver, the settings and the observers.

mod context;
mod driver;
mod entry;
mod method;
mod noise;
mod optimizer;
mod output;
mod progress;
mod record;
mod resume;
mod runaway;
mod saddle;
mod set_up;
mod settings;
mod underway;
mod verdict;
mod watch;

pub(crate) use context::Run;
pub(crate) use entry::{Entry, Instance, Task};
pub use method::Method;
pub(crate) use method::{Compiled, Exit, Flow, Start, Steps, compile};
#[cfg(feature = "checkpoint")]
pub(crate) use optimizer::FORMAT;
pub use optimizer::{Optimizer, Workspace};
pub(crate) use progress::Watchers;
pub use progress::{Observer, Progress};
pub(crate) use underway::Underway;
pub use watch::*;

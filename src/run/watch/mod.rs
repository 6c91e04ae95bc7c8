//! Observers that serve every solver, under `solve` and under argmin's executor.

mod history;
mod trace;

pub use history::History;
pub use trace::Trace;

/// Which iterations an observer takes, and how much of each.
#[derive(Clone, Copy, Debug)]
struct Selection {
    every: u64,
    has_x: bool,
    has_gradient: bool,
    /// The iteration last taken in this run.
    taken: Option<u64>,
}

impl Default for Selection {
    fn default() -> Self {
        Self { every: 1, has_x: false, has_gradient: false, taken: None }
    }
}

impl Selection {
    /// Whether to take an iteration of a run that goes on. A resumed run may begin at any number.
    fn takes(&mut self, iteration: u64) -> bool {
        let is_due = self.taken.is_none_or(|taken| taken != iteration && iteration.is_multiple_of(self.every));
        if is_due {
            self.taken = Some(iteration);
        }
        is_due
    }

    /// Whether the last iteration of a run is still to be taken.
    fn takes_last(&mut self, iteration: u64) -> bool {
        self.taken.take() != Some(iteration)
    }
}

/// Gives an observer the setters of its `selection`.
macro_rules! selection_setters {
    ($observer:ty) => {
        impl $observer {
            /// Takes only every `k`-th iteration, with the first and the last. 0 takes only those two.
            #[must_use]
            pub fn every(mut self, k: u64) -> Self {
                self.selection.every = k;
                self
            }

            /// Takes the point too.
            #[must_use]
            pub fn with_x(mut self) -> Self {
                self.selection.has_x = true;
                self
            }

            /// Takes the objective's gradient too.
            #[must_use]
            pub fn with_gradient(mut self) -> Self {
                self.selection.has_gradient = true;
                self
            }
        }
    };
}
use selection_setters;

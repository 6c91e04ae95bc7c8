//! The time limit and the stop flag, as they are seen from inside an iteration.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use super::halt::{Cause, Halt};

/// How long the iteration under way is given to finish. Only a run that ends between two iterations can be
/// resumed exactly, and this much delay is too short for a person to mind.
const GRACE: Duration = Duration::from_millis(200);

/// Tells a long loop when to give up. The default never does.
///
/// Once it has said so it always does. A routine that asks may simply fail in its usual way: whatever the method then
/// makes of that, the run ends as interrupted.
#[derive(Debug, Default)]
pub struct Interrupt {
    deadline: Option<Instant>,
    flag: Option<Arc<AtomicBool>>,
    /// When the flag was first found set.
    noticed: OnceLock<Instant>,
    /// What it has said.
    halt: OnceLock<Halt>,
}

impl Interrupt {
    /// For a run whose time is up at `deadline`, or that `flag` stops.
    pub fn new(deadline: Option<Instant>, flag: Option<Arc<AtomicBool>>) -> Self {
        Self { deadline: deadline.and_then(|deadline| deadline.checked_add(GRACE)), flag, ..Self::default() }
    }

    /// An error if the run must end. It reads the clock only if there is a time limit or the flag has been set.
    #[inline]
    pub fn poll(&self) -> Result<(), Halt> {
        if self.deadline.is_none() && self.flag.is_none() { Ok(()) } else { self.look() }
    }

    /// Whether the run must end.
    #[inline]
    pub fn is_due(&self) -> bool {
        self.poll().is_err()
    }

    /// An error if anyone has been told that the run must end.
    #[inline]
    pub fn recall(&self) -> Result<(), Halt> {
        self.halt.get().cloned().map_or(Ok(()), Err)
    }

    fn look(&self) -> Result<(), Halt> {
        let is_flagged = self.flag.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed));
        if (is_flagged || self.noticed.get().is_some()) && self.has_waited() {
            self.halt.get_or_init(Halt::stop);
        } else if self.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            self.halt.get_or_init(|| Halt(Cause::TimeLimit));
        }
        self.recall()
    }

    fn has_waited(&self) -> bool {
        // Bare WebAssembly has no clock to wait by.
        cfg!(all(target_family = "wasm", target_os = "unknown"))
            || self.noticed.get_or_init(Instant::now).elapsed() >= GRACE
    }
}

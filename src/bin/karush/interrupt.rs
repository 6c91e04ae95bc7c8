//! Ctrl-C and SIGTERM. During a solve the first one ends the run with its best point; any other ends the command.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

/// Shells report this plus the signal's number for a command that a signal ended.
const SIGNALLED: i32 = 128;

pub struct Interrupt {
    /// True whenever there is no run left to stop.
    flag: Arc<AtomicBool>,
}

impl Interrupt {
    /// The handler does all the work itself: starting a thread would take longer than a small solve.
    pub fn listen() -> Self {
        let flag = Arc::new(AtomicBool::new(true));
        for signal in [SIGINT, SIGTERM] {
            // Without a handler the signal ends the command, which is no reason to refuse to solve.
            let _ = flag::register_conditional_shutdown(signal, SIGNALLED + signal, Arc::clone(&flag))
                .and_then(|_| flag::register(signal, Arc::clone(&flag)));
        }
        Self { flag }
    }

    /// The flag that the next signal raises, for a run that is about to begin.
    pub fn arm(&self) -> Arc<AtomicBool> {
        self.flag.store(false, Ordering::Relaxed);
        Arc::clone(&self.flag)
    }
}

//! Ctrl-C. During a solve the first one ends the run with its best point; any other ends the command.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// What shells report for a command that Ctrl-C ended.
const INTERRUPTED: i32 = 130;

pub struct Interrupt {
    /// True whenever there is no run left to stop.
    flag: Arc<AtomicBool>,
}

impl Interrupt {
    pub fn listen() -> Self {
        let flag = Arc::new(AtomicBool::new(true));
        let shared = Arc::clone(&flag);
        // Without a handler Ctrl-C ends the command, which is no reason to refuse to solve.
        let _ = ctrlc::set_handler(move || {
            if shared.swap(true, Ordering::Relaxed) {
                std::process::exit(INTERRUPTED);
            }
        });
        Self { flag }
    }

    /// The flag that the next Ctrl-C raises, for a run that is about to begin.
    pub fn arm(&self) -> Arc<AtomicBool> {
        self.flag.store(false, Ordering::Relaxed);
        Arc::clone(&self.flag)
    }
}

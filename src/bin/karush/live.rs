//! One line on the terminal that shows how a long solve is going.

use std::io::{IsTerminal, Write};
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use karush::{Observer, Progress, Status};

/// A solve that ends sooner than this shows nothing.
const PATIENCE: Duration = Duration::from_millis(500);
const REFRESH: Duration = Duration::from_millis(100);

pub struct Live {
    began: Instant,
    due: Duration,
    /// The length of the line on the screen. Spaces erase it, which every terminal understands.
    shown: usize,
}

impl Live {
    /// `None` unless a person is watching.
    pub fn on_terminal() -> Option<Self> {
        std::io::stderr().is_terminal().then(|| Self { began: Instant::now(), due: PATIENCE, shown: 0 })
    }

    fn show(&mut self, line: &str) {
        let width = std::mem::replace(&mut self.shown, line.len());
        // A terminal that has gone away must not cost the user the solution.
        let _ = std::io::stderr()
            .write_all(format!("\r{line:width$}{}", if line.is_empty() { "\r" } else { "" }).as_bytes());
    }

    fn erase(&mut self) {
        if self.shown > 0 {
            self.show("");
        }
    }
}

impl Observer for Live {
    fn is_due(&self) -> bool {
        self.began.elapsed() >= self.due
    }

    fn observe(&mut self, progress: &Progress) -> ControlFlow<()> {
        let elapsed = self.began.elapsed();
        if elapsed >= self.due {
            self.due = elapsed + REFRESH;
            // Under 80 columns: a line that wraps cannot be overwritten.
            let (seconds, Progress { iteration, objective, violation, .. }) = (elapsed.as_secs(), progress);
            self.show(&format!(
                "{seconds} s  iteration {iteration}  objective {objective:.8e}  violation {violation:.1e}"
            ));
        }
        ControlFlow::Continue(())
    }

    fn finish(&mut self, _: &Progress, _: Status) {
        self.erase();
    }
}

impl Drop for Live {
    /// A run that ends in an error does not finish.
    fn drop(&mut self) {
        self.erase();
    }
}

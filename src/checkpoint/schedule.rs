//! When a checkpoint file is written.

use std::time::{Duration, Instant};

use crate::solution::Status;

/// The default time between saves, and so the most work that a user expects to repeat.
pub const INTERVAL: Duration = Duration::from_secs(1);

/// An iteration may take this many evaluations more than twice the most so far: one long line search.
const LONG_SEARCH: u64 = 50;

/// When to save, besides at the end.
#[derive(Clone, Copy, Debug)]
pub enum Schedule {
    Iterations(u64),
    Interval(Duration),
}

/// How far a run has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Position {
    pub iterations: u64,
    pub evaluations: u64,
    pub status: Status,
}

/// What a run has saved, and done since.
#[derive(Debug, Default)]
pub struct Log {
    /// Where the run in the file is.
    pub saved: Option<Position>,
    /// Whether this run has tried to write the file.
    pub has_written: bool,
    /// When it last did, or else when it was first offered for saving.
    since: Option<Instant>,
    /// The time spent on whole iterations that are not in the file, if there are any.
    unsaved: Option<Duration>,
    /// The evaluations up to the last whole iteration, and the most that one has taken.
    evaluations: u64,
    most_evaluations: u64,
}

impl Log {
    /// The log of a run that begins where the file is.
    pub fn new(saved: Option<Position>) -> Self {
        Self { saved, evaluations: saved.map_or(0, |saved| saved.evaluations), ..Self::default() }
    }

    /// Whether to save a run that has come to `position`, and `is_ending` there or not.
    pub fn is_due(
        &mut self,
        schedule: Schedule,
        position: Position,
        is_ending: bool,
        max_evaluations: Option<u64>,
    ) -> bool {
        if position.status.is_interruption() {
            return self.is_worth_the_memory(position.status);
        }
        let spent = position.evaluations.saturating_sub(self.evaluations);
        (self.evaluations, self.most_evaluations) = (position.evaluations, self.most_evaluations.max(spent));
        let elapsed = self.since.get_or_insert_with(Instant::now).elapsed();
        if self.saved == Some(position) {
            return false;
        }
        self.unsaved = Some(elapsed);
        // The limit on evaluations comes inside an iteration, so the one before must be saved in time.
        let left = max_evaluations.map_or(u64::MAX, |most| most.saturating_sub(position.evaluations));
        let is_near_limit = spent > 0 && left <= self.most_evaluations.saturating_mul(2).saturating_add(LONG_SEARCH);
        is_ending
            || is_near_limit
            || match schedule {
                Schedule::Iterations(k) => position.iterations.is_multiple_of(k),
                Schedule::Interval(interval) => self.saved.is_none() && !self.has_written || elapsed >= interval,
            }
    }

    /// A run that ends inside an iteration has only its stable part to save, and cannot go on from that exactly.
    /// So the file is left alone unless that would waste much time, or evaluations that the user is counting.
    fn is_worth_the_memory(&self, status: Status) -> bool {
        self.unsaved.is_some_and(|time| time > INTERVAL || status == Status::EvaluationLimit)
    }

    /// Notes an attempt to write, and where the run in the file is if it succeeded.
    pub fn note_write(&mut self, saved: Option<Position>) {
        (self.has_written, self.since) = (true, Some(Instant::now()));
        if saved.is_some() {
            (self.saved, self.unsaved) = (saved, None);
        }
    }
}

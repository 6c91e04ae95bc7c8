//! When to look at the scaling again. Slopes and curvatures change along the way, often by many orders of
//! magnitude, and a start of zeros hides some of them altogether.

use serde::{Deserialize, Serialize};

use super::strategy::Kind;

/// The iterations until the first review of units that have been fitted. One step is enough to leave a start of zeros.
const SOON: u32 = 2;

/// The same for a well-scaled problem in a trust region, which has most often been solved by then.
const LATER: u32 = 20;

/// The longest interval after a review that has changed the units, for they are likely to go on changing.
const AGAIN: u32 = 8;

/// The first horizon. A variable that has moved by so many units has outgrown them.
const HORIZON: f64 = 3e3;

/// If the units still suit, the horizon moves this many times as far out.
const FARTHER: f64 = 30.0;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Review {
    /// The iterations until the next review, and from the last to that.
    wait: u32,
    interval: u32,
    /// The distance from the point of scaling, in units, beyond which a review is due at once.
    horizon: f64,
}

impl Review {
    /// For units that are still to be borne out.
    pub fn expect_change(&mut self) {
        self.reset(SOON);
    }

    /// For a problem that is well scaled. A review costs as much as many of the line search's steps, so that has its
    /// whole first turn.
    pub fn expect_no_change(&mut self, strategy: Kind, turn: u32) {
        self.reset(if strategy == Kind::TrustRegion { LATER } else { turn });
    }

    fn reset(&mut self, first: u32) {
        (self.wait, self.interval) = (first, first);
    }

    /// After the problem has been scaled at the current point.
    pub fn recentre(&mut self) {
        self.horizon = HORIZON;
    }

    /// Counts an iteration, which has ended this many units from the point of scaling.
    pub fn is_due(&mut self, travel: f64) -> bool {
        self.wait = self.wait.saturating_sub(1);
        let is_far = travel > self.horizon;
        if is_far {
            self.horizon = FARTHER * travel;
        }
        self.wait == 0 || is_far
    }

    /// Reviews come ever less often while they change nothing, so that their cost is a small part of the whole.
    pub fn note(&mut self, has_changed: bool) {
        let doubled = self.interval.saturating_mul(2);
        self.reset(if has_changed { doubled.min(AGAIN) } else { doubled });
    }
}

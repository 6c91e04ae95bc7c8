//! The tolerances, limits and observers that every solver has.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::progress::Observers;
use crate::ad::Real;
use crate::optimality::Tolerances;
use crate::problem::{Error, Interrupt};

/// What the user asked for; `None` leaves the default. It is stored, so no field may be renamed or retyped.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Settings {
    pub tolerance: Option<f64>,
    pub feasibility_tolerance: Option<f64>,
    pub max_iterations: Option<u64>,
    pub max_evaluations: Option<u64>,
    pub max_time: Option<Duration>,
    pub target: Option<f64>,
    #[serde(skip)]
    pub observers: Observers,
    #[serde(skip)]
    pub stop: Option<Arc<AtomicBool>>,
}

impl Settings {
    pub fn validate(&self) -> Result<(), Error> {
        for (name, value) in [("tolerance", self.tolerance), ("feasibility_tolerance", self.feasibility_tolerance)] {
            if let Some(given) = value.filter(|value| !(0.0..1.0).contains(value)) {
                return Err(Error::Option { name, given, accepted: "at least 0 and below 1" });
            }
        }
        match self.target {
            Some(given) if given.is_nan() => Err(Error::Option { name: "target", given, accepted: "a number" }),
            _ => Ok(()),
        }
    }

    /// The present time, if there is a limit on it. Other runs never read the clock.
    pub fn start_clock(&self) -> Option<Instant> {
        self.max_time.map(|_| Instant::now())
    }

    /// What ends a run that `began` then, in the middle of an iteration.
    pub fn interrupt(&self, began: Option<Instant>) -> Interrupt {
        Interrupt::new(began.zip(self.max_time).and_then(|(began, limit)| began.checked_add(limit)), self.stop.clone())
    }

    pub fn tolerances<F: Real>(&self) -> Tolerances<F> {
        // ε^0.45: a little above √ε, the accuracy to which values alone can locate a minimum. In f32 that
        // is more violation than an engineer would accept, and constraints can be met more exactly.
        let (default, feasible) = (F::by_precision(7.7e-4, 9.0e-8), F::by_precision(7.0e-5, 9.0e-8));
        Tolerances {
            optimality: self.tolerance.map_or(default, F::of),
            feasibility: self.feasibility_tolerance.map_or(feasible, F::of),
        }
    }
}

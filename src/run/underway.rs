//! The run that a solver holds while argmin's executor, or a checkpoint file, drives it.

use std::any::Any;
use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::Steps;
use super::entry::Instance;
use crate::ad::Real;

/// The run that an executor is driving, in whichever precision.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Underway<M: Steps> {
    pub single: Option<Box<Instance<M, f32>>>,
    pub double: Option<Box<Instance<M, f64>>>,
    /// When this process took up the run. `None` after a checkpoint is loaded.
    #[serde(skip)]
    pub began: Option<Instant>,
    /// Whether an observer has asked to stop.
    #[serde(skip)]
    pub stop: bool,
}

impl<M: Steps> Underway<M> {
    pub fn run<F: Real>(&self) -> Option<&Instance<M, F>> {
        let instances: [&dyn Any; 2] = [&self.single, &self.double];
        instances.into_iter().find_map(|instance| instance.downcast_ref::<Option<Box<Instance<M, F>>>>())?.as_deref()
    }

    pub fn instance<F: Real>(&mut self) -> &mut Option<Box<Instance<M, F>>> {
        let instances: [&mut dyn Any; 2] = [&mut self.single, &mut self.double];
        instances
            .into_iter()
            .find_map(|instance| instance.downcast_mut())
            .expect("`Real` is implemented for f32 and f64 alone")
    }
}

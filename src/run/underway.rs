//! The run that a solver holds while argmin's executor drives it.

use std::any::Any;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use super::method::Steps;
use super::session::Session;
use crate::ad::Real;

/// The executor does not tell its checkpoint of a timeout, so the checkpoint must be able to reach the run by itself.
pub type Shared<M, F> = Arc<Mutex<Session<M, F>>>;

/// The run that an executor is driving, in whichever precision. A clone is a run of its own.
#[derive(Debug, Default)]
pub struct Underway<M: Steps> {
    single: Option<Shared<M, f32>>,
    double: Option<Shared<M, f64>>,
    /// When this process took up the run, if its time is limited.
    pub began: Option<Instant>,
    /// Whether an observer has asked to stop.
    pub stop: bool,
}

pub fn lock<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<M: Steps> Underway<M> {
    pub fn new<F: Real>(session: Session<M, F>) -> Self {
        let mut underway = Self::default();
        let slots: [&mut dyn Any; 2] = [&mut underway.single, &mut underway.double];
        let slot = slots.into_iter().find_map(|slot| slot.downcast_mut::<Option<Shared<M, F>>>());
        *slot.expect("`Real` is implemented for f32 and f64 alone") = Some(Arc::new(Mutex::new(session)));
        underway
    }

    pub fn shared<F: Real>(&self) -> Option<&Shared<M, F>> {
        let slots: [&dyn Any; 2] = [&self.single, &self.double];
        slots.into_iter().find_map(|slot| slot.downcast_ref::<Option<Shared<M, F>>>())?.as_ref()
    }

    pub fn session<F: Real>(&self) -> Option<MutexGuard<'_, Session<M, F>>> {
        self.shared().map(|shared| lock(shared))
    }
}

impl<M: Steps> Clone for Underway<M> {
    fn clone(&self) -> Self {
        let single = self.session::<f32>().map(|session| Arc::new(Mutex::new(session.clone())));
        let double = self.session::<f64>().map(|session| Arc::new(Mutex::new(session.clone())));
        Self { single, double, ..*self }
    }
}

//! Our observers as argmin's.

use argmin::core::observers::Observe;
use argmin::core::{Error, KV};

use super::state::State;
use crate::problem::Parameter;
use crate::run::{History, Observer, Trace};

macro_rules! observe {
    ($observer:ty) => {
        impl<P: Parameter> Observe<State<P>> for $observer {
            fn observe_init(&mut self, _: &str, state: &State<P>, figures: &KV) -> Result<(), Error> {
                self.observe_iter(state, figures)
            }

            fn observe_iter(&mut self, state: &State<P>, _: &KV) -> Result<(), Error> {
                // These observers never ask to stop.
                let _ = self.observe(state.progress());
                Ok(())
            }

            fn observe_final(&mut self, state: &State<P>) -> Result<(), Error> {
                self.finish(state.progress(), state.solution().status);
                Ok(())
            }
        }
    };
}

observe!(History);
observe!(Trace);

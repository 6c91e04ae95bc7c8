//! What cannot be generic over the precision: thread-local memory, and code that is to be compiled in this crate.

use std::thread::LocalKey;

use super::call::Task;
use super::dual::{Dual, Forward};
use super::evaluate::{Mode, Pool, Workspace};
use super::outputs::Fault;
use super::tape::Current;
use crate::linalg::Element;

/// `f32` or `f64`, with the entry points for evaluating functions in it.
pub trait Precision: Element {
    /// The dual numbers.
    type Dual: Forward<Float = Self>;

    /// Where this thread's numbers write their operations.
    fn recording() -> &'static LocalKey<Current<Self>>;
    /// This thread's memory for evaluations.
    fn workspaces() -> &'static LocalKey<Pool<Self>>;

    /// Writes the values.
    fn values_of(task: Task<'_, Self>, x: &[Self], values: &mut [Self]) -> Result<(), Fault>;
    /// Writes the gradients, one after another, into zeroed memory.
    fn jacobian_of(task: Task<'_, Self>, mode: Mode, x: &[Self], jacobian: &mut [Self]) -> Result<(), Fault>;
    /// Writes the weighted sum of the Hessians into zeroed memory.
    fn hessian_of(task: Task<'_, Self>, x: &[Self], weights: &[Self], hessian: &mut [Self]) -> Result<(), Fault>;
}

macro_rules! precision {
    ($float:ty) => {
        impl Precision for $float {
            type Dual = Dual<Self>;

            #[inline(always)]
            fn recording() -> &'static LocalKey<Current<Self>> {
                thread_local!(static RECORDING: Current<$float> = const { Current::new() });
                &RECORDING
            }
            #[inline(always)]
            fn workspaces() -> &'static LocalKey<Pool<Self>> {
                thread_local!(static POOL: Pool<$float> = const { Pool::new() });
                &POOL
            }
            fn values_of(task: Task<'_, Self>, x: &[Self], values: &mut [Self]) -> Result<(), Fault> {
                Workspace::with(|workspace| workspace.values(task, x, values))
            }
            fn jacobian_of(task: Task<'_, Self>, mode: Mode, x: &[Self], jacobian: &mut [Self]) -> Result<(), Fault> {
                Workspace::with(|workspace| workspace.jacobian(task, mode, x, jacobian))
            }
            fn hessian_of(task: Task<'_, Self>, x: &[Self], weights: &[Self], sum: &mut [Self]) -> Result<(), Fault> {
                Workspace::with(|workspace| workspace.hessian(task, x, weights, sum))
            }
        }
    };
}

precision!(f32);
precision!(f64);

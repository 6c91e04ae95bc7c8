//! The two precisions, with the code that is to be compiled for each in this crate and not in the user's.

use super::evaluate::{Mode, Pooled, Workspace};
use super::functions::Task;
use super::outputs::Fault;
use super::trace::Trace;
use crate::linalg::Element;

/// The precision of a solve: `f32` or `f64`. No other crate can implement the trait.
///
/// Generic code may rely on [`num_traits::Float`], [`num_traits::NumAssign`], [`Sum`](std::iter::Sum), argmin's
/// `ArgminFloat`, formatting, serde's traits, `Send` and `Sync`, and on these:
///
/// | Item | Gives |
/// |---|---|
/// | `F::NAME` | `"f32"` or `"f64"` |
/// | `F::of(value)` | the nearest `F` to an `f64` |
/// | `x.widen()` | the same number as an `f64` |
///
/// All other items of the private supertraits may change in any release.
pub trait Real: Element + Precision {}

impl Real for f32 {}
impl Real for f64 {}

/// `f32` or `f64`, with the entry points for evaluating functions in it.
pub trait Precision: Pooled {
    /// Writes the values.
    fn values_of(task: Task<'_, Self>, x: &[Self], values: &mut [Self]) -> Result<(), Fault>;
    /// Writes the gradients, one after another, into zeroed memory.
    fn jacobian_of(task: Task<'_, Self>, mode: Mode, x: &[Self], jacobian: &mut [Self]) -> Result<(), Fault>;
    /// Writes the weighted sum of the Hessians into zeroed memory.
    fn hessian_of(task: Task<'_, Self>, x: &[Self], weights: &[Self], hessian: &mut [Self]) -> Result<(), Fault>;
    /// Makes the trace of so many functions one that holds at `x`.
    fn trace_of(
        task: Task<'_, Self>,
        x: &[Self],
        functions: Option<usize>,
        trace: &mut Trace<Self>,
    ) -> Result<(), Fault>;
}

macro_rules! precision {
    ($float:ty) => {
        impl Precision for $float {
            fn values_of(task: Task<'_, Self>, x: &[Self], values: &mut [Self]) -> Result<(), Fault> {
                Workspace::with(|workspace| workspace.values(task, x, values))
            }
            fn jacobian_of(task: Task<'_, Self>, mode: Mode, x: &[Self], jacobian: &mut [Self]) -> Result<(), Fault> {
                Workspace::with(|workspace| workspace.jacobian(task, mode, x, jacobian))
            }
            fn hessian_of(task: Task<'_, Self>, x: &[Self], weights: &[Self], sum: &mut [Self]) -> Result<(), Fault> {
                Workspace::with(|workspace| workspace.hessian(task, x, weights, sum))
            }
            fn trace_of(
                task: Task<'_, Self>,
                x: &[Self],
                count: Option<usize>,
                trace: &mut Trace<Self>,
            ) -> Result<(), Fault> {
                trace.update((task.0, task.1), x, count).map(drop)
            }
        }
    };
}

precision!(f32);
precision!(f64);

//! What a solver supplies: its options, its memory, and two steps.
//!
//! ```text
//! #[derive(Clone, Debug, Default, Serialize, Deserialize)]
//! #[serde(default)]                              // they are stored, so fields may only be added
//! pub struct Options { ... }                     // in a private module
//! pub type Tolmin = Optimizer<Options>;          // the public name; `impl Tolmin` holds its own setters
//! impl Steps for Options { ... }
//! compile!(Options);
//! ```
//!
//! Everything else (limits, observers, the best point, the result, argmin, checkpoints) is common.

use std::any::Any;
use std::fmt::Debug;

use serde::{Serialize, de::DeserializeOwned};

use super::context::Run;
use super::exit::Flow;
use super::progress::Progress;
use crate::ad::Real;
use crate::problem::Form;
use crate::solution::Solution;

/// A method of optimisation: the `M` of [`Optimizer<M>`](super::Optimizer), for code that takes any
/// solver. It cannot be implemented outside this crate, and the items of its private supertrait are no
/// part of the interface.
pub trait Method: Steps {}

impl<M: Steps> Method for M {}

/// The algorithm, implemented by its options.
pub trait Steps: Clone + Debug + Default + Serialize + DeserializeOwned + Send + Sync + Compiled + 'static {
    /// The name in results and for the command, such as `hald-madsen`.
    const NAME: &'static str;

    /// What is to be found in a derived problem's functions before the method sees it.
    const FORM: Form = Form::AsGiven;

    /// All that the method carries from one iteration to the next. A checkpoint stores it, and a
    /// later solve of any problem reuses its allocations, so `begin` must set every field.
    type Memory<F: Real>: Clone + Debug + Default + Serialize + DeserializeOwned + Send + Sync + 'static;

    /// Checks the options and the kind of problem, sizes the memory, and shows the first iterate to
    /// [`Run::check`] or [`Run::visit`]. It is called again, if the check finds a better point.
    fn begin<F: Real>(&self, memory: &mut Self::Memory<F>, run: &mut Run<'_, F>, start: Start<'_, F>) -> Flow;

    /// One iteration, which allocates nothing and shows the new iterate likewise.
    fn iterate<F: Real>(&self, memory: &mut Self::Memory<F>, run: &mut Run<'_, F>) -> Flow;

    /// Adds the method's own figures for observers. `begin` may have been cut short.
    fn columns<F: Real>(&self, _memory: &Self::Memory<F>, _progress: &mut Progress) {}

    /// Adds the method's own part of the result. `begin` may have been cut short.
    fn report<F: Real>(&self, _memory: &Self::Memory<F>, _solution: &mut Solution<F>) {}
}

/// Where a run begins.
#[derive(Clone, Copy)]
pub struct Start<'a, F> {
    /// Finite, and within the bounds.
    pub x: &'a [F],
    /// An earlier result with the same numbers of variables, functions and constraints, in the
    /// user's signs: see [`Run::multipliers_of`].
    pub earlier: Option<&'a Solution<F>>,
    /// Whether the memory is as the run that gave `earlier` left it, so that its factors can be
    /// kept wherever the data have not changed.
    pub is_retained: bool,
}

/// A method's [`Entry`](super::entry::Entry) in each precision.
pub trait Compiled {
    fn entries() -> [&'static (dyn Any + Send + Sync); 2];
}

/// Compiles a method in both precisions here, so that users' crates never compile it again.
macro_rules! compile {
    ($method:ty) => {
        impl $crate::run::Compiled for $method {
            // The unit tests use no solver, and need not compile one.
            #[cfg_attr(not(test), inline(never))]
            #[cfg_attr(test, inline)]
            fn entries() -> [&'static (dyn ::std::any::Any + Send + Sync); 2] {
                [&$crate::run::Entry::<$method, f64>::NEW, &$crate::run::Entry::<$method, f32>::NEW]
            }
        }
    };
}
pub(crate) use compile;

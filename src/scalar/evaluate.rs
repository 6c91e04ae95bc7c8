//! Values, Jacobians and Hessians of functions that are written for any [`Scalar`](super::Scalar).
//!
//! The functions arrive as a trait object, so a user's crate compiles them once for each kind of
//! number, and all the rest is compiled here, once for each precision.

use std::cell::RefCell;
use std::thread::LocalKey;

use super::dual::{DIRECTIONS, Dual, Forward};
use super::kind::{Kind, Plain};
use super::outputs::{Fault, Outputs, Purpose};
use super::tape::{Affine, Current, First, Recording, Second, Tape};
use super::{Number, Real};
use crate::linalg::Element;

/// Up to this many variables, dual numbers are quicker than the tape.
const FEW_VARIABLES: usize = 2 * DIRECTIONS;

/// How to take first derivatives.
#[derive(Clone, Copy)]
pub enum Mode {
    /// By the number of variables.
    Auto,
    /// By dual numbers.
    Dual,
    /// By the tape.
    Tape,
}

/// Functions of numbers of the kind `K`.
pub trait Function<K> {
    /// Evaluates them at `x`.
    fn call(&self, x: &[Number<K>], outputs: &mut Outputs<Number<K>>);
}

/// Functions of every kind of number that a solve in the precision `F` needs.
pub trait Functions<F: Precision>:
    Function<Plain<F>> + Function<F::Dual> + Function<First<F>> + Function<Second<F>>
{
}

impl<F: Precision, T> Functions<F> for T where
    T: Function<Plain<F>> + Function<F::Dual> + Function<First<F>> + Function<Second<F>>
{
}

/// Functions, and which of their results are wanted.
pub type Task<'a, F> = (&'a dyn Functions<F>, Purpose);

/// What cannot be generic over the precision: thread-local memory, and code that is to be compiled in this crate.
#[allow(missing_docs)]
pub trait Precision: Element {
    type Dual: Forward<Float = Self>;

    fn recording() -> &'static LocalKey<Current<Self>>;
    fn workspaces() -> &'static LocalKey<Pool<Self>>;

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
                thread_local!(static RECORDING: Current<$float> = const { Recording::none() });
                &RECORDING
            }
            #[inline(always)]
            fn workspaces() -> &'static LocalKey<Pool<Self>> {
                thread_local!(static POOL: Pool<$float> = const { RefCell::new(Vec::new()) });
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

/// The arguments and results of a call.
pub struct Frame<K> {
    x: Vec<Number<K>>,
    pub outputs: Outputs<Number<K>>,
}

impl<K: Kind> Default for Frame<K> {
    fn default() -> Self {
        Self { x: Vec::new(), outputs: Outputs::default() }
    }
}

impl<K: Kind> Frame<K> {
    /// Calls the functions at `x`, and returns their results, of which there must be as many as are expected.
    #[inline]
    pub fn call(
        &mut self,
        (functions, purpose): (&(impl Function<K> + ?Sized), Purpose),
        x: impl Iterator<Item = K>,
        expected: Option<usize>,
    ) -> Result<&[Number<K>], Fault> {
        self.x.clear();
        self.x.extend(x.map(Number));
        self.outputs.values.clear();
        self.outputs.ranges.clear();
        (self.outputs.purpose, self.outputs.fault) = (purpose, None);
        functions.call(&self.x, &mut self.outputs);

        let found = self.outputs.values.len();
        match (self.outputs.fault, expected) {
            (Some(fault), _) => Err(fault),
            (_, Some(expected)) if found != expected => Err(Fault::Count { expected, found }),
            _ => Ok(&self.outputs.values),
        }
    }
}

/// A thread's idle workspaces. A solve nested inside a user's function takes one of its own.
pub type Pool<F> = RefCell<Vec<Box<Workspace<F>>>>;

/// All the memory of an evaluation, which is kept for the next.
pub struct Workspace<F: Precision> {
    /// Room for a point.
    pub point: Vec<F>,
    plain: Frame<Plain<F>>,
    dual: Frame<F::Dual>,
    first: Frame<First<F>>,
    second: Frame<Second<F>>,
    pub(super) affine: Frame<Affine>,
    pub(super) tape: Tape<F>,
}

impl<F: Real> Workspace<F> {
    /// Lends a workspace to `work`.
    #[inline]
    pub fn with<R>(work: impl FnOnce(&mut Self) -> R) -> R {
        let mut workspace = F::workspaces().with_borrow_mut(Vec::pop).unwrap_or_else(Self::new);
        let result = work(&mut workspace);
        F::workspaces().with_borrow_mut(|pool| pool.push(workspace));
        result
    }

    #[cold]
    fn new() -> Box<Self> {
        let (point, plain, dual, first, second, affine, tape) = Default::default();
        Box::new(Self { point, plain, dual, first, second, affine, tape })
    }

    /// All that the functions return at `x`.
    pub fn outputs(&mut self, task: Task<'_, F>, x: &[F]) -> Result<&Outputs<Number<Plain<F>>>, Fault> {
        self.plain.call(task, x.iter().map(|&v| Plain::constant(v)), None)?;
        Ok(&self.plain.outputs)
    }

    fn values(&mut self, task: Task<'_, F>, x: &[F], values: &mut [F]) -> Result<(), Fault> {
        let results = self.plain.call(task, x.iter().map(|&v| Plain::constant(v)), Some(values.len()))?;
        values.iter_mut().zip(results).for_each(|(value, result)| *value = result.get());
        Ok(())
    }

    fn jacobian(&mut self, task: Task<'_, F>, mode: Mode, x: &[F], jacobian: &mut [F]) -> Result<(), Fault> {
        let Some(rows) = jacobian.len().checked_div(x.len()) else { return Ok(()) };
        let is_finite = match mode {
            Mode::Dual => self.jacobian_by_duals(task, x, jacobian)?,
            Mode::Auto if x.len() <= FEW_VARIABLES => self.jacobian_by_duals(task, x, jacobian)?,
            Mode::Auto | Mode::Tape => {
                let results = self.tape.record(x.len(), || self.first.call(task, First::variables(x), Some(rows)))?;
                self.tape.jacobian(results.iter().map(|result| result.0.link()), jacobian)
            }
        };
        // Neither of those spends time on telling 0 × ∞ from a true NaN. The second-order numbers do.
        if !is_finite {
            let results = self.tape.record(x.len(), || self.second.call(task, Second::variables(x), Some(rows)))?;
            self.tape.careful_jacobian(results.iter().map(|result| result.0.link()), jacobian);
        }
        Ok(())
    }

    /// Says whether the Jacobian is finite.
    fn jacobian_by_duals(&mut self, task: Task<'_, F>, x: &[F], jacobian: &mut [F]) -> Result<bool, Fault> {
        let (n, mut totals) = (x.len(), [F::ZERO; DIRECTIONS]);
        for first in (0..n).step_by(DIRECTIONS) {
            let seeds = x.iter().enumerate().map(|(j, &v)| F::Dual::seeded(v, j.wrapping_sub(first)));
            let results = self.dual.call(task, seeds, Some(jacobian.len() / n))?;
            for (i, result) in results.iter().enumerate() {
                let (columns, slopes) = (&mut jacobian[i * n..][first..n], result.0.slopes());
                for k in 0..DIRECTIONS {
                    totals[k] += slopes[k];
                    if let Some(entry) = columns.get_mut(k) {
                        *entry = slopes[k];
                    }
                }
            }
        }
        Ok(totals.into_iter().sum::<F>().is_finite())
    }

    fn hessian(&mut self, task: Task<'_, F>, x: &[F], weights: &[F], hessian: &mut [F]) -> Result<(), Fault> {
        let results =
            self.tape.record(x.len(), || self.second.call(task, Second::variables(x), Some(weights.len())))?;
        self.tape.hessian(results.iter().zip(weights).map(|(result, &weight)| (result.0, weight)), hessian);
        Ok(())
    }
}

//! A derived problem's methods, as calls of the user's.

use crate::ad::Functions;
use crate::ad::labels::Register;
use crate::ad::outputs::{Fault, LONGEST_LIST, Outputs, Purpose};
use crate::ad::{
    Affine, AnyScalar, Function, Kind, LinearRow, Mode, Number, Real, Trace, Workspace, linear_rows, ties,
};
use crate::linalg::assign;
use crate::problem::description::{Derivatives, Description, Goal};
use crate::problem::error::Error;
use crate::problem::halt::Halt;
use crate::problem::limit::Tied;
use crate::problem::loss::Loss;

/// What the list of residuals is given to.
pub trait Collector<T> {
    /// Takes the list, if it is wanted.
    fn residuals<L: IntoIterator<Item = T>>(self, list: impl FnOnce() -> L);
}

/// The keys of a `#[problem(..)]` attribute.
pub trait Model {
    /// What the objective key asks for.
    const GOAL: Goal;
    /// The key `derivatives`.
    const MODE: Mode;
    /// Whether there is a key `subject_to`.
    const HAS_NONLINEAR: bool;
    /// Whether there is a key `linear`.
    const HAS_LINEAR: bool;
    /// Whether the objective key is `least_squares`.
    const IS_LEAST_SQUARES: bool = false;

    /// Calls the methods for the objective and for `subject_to`.
    fn __functions<T: AnyScalar>(&self, x: &[T], outputs: &mut Outputs<T>);

    /// Calls the method for `least_squares`.
    fn __residuals<T: AnyScalar>(&self, _x: &[T], _collector: impl Collector<T>) {}

    /// Calls the method for `loss`.
    fn __loss(&self) -> Loss {
        Loss::Squared
    }

    /// Calls the method for `linear`.
    fn __linear<T: AnyScalar>(&self, x: &[T], outputs: &mut Outputs<T>);

    /// Calls the methods for `bounds` and `scales`, and names the variables.
    fn __bounds<F: Real>(&self, description: &mut Description<F>);
}

/// A model's objective functions and nonlinear constraints.
pub(super) struct Nonlinear<'a, M: ?Sized>(pub &'a M);

impl<K: Kind, M: Model + ?Sized> Function<K> for Nonlinear<'_, M> {
    fn call(&self, x: &[Number<K>], outputs: &mut Outputs<Number<K>>) {
        self.0.__functions(x, outputs);
    }
}

/// A model's linear constraints.
struct Linear<'a, M: ?Sized>(&'a M);

impl<M: Model + ?Sized> Function<Affine> for Linear<'_, M> {
    fn call(&self, x: &[Number<Affine>], outputs: &mut Outputs<Number<Affine>>) {
        self.0.__linear(x, outputs);
    }
}

/// [`Problem::describe`](crate::Problem::describe).
pub fn describe<F: Real, M: Model + ?Sized>(model: &M, start: &[F], shape: &mut Description<F>) -> Result<(), Halt> {
    shape.goal(M::GOAL, 1).derivatives(Derivatives::Second).is_automatic = true;
    model.__bounds(shape);
    if !(has_lists::<M>() || M::HAS_LINEAR) {
        return Ok(());
    }
    shape.validate().map_err(Halt::invalid)?;
    let described = Workspace::with(|workspace| {
        let mut x = std::mem::take(&mut workspace.point);
        assign(&mut x, start);
        shape.clamp(&mut x);
        let names = Register::open();
        if has_lists::<M>() {
            let outputs = workspace.outputs((&Nonlinear(model), Purpose::Shape), &x).map_err(explain::<M>)?;
            shape.goal(M::GOAL, outputs.values.len() - outputs.ranges.len());
            for &(lower, upper) in &outputs.ranges {
                shape.constraint(lower..=upper);
            }
            names.drain(|i, name| shape.names.constraints.set(i, name));
        }
        if M::HAS_LINEAR {
            let rows = visit_linear(&Linear(model), &x, None, |_, row| {
                shape.linear.push_sparse(row.terms.iter().map(|&(j, coefficient)| (j, F::of(coefficient))));
                shape.push_linear_range(&(row.lower..=row.upper));
                true
            });
            names.drain(|i, name| shape.names.constraints.set(shape.nonlinear + i, name));
            rows.map_err(|error| shape.name_in(error))?;
        }
        workspace.point = x;
        Ok(())
    });
    described.map_err(Halt::invalid)
}

/// [`Problem::values`](crate::Problem::values).
#[inline]
pub fn values<F: Real, M: Model + ?Sized>(model: &M, x: &[F], values: &mut [F]) -> Result<(), Halt> {
    F::values_of((&Nonlinear(model), Purpose::Functions), x, values).map_err(halt::<M>)
}

/// [`Problem::gradients`](crate::Problem::gradients).
#[inline]
pub fn gradients<F: Real, M: Model + ?Sized>(model: &M, x: &[F], gradients: &mut [F]) -> Result<(), Halt> {
    jacobian_of(model, Purpose::Functions, x, gradients).map_err(halt::<M>)
}

/// [`Problem::hessian`](crate::Problem::hessian).
#[inline]
pub fn hessian<F: Real, M: Model + ?Sized>(model: &M, x: &[F], weights: &[F], hessian: &mut [F]) -> Result<(), Halt> {
    hessian_of(model, Purpose::Functions, x, weights, hessian).map_err(halt::<M>)
}

#[inline]
pub(super) fn jacobian_of<F: Real, M: Model + ?Sized>(
    model: &M,
    purpose: Purpose,
    x: &[F],
    rows: &mut [F],
) -> Result<(), Fault> {
    let functions = rows.len() / x.len().max(1);
    let jacobian = |x: &[F], rows: &mut [F]| F::jacobian_of((&Nonlinear(model), purpose), M::MODE, x, rows);
    differentiate((model, purpose, functions), (1, jacobian), x, rows)
}

#[inline]
pub(super) fn hessian_of<F: Real, M: Model + ?Sized>(
    model: &M,
    purpose: Purpose,
    x: &[F],
    weights: &[F],
    sum: &mut [F],
) -> Result<(), Fault> {
    let hessian = |x: &[F], sum: &mut [F]| F::hessian_of((&Nonlinear(model), purpose), x, weights, sum);
    differentiate((model, purpose, weights.len()), (2, hessian), x, sum)
}

/// Writes the derivatives of this order of so many functions: by the chain rule, or as a limit where that meets ties.
#[inline]
fn differentiate<F: Real, M: Model + ?Sized>(
    (model, purpose, functions): (&M, Purpose, usize),
    (order, chain_rule): (u8, impl Fn(&[F], &mut [F]) -> Result<(), Fault>),
    x: &[F],
    entries: &mut [F],
) -> Result<(), Fault> {
    let (result, ties) = ties::count(|| chain_rule(x, entries));
    if ties > 0 && result.is_ok() {
        let mut description = Description::default();
        description.reset(x.len());
        model.__bounds(&mut description);
        let values = &mut |x: &[F], values: &mut [F]| F::values_of((&Nonlinear(model), purpose), x, values).is_ok();
        let derivatives = &mut |x: &[F], entries: &mut [F]| chain_rule(x, entries).is_ok();
        Tied { x, description: &description, functions }.take_limit(order, values, derivatives, entries);
    }
    result
}

/// [`Problem::update_trace`](crate::Problem::update_trace).
pub fn trace<F: Real, M: Model + ?Sized>(model: &M, x: &[F], count: usize, trace: &mut Trace<F>) -> Result<(), Halt> {
    F::trace_of((&Nonlinear(model), Purpose::Functions), x, Some(count), trace).map_err(halt::<M>)
}

/// [`Problem::lend_functions`](crate::Problem::lend_functions).
pub fn lend_functions<F: Real, M: Model + ?Sized>(model: &M, borrower: &mut dyn FnMut(&dyn Functions<F>)) {
    borrower(&Nonlinear(model));
}

/// Checks that no branch on `x` has changed the constraints' ranges or the linear rows since the start.
pub fn confirm<F: Real, M: Model + ?Sized>(model: &M, x: &[F], shape: &Description<F>) -> Result<(), Error> {
    let has_range = |i: usize, lower, upper| (shape.row_lower[i], shape.row_upper[i]) == (F::of(lower), F::of(upper));
    // Constraints that were recognised as linear have no branches.
    let recognised = shape.recognised.offsets.len();
    if M::HAS_NONLINEAR && recognised == 0 {
        Workspace::with(|workspace| {
            let outputs = workspace.outputs((&Nonlinear(model), Purpose::Shape), x).map_err(explain::<M>)?;
            let (before, after) = (shape.nonlinear, outputs.ranges.len());
            if before != after {
                return Err(Error::CountChanged { what: "constraints", before, after });
            }
            let changed = outputs.ranges.iter().enumerate().position(|(i, range)| !has_range(i, range.0, range.1));
            changed.map_or(Ok(()), |index| Err(shape.name_in(Error::RangeChanged { index, name: None })))
        })?;
    }
    if M::HAS_LINEAR {
        visit_linear(&Linear(model), x, Some(shape.linear.rows() - recognised), |i, row| {
            let i = recognised + i;
            let terms = row.terms.iter().map(|&(j, coefficient)| (j, F::of(coefficient)));
            has_range(shape.nonlinear + i, row.lower, row.upper)
                && terms.filter(|term| term.1 != F::ZERO).eq(shape.linear.row(i).nonzeros())
        })
        .map_err(|error| shape.name_in(error))?;
    }
    Ok(())
}

/// Whether the model must be evaluated to learn how many functions it has.
fn has_lists<M: Model + ?Sized>() -> bool {
    M::HAS_NONLINEAR || M::GOAL.is_minimax()
}

/// Offers each linear row at `x` to `accept`. A row that is not linear, or not accepted, is an error.
fn visit_linear<F: Real>(
    rows: &dyn Function<Affine>,
    x: &[F],
    expected: Option<usize>,
    mut accept: impl FnMut(usize, LinearRow<'_>) -> bool,
) -> Result<(), Error> {
    match linear_rows(rows, &mut x.iter().map(|v| v.widen()), expected, &mut accept) {
        Ok(None) => Ok(()),
        Ok(Some(index)) => Err(Error::NotLinear { index, name: None }),
        Err(fault) => Err(error(fault, "linear constraints", 0)),
    }
}

#[cold]
pub(super) fn halt<M: Model + ?Sized>(fault: Fault) -> Halt {
    Halt::invalid(explain::<M>(fault))
}

pub(super) fn explain<M: Model + ?Sized>(fault: Fault) -> Error {
    match (M::GOAL.is_minimax(), M::HAS_NONLINEAR) {
        (false, true) => error(fault, "constraints", 1),
        (true, true) => error(fault, "objective functions and constraints", 0),
        (_, false) => error(fault, "objective functions", 0),
    }
}

/// The error for a fault in a list of `what`, which follows `others` functions that are not counted.
fn error(fault: Fault, what: &'static str, others: usize) -> Error {
    match fault {
        Fault::Count { expected, found } => {
            Error::CountChanged { what, before: expected.saturating_sub(others), after: found - others }
        }
        Fault::TooLong => Error::TooLong { what: "a list of functions or constraints", limit: LONGEST_LIST },
        Fault::NoResiduals => Error::Empty { what: "the list of residuals" },
        Fault::Stray => Error::StrayNumber,
        Fault::TooLarge { bytes } => {
            Error::TooLarge { megabytes: (bytes >> 20) as u64, cause: "or more, to trace its functions" }
        }
    }
}

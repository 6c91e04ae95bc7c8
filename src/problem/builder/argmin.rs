//! argmin's problems as objectives, to which the builder adds bounds and constraints.

use std::rc::Rc;

use argmin::core::{CostFunction, Gradient};

use super::closures::ProblemBuilder;
use crate::ad::Real;
use crate::problem::error::Error;
use crate::problem::halt::Halt;
use crate::problem::parameter::Parameter;

impl<'a, F: Real> ProblemBuilder<'a, F> {
    /// Minimises the cost of an argmin problem, with its gradient. An `Err` from either ends the run
    /// with [`Status::FunctionFailed`](crate::Status::FunctionFailed).
    pub fn from_argmin<O, P>(problem: O) -> Self
    where
        O: CostFunction<Param = P, Output = F> + Gradient<Param = P, Gradient: Parameter<Real = F>> + 'a,
        P: Parameter<Real = F>,
    {
        let problem = Rc::new(problem);
        let shared = Rc::clone(&problem);
        Self::minimize(move |x| shared.cost(&parameter(x)?).map_err(failure)).gradient(move |x, entries| {
            let gradient = problem.gradient(&parameter(x)?).map_err(failure)?;
            Error::check_length("the gradient", gradient.entries().len(), x.len()).map_err(Halt::invalid)?;
            entries.iter_mut().zip(gradient.entries()).for_each(|(entry, value)| *entry = value);
            Ok(())
        })
    }

    /// Minimises the cost of an argmin problem that has no gradient. The solver takes differences.
    pub fn from_argmin_cost<O>(problem: O) -> Self
    where
        O: CostFunction<Param: Parameter<Real = F>, Output = F> + 'a,
    {
        Self::minimize(move |x| problem.cost(&parameter(x)?).map_err(failure))
    }
}

fn parameter<P: Parameter>(x: &[P::Real]) -> Result<P, Halt> {
    Error::check_length("the start", x.len(), P::LENGTH.unwrap_or(x.len())).map_err(Halt::invalid)?;
    Ok(P::from_entries(x))
}

/// Unwraps the user's own error, so that it can be downcast.
fn failure(error: argmin::core::Error) -> Halt {
    Halt::failed(error.reallocate_into_boxed_dyn_error_without_backtrace())
}

//! The check of hand-written derivatives against differences.

mod ladder;

use std::fmt;

use ladder::{Ladder, Verdict};

use super::names::{Names, printable};
use super::{Cause, Derivatives, Description, Error, Halt, Problem, validate_finite};
use crate::ad::Real;

/// A derivative that differences contradict.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct WrongDerivative {
    /// The function's number: the objective functions come first, then the nonlinear constraints.
    pub function: usize,
    /// The variable.
    pub variable: usize,
    /// The other variable, for an entry of a Hessian.
    pub second_variable: Option<usize>,
    /// What the problem gave.
    pub given: f64,
    /// What differences give.
    pub estimated: f64,
    /// `|given − estimated|`, divided by the larger of their sizes.
    pub relative_error: f64,
}

/// What [`check_derivatives`] found. It displays as a table of the wrong entries.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
#[must_use]
pub struct DerivativeCheck {
    /// The wrong entries: those of gradients, then those of Hessians.
    pub wrong: Vec<WrongDerivative>,
    /// The number of entries that were compared.
    pub checked: usize,
    /// The number that could not be: the variable is fixed, or the function is not finite nearby.
    pub unchecked: usize,
    objectives: usize,
    names: Names,
}

impl DerivativeCheck {
    /// Whether no entry was found wrong.
    pub fn passed(&self) -> bool {
        self.wrong.is_empty()
    }

    fn note(&mut self, verdict: Verdict, function: usize, variable: usize, second_variable: Option<usize>) {
        *if verdict == Verdict::Unknown { &mut self.unchecked } else { &mut self.checked } += 1;
        if let Verdict::Wrong { given, estimated } = verdict {
            let error = (given - estimated).abs();
            let relative_error = if error.is_finite() { error / given.abs().max(estimated.abs()) } else { error };
            self.wrong.push(WrongDerivative { function, variable, second_variable, given, estimated, relative_error });
        }
    }
}

/// Compares the gradients that `problem` gives at `x` with differences of its values, and the
/// Hessians of the functions whose gradients pass with differences of those.
///
/// An entry is listed only if it is further from the estimate than the estimate's own error explains,
/// so the scales of the variables and functions do not matter. No evaluation leaves the bounds, and `x` is
/// moved within them first. Choose a point with no special values: at 0 or 1 many wrong formulas are right.
///
/// ```
/// use karush::{ProblemBuilder, check_derivatives};
///
/// let problem = ProblemBuilder::minimize(|x: &[f64]| x[0] * x[1].powi(3))
///     .gradient(|x, gradient| gradient.copy_from_slice(&[x[1].powi(3), 2.0 * x[0] * x[1] * x[1]]));
/// let check = check_derivatives(&problem, &[0.7, 1.9])?;
/// assert_eq!(check.wrong.len(), 1);
/// assert_eq!((check.wrong[0].function, check.wrong[0].variable), (0, 1));
/// # Ok::<(), karush::Error>(())
/// ```
///
/// # Errors
/// For input that a solve would refuse, if the problem gives no derivatives, and if a function fails or is
/// not finite at `x` itself.
pub fn check_derivatives<F: Real>(problem: &impl Problem<F>, x: &[F]) -> Result<DerivativeCheck, Error> {
    check(problem, x).map_err(|halt| match halt.0 {
        Cause::Invalid(error) => *error,
        Cause::Stop | Cause::EvaluationLimit | Cause::TimeLimit => {
            Error::NotChecked { cause: "a function asked to stop".into() }
        }
        Cause::Failed(error) => Error::NotChecked { cause: format!("a function failed: {error}") },
    })
}

fn check<F: Real>(problem: &dyn Problem<F>, x: &[F]) -> Result<DerivativeCheck, Halt> {
    let description = describe(problem, x)?;
    let (n, functions) = (x.len(), description.functions());
    let mut x = x.to_vec();
    description.clamp(&mut x);

    let has_all = description.derivatives != Derivatives::None;
    let known: Vec<_> = (0..functions).filter(|&i| has_all || problem.knows_gradient(i)).collect();
    if known.is_empty() {
        return Err(Halt::invalid(Error::NotChecked { cause: "the problem gives none".into() }));
    }
    let (mut values, mut gradients) = (vec![F::ZERO; functions], vec![F::ZERO; functions * n]);
    problem.values(&x, &mut values)?;
    validate_finite("at the point to check, the value of function", &values).map_err(Halt::invalid)?;
    if has_all { problem.gradients(&x, &mut gradients) } else { problem.known_gradients(&x, &mut gradients) }?;

    let mut report = DerivativeCheck { objectives: description.objectives, ..DerivativeCheck::default() };
    report.names.assign(&description.names);
    let ladder = Ladder { description: &description, x: &x, values: &values, jacobian: &gradients, rows: &known };
    ladder.judge(&mut |x, values| problem.values(x, values), |i, j, verdict| report.note(verdict, i, j, None))?;

    if description.derivatives == Derivatives::Second {
        let (variables, mut nearby): (Vec<_>, _) = ((0..n).collect(), gradients.clone());
        for i in 0..functions {
            if report.wrong.iter().any(|wrong| wrong.function == i) {
                continue;
            }
            let (mut weights, mut hessian) = (vec![F::ZERO; functions], vec![F::ZERO; n * n]);
            weights[i] = F::ONE;
            problem.hessian(&x, &weights, &mut hessian)?;
            let mut gradient = |x: &[F], gradient: &mut [F]| {
                nearby.fill(F::ZERO);
                problem.gradients(x, &mut nearby).map(|()| gradient.copy_from_slice(&nearby[i * n..][..n]))
            };
            let ladder = Ladder { values: &gradients[i * n..][..n], jacobian: &hessian, rows: &variables, ..ladder };
            ladder.judge(&mut gradient, |j, k, verdict| report.note(verdict, i, j, Some(k)))?;
        }
    }
    report.wrong.sort_by_key(|wrong| (wrong.second_variable.is_some(), wrong.function, wrong.variable));
    Ok(report)
}

fn describe<F: Real>(problem: &dyn Problem<F>, x: &[F]) -> Result<Description<F>, Halt> {
    if x.is_empty() {
        return Err(Halt::invalid(Error::Empty { what: "the point to check" }));
    }
    validate_finite("the point's entry", x).map_err(Halt::invalid)?;
    let mut description = Description::default();
    description.reset(x.len());
    problem.describe(x, &mut description)?;
    description.validate().map_err(Halt::invalid)?;
    Ok(description)
}

impl fmt::Display for DerivativeCheck {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "wrong derivatives: {} of {}", self.wrong.len(), self.checked)?;
        if self.unchecked > 0 {
            write!(formatter, " ({} more could not be checked)", self.unchecked)?;
        }
        if self.passed() {
            return Ok(());
        }
        let [variables, constraints] =
            [&self.names.variables, &self.names.constraints].map(|list| list.distinct(list.len()));
        let name = |names: &[Option<String>], index: usize| names.get(index)?.as_deref().map(printable);
        let variable_name = |j: usize| name(&variables, j).unwrap_or_else(|| j.to_string());
        write!(formatter, "\nfunction        variable            given       estimated  relative error")?;
        for &WrongDerivative { function, variable, second_variable, given, estimated, relative_error } in &self.wrong {
            let function = match function.checked_sub(self.objectives) {
                Some(i) => name(&constraints, i).unwrap_or_else(|| format!("constraint {i}")),
                None if self.objectives == 1 => "objective".into(),
                None => format!("objective {function}"),
            };
            let variable =
                [variable].into_iter().chain(second_variable).map(variable_name).collect::<Vec<_>>().join(", ");
            write!(
                formatter,
                "\n{function:<15} {variable:<9} {given:>15.6e}{estimated:>16.6e}{relative_error:>16.1e}"
            )?;
        }
        Ok(())
    }
}

//! [`Sensitivity`] and its [`Rates`].

use std::marker::PhantomData;
use std::ops::RangeInclusive;

use super::margin::{Margin, Member};
use super::sample::{Sample, Sampler, other_problem, unavailable};
use super::system::{Motion, System};
use crate::ad::Real;
use crate::problem::{Error, Names, Problem, printable};
use crate::solution::{Solution, Status};

/// How an optimum moves with the problem's data, from one factorisation of its KKT system.
///
/// ```
/// use karush::{Constraint, Problem, Scalar, Sensitivity};
///
/// #[derive(Problem)]
/// #[problem(maximize = area, subject_to = fence)]
/// struct Field {
///     length: f64,
/// }
///
/// impl Field {
///     fn area<T: Scalar>(&self, x: &[T]) -> T {
///         x[0] * x[1]
///     }
///     fn fence<T: Scalar>(&self, x: &[T]) -> [Constraint<T>; 1] {
///         [(2.0 * x[0].hypot(x[1])).at_most(self.length)]
///     }
/// }
///
/// let mut field = Field { length: 4.0 };
/// let solution = karush::solve(&field, &[1.0_f64, 0.5])?;
/// let rates = Sensitivity::at(&field, &solution)?.by(&mut field, |field| &mut field.length)?;
/// assert!((rates.objective - 1.0).abs() < 1e-6);
/// # Ok::<(), karush::Error>(())
/// ```
#[derive(Debug)]
pub struct Sensitivity<F = f64> {
    system: System,
    names: Names,
    precision: PhantomData<F>,
}

/// The derivatives of a [`Solution`]'s fields by one parameter.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Rates<F = f64> {
    /// Of the optimal point.
    pub x: Vec<F>,
    /// Of the optimal objective.
    pub objective: F,
    /// Of the constraints' multipliers.
    pub multipliers: Vec<F>,
    /// Of the bounds' multipliers.
    pub bound_multipliers: Vec<F>,
    /// Of the objective functions' weights.
    pub weights: Vec<F>,
    /// The values of the parameter for which, at these rates, the same constraints stay active.
    pub range: RangeInclusive<f64>,
}

/// Puts a parameter back as it was, even if the problem's functions panic.
struct Changed<'a, P, S: FnMut(&mut P) -> &mut f64> {
    problem: &'a mut P,
    field: S,
    original: f64,
}

impl<P, S: FnMut(&mut P) -> &mut f64> Drop for Changed<'_, P, S> {
    fn drop(&mut self) {
        *(self.field)(self.problem) = self.original;
    }
}

impl<F: Real> Sensitivity<F> {
    /// Factorises the KKT system of `problem` at its `solution`.
    ///
    /// # Errors
    /// If the solution is not an optimum of this problem, or the system is singular.
    pub fn at(problem: &impl Problem<F>, solution: &Solution<F>) -> Result<Self, Error> {
        if !matches!(solution.status, Status::Optimal | Status::NearlyOptimal) {
            return Err(unavailable(format!("the run ended as {}, not at an optimum", solution.status)));
        }
        let system = System::new((Sampler::get().centre)(problem, solution)?)?;
        if !is_of(&system, solution.objective.widen(), solution.constraints.iter().map(|c| c.widen()).collect()) {
            return Err(other_problem("its objective or constraints have other values at that point"));
        }
        Ok(Self { system, names: solution.names.clone(), precision: PhantomData })
    }

    /// The rates of change with the number that `field` picks out of `problem`: `|can| &mut can.volume`. The number is
    /// changed a little for each of a few evaluations, and then put back.
    ///
    /// # Errors
    /// If the active set changes as soon as the number does, so that the rates differ on its two sides; if the problem
    /// is not valid on both sides; and if it has changed since [`at`](Self::at).
    pub fn by<P: Problem<F>>(
        &self,
        problem: &mut P,
        mut field: impl FnMut(&mut P) -> &mut f64,
    ) -> Result<Rates<F>, Error> {
        let mut changed = Changed { original: *field(problem), problem, field };
        let (motion, range) = follow(&self.system, &self.names, changed.original, &mut |p| {
            *(changed.field)(changed.problem) = p;
            (Sampler::get().beside)(&*changed.problem, &self.system.optimum)
        })?;
        let (sign, (weights, constraints)) =
            (self.system.goal.sign::<f64>(), motion.weights.split_at(self.system.objectives()));
        let scaled = |rates: &[f64], factor: f64| rates.iter().map(|rate| F::of(factor * rate + 0.0)).collect();
        Ok(Rates {
            x: scaled(&motion.x, 1.0),
            objective: F::of(sign * motion.objective + 0.0),
            multipliers: scaled(constraints, -sign),
            bound_multipliers: scaled(&motion.bound_multipliers, sign),
            weights: scaled(weights, 1.0),
            range,
        })
    }
}

/// Whether the problem has the solution's objective and constraints at its point, and its active ones on their bounds.
fn is_of(system: &System, objective: f64, constraints: Vec<f64>) -> bool {
    let (centre, optimum, objectives) = (&system.centre, &system.optimum, system.objectives());
    let tolerance = centre.errors[0].cbrt();
    let weighted = |term: &dyn Fn(usize) -> f64| (0..objectives).map(|e| optimum.weights[e] * term(e)).sum::<f64>();
    let size = (0..objectives).map(|e| centre.size(e)).fold(0.0, f64::max);
    let is_near = |a: f64, b: f64, size: f64| (a - b).abs() <= tolerance * (size + a.abs()) + centre.errors[0].sqrt();
    let holds = |(i, &value): (usize, &f64)| {
        let (found, size) = (centre.values[objectives + i], centre.size(objectives + i));
        is_near(value, found, size)
            && optimum.constraints[i].bound(centre.ranges[i]).is_none_or(|b| is_near(b, found, size))
    };
    is_near(system.goal.sign::<f64>() * objective, weighted(&|e| centre.values[e]), size)
        && constraints.len() == centre.ranges.len()
        && constraints.iter().enumerate().all(holds)
}

/// The motion by a parameter that is now `p`, and the range in which it holds.
fn follow(
    system: &System,
    names: &Names,
    p: f64,
    sample: &mut dyn FnMut(f64) -> Result<Sample, Error>,
) -> Result<(Motion, RangeInclusive<f64>), Error> {
    if !p.is_finite() {
        return Err(unavailable(format!("the parameter is {p}")));
    }
    let motion = system.motion(p, sample)?;
    let Margin { below, above } = Margin::of(system, &motion);
    // A slack or multiplier that should be zero is known to about the square root of the gradients' error.
    let resolution = system.centre.errors[1].sqrt() * if p == 0.0 { 1.0 } else { p.abs() };
    let Some((_, Some(member))) = [below, above].into_iter().find(|end| end.0 <= resolution) else {
        return Ok((motion, p - below.0..=p + above.0));
    };
    let name =
        |name: Option<String>, index: usize| name.map_or(index.to_string(), |name| format!("`{}`", printable(&name)));
    let member = match member {
        Member::Bound(j) => format!("a bound of variable {}", name(names.variables.get(j), j)),
        Member::Function(i) => format!("objective function {i}"),
        Member::Constraint(i) => format!("constraint {}", name(names.constraints.get(i), i)),
    };
    Err(unavailable(format!(
        "the active set is about to change: {member} enters or leaves it as soon as the parameter moves"
    )))
}

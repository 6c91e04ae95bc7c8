//! Evaluates a problem at its optimum. All that follows is in `f64`, whatever the precision of the solve.

use std::any::Any;

use crate::ad::Real;
use crate::linalg::sparse::SparseMatrix;
use crate::problem::{
    Cause, Derivatives, Description, Error, Evaluations, Evaluator, Goal, Halt, Interrupt, Point, Problem,
};
use crate::run::description_at;
use crate::solution::Solution;

/// A Hessian by differences is dense, and costs two gradients for each variable.
const MOST_DIFFERENCED: usize = 2000;

/// The entries of a sparse row.
pub type Terms = Vec<(usize, f64)>;

/// Where a variable or an entry is held.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Side {
    Free,
    Lower,
    Upper,
    /// Its bounds are equal.
    Both,
}

impl Side {
    /// The side at which a quantity with this multiplier is held.
    fn of(multiplier: f64, [lower, upper]: [f64; 2]) -> Self {
        match multiplier {
            _ if lower == upper => Self::Both,
            0.0 => Self::Free,
            _ if multiplier > 0.0 && lower.is_finite() || !upper.is_finite() => Self::Lower,
            _ => Self::Upper,
        }
    }

    /// The bound that holds.
    pub fn bound(self, [lower, upper]: [f64; 2]) -> Option<f64> {
        match self {
            Self::Free => None,
            Self::Lower | Self::Both => Some(lower),
            Self::Upper => Some(upper),
        }
    }
}

/// The optimum, in the solvers' signs. The *entries* are the objective functions, then the constraints.
#[derive(Clone, Debug, Default)]
pub struct Optimum {
    pub x: Vec<f64>,
    /// `y`: the objective functions' weights, then the constraints' multipliers negated.
    pub weights: Vec<f64>,
    pub bound_multipliers: Vec<f64>,
    pub variables: Vec<Side>,
    pub constraints: Vec<Side>,
}

/// The problem at one value of the parameter.
#[derive(Clone, Debug, Default)]
pub struct Sample {
    pub x: Vec<f64>,
    pub bounds: Vec<[f64; 2]>,
    /// The constraints' bounds.
    pub ranges: Vec<[f64; 2]>,
    /// Each entry's value and gradient.
    pub values: Vec<f64>,
    pub gradients: Vec<Terms>,
    /// The relative errors of the values and of the gradients.
    pub errors: [f64; 2],
}

/// The problem at the optimum.
pub struct Centre {
    pub goal: Goal,
    pub optimum: Optimum,
    pub sample: Sample,
    /// The lower triangle of the Lagrangian's Hessian, and the relative error of its entries.
    pub hessian: Vec<Terms>,
    pub error: f64,
}

type Outcome<T> = Result<T, Error>;

/// The functions that are generic over the precision, so that they are compiled here and not in each user's crate.
pub struct Sampler<F: Real> {
    pub centre: fn(&dyn Problem<F>, &Solution<F>) -> Outcome<Centre>,
    pub beside: fn(&dyn Problem<F>, &Optimum) -> Outcome<Sample>,
}

static SINGLE: Sampler<f32> = Sampler { centre, beside };
static DOUBLE: Sampler<f64> = Sampler { centre, beside };

impl<F: Real> Sampler<F> {
    pub fn get() -> &'static Self {
        let both: [&'static dyn Any; 2] = [&SINGLE, &DOUBLE];
        both.into_iter()
            .find_map(|sampler| sampler.downcast_ref())
            .expect("`Real` is implemented for f32 and f64 alone")
    }
}

pub fn unavailable(cause: impl Into<String>) -> Error {
    Error::NoSensitivity { cause: cause.into() }
}

pub fn other_problem(cause: &'static str) -> Error {
    Error::OtherProblem { what: "solution", cause }
}

fn refusal(halt: Halt) -> Error {
    match halt.0 {
        Cause::Invalid(error) => *error,
        Cause::Failed(error) => unavailable(format!("a function failed: {error}")),
        _ => unavailable("a function asked to stop"),
    }
}

fn widened<F: Real>(values: &[F]) -> Vec<f64> {
    values.iter().map(|value| value.widen()).collect()
}

fn narrowed<F: Real>(values: &[f64]) -> Vec<F> {
    values.iter().map(|&value| F::of(value)).collect()
}

fn pairs<F: Real>(lower: &[F], upper: &[F]) -> Vec<[f64; 2]> {
    lower.iter().zip(upper).map(|(lower, upper)| [lower.widen(), upper.widen()]).collect()
}

fn centre<F: Real>(problem: &dyn Problem<F>, solution: &Solution<F>) -> Outcome<Centre> {
    let (description, counts) = (describe(problem, &solution.x)?, [solution.weights.len(), solution.multipliers.len()]);
    if counts != [description.objectives, description.constraints()]
        || solution.bound_multipliers.len() != solution.x.len()
    {
        return Err(other_problem("its numbers of functions and constraints are not this problem's"));
    }
    let signed = |values: &[F]| values.iter().map(|&v| (description.goal.sign::<F>() * v).widen()).collect::<Vec<_>>();
    let (multipliers, bound_multipliers) = (signed(&solution.multipliers), signed(&solution.bound_multipliers));
    let sides =
        |multipliers: &[f64], ranges| multipliers.iter().zip(ranges).map(|(&m, range)| Side::of(m, range)).collect();
    let optimum = Optimum {
        x: widened(&solution.x),
        weights: widened(&solution.weights).into_iter().chain(multipliers.iter().map(|m| -m)).collect(),
        variables: sides(&bound_multipliers, pairs(&description.lower, &description.upper)),
        constraints: sides(&multipliers, pairs(&description.row_lower, &description.row_upper)),
        bound_multipliers,
    };
    with_evaluator(problem, &description, |evaluator| {
        let sample = sample(evaluator, &placed(&description, &optimum))?;
        let (hessian, error) = if description.derivatives == Derivatives::Second {
            let weights = solution.weights.iter().copied().chain(narrowed(&multipliers)).collect::<Vec<_>>();
            (exact_hessian(evaluator, &narrowed(&sample.x), &weights)?, sample.errors[1])
        } else {
            (differenced_hessian(evaluator, &optimum, &sample)?, sample.errors[1].cbrt().powi(2))
        };
        Ok(Centre { goal: description.goal, optimum, sample, hessian, error })
    })
}

fn beside<F: Real>(problem: &dyn Problem<F>, optimum: &Optimum) -> Outcome<Sample> {
    let description = describe(problem, &narrowed(&optimum.x))?;
    if [description.objectives + description.constraints(), description.constraints()]
        != [optimum.weights.len(), optimum.constraints.len()]
    {
        return Err(other_problem("its numbers of functions and constraints are not this problem's"));
    }
    with_evaluator(problem, &description, |evaluator| sample(evaluator, &placed(&description, optimum)))
}

fn describe<F: Real>(problem: &dyn Problem<F>, x: &[F]) -> Outcome<Description<F>> {
    let (description, halt) = description_at(problem, x)?;
    halt.map_or(Ok(description), |halt| Err(refusal(halt)))
}

fn with_evaluator<F: Real, R>(
    problem: &dyn Problem<F>,
    description: &Description<F>,
    work: impl FnOnce(&mut Evaluator<'_, F>) -> R,
) -> R {
    let mut memory = Evaluations::default();
    memory.reset(description);
    memory.differences.is_central = true;
    let interrupt = &Interrupt::default();
    work(&mut Evaluator { problem, description, memory: &mut memory, max_evaluations: u64::MAX, interrupt })
}

/// The optimum's point, with each held variable on its bound in this description.
fn placed<F: Real>(description: &Description<F>, optimum: &Optimum) -> Vec<F> {
    let bounds = pairs(&description.lower, &description.upper);
    let entry =
        |j: usize| F::of(optimum.variables[j].bound(bounds[j]).filter(|b| b.is_finite()).unwrap_or(optimum.x[j]));
    let mut x: Vec<F> = (0..bounds.len()).map(entry).collect();
    description.clamp(&mut x);
    x
}

/// The length over which a variable is taken to act, for differences.
fn length<F: Real>(description: &Description<F>, j: usize, x: F) -> F {
    description.scales.get(j).copied().unwrap_or(if x.abs() < F::EPSILON.sqrt() { F::ONE } else { x.abs() })
}

fn sample<F: Real>(evaluator: &mut Evaluator<'_, F>, x: &[F]) -> Outcome<Sample> {
    let (description, mut point) = (evaluator.description, Point::default());
    let lengths: Vec<F> = (0..x.len()).map(|j| length(description, j, x[j])).collect();
    point.reset_sparse(description, x);
    if !(evaluator.evaluate(&mut point).map_err(refusal)?
        && evaluator.differentiate(&mut point, &lengths).map_err(refusal)?)
    {
        return Err(unavailable("a function or its gradient is not finite at the solution"));
    }
    let gradient = |e: usize| point.normal(description, e).nonzeros().map(|(j, a)| (j, a.widen())).collect();
    let error = description.noise.max(F::EPSILON).widen();
    Ok(Sample {
        x: widened(x),
        bounds: pairs(&description.lower, &description.upper),
        ranges: pairs(&description.row_lower, &description.row_upper),
        values: widened(&point.values),
        gradients: (0..point.values.len()).map(gradient).collect(),
        errors: [error, if description.derivatives == Derivatives::None { error.cbrt().powi(2) } else { error }],
    })
}

fn exact_hessian<F: Real>(evaluator: &mut Evaluator<'_, F>, x: &[F], multipliers: &[F]) -> Outcome<Vec<Terms>> {
    let mut hessian = SparseMatrix::default();
    if !evaluator.sparse_hessian(x, multipliers, &mut hessian).map_err(refusal)? {
        return Err(unavailable("the Hessian is not finite at the solution"));
    }
    Ok((0..x.len()).map(|i| hessian.row(i).nonzeros().map(|(j, entry)| (j, entry.widen())).collect()).collect())
}

/// Central differences of the Lagrangian's gradient by the free variables. Entries between held ones are never used.
fn differenced_hessian<F: Real>(
    evaluator: &mut Evaluator<'_, F>,
    optimum: &Optimum,
    centre: &Sample,
) -> Outcome<Vec<Terms>> {
    let (description, n) = (evaluator.description, centre.x.len());
    if n > MOST_DIFFERENCED {
        return Err(unavailable(format!(
            "above {MOST_DIFFERENCED} variables, the problem must give second derivatives"
        )));
    }
    let mut lower = vec![Terms::new(); n];
    let is_free = |j: usize| optimum.variables[j] == Side::Free;
    for j in (0..n).filter(|&j| is_free(j)) {
        let mut x = narrowed::<F>(&centre.x);
        let step = centre.errors[1].cbrt() * length(description, j, x[j]).widen();
        let mut beside = |step: f64| {
            x[j] = F::of((centre.x[j] + step).clamp(centre.bounds[j][0], centre.bounds[j][1]));
            sample(evaluator, &x).map(|sample| (sample.x[j], sample.lagrangian_gradient(&optimum.weights).0))
        };
        let (above, below) = (beside(step)?, beside(-step)?);
        for i in (0..n).filter(|&i| (i >= j || !is_free(i)) && above.1[i] != below.1[i]) {
            lower[i.max(j)].push((i.min(j), (above.1[i] - below.1[i]) / (above.0 - below.0)));
        }
    }
    lower.iter_mut().for_each(|row| row.sort_by_key(|term| term.0));
    Ok(lower)
}

impl Sample {
    /// `∇L`, and for each of its entries the sum of the sizes of its terms.
    pub fn lagrangian_gradient(&self, weights: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let (mut sums, mut sizes) = (vec![0.0; self.x.len()], vec![0.0; self.x.len()]);
        for (gradient, weight) in self.gradients.iter().zip(weights) {
            for &(j, entry) in gradient {
                sums[j] += weight * entry;
                sizes[j] += (weight * entry).abs();
            }
        }
        (sums, sizes)
    }

    /// About how large the terms are that make up an entry's value.
    pub fn size(&self, entry: usize) -> f64 {
        self.gradients[entry].iter().fold(self.values[entry].abs(), |sum, &(j, a)| sum + (a * self.x[j]).abs())
    }
}

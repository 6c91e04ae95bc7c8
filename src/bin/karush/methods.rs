//! The solvers, by the names that the command gives them.

use clap::ValueEnum;
use karush::formats::Specs;
use karush::qp::ReducedGradient;
use karush::{Method, Optimizer, Real, Solution, Status};

/// Work that can be done with any solver. A closure could not take each solver's own type.
pub trait Runner {
    type Output;

    fn run<M: Method>(self, solver: Optimizer<M>) -> Self::Output;
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
pub enum MethodName {
    /// Chosen from the model's size, sparsity and form
    #[default]
    Auto,
    /// Sequential quadratic programming: any smooth model
    Sqp,
    /// A primal-dual interior-point method: large sparse models of any kind
    InteriorPoint,
    /// A sum of squares, with bounds
    LevenbergMarquardt,
    /// Minimax, written as "minimise z subject to f(x) <= z", with linear constraints
    HaldMadsen,
    /// The same models, by a variable metric
    Luksan,
    /// A smooth objective with linear constraints; every iterate is feasible
    Tolmin,
    /// Convex quadratic programmes
    DualActiveSet,
    /// Quadratic programmes, convex or not
    Fletcher,
    /// Convex quadratic programmes, as complementarity problems
    Lemke,
    /// Large sparse models with linear constraints
    ReducedGradient,
}

impl MethodName {
    pub fn is_minimax(self) -> bool {
        matches!(self, Self::HaldMadsen | Self::Luksan)
    }

    /// Whether the method works on a quadratic's coefficients, and so cannot do without its Hessian.
    pub fn needs_hessian(self) -> bool {
        matches!(self, Self::DualActiveSet | Self::Fletcher | Self::Lemke)
    }

    pub fn run<R: Runner>(self, specs: &Specs, job: R) -> R::Output {
        match self {
            Self::Auto => job.run(karush::Auto::new()),
            Self::Sqp => job.run(karush::Sqp::new()),
            Self::InteriorPoint => job.run(karush::InteriorPoint::new()),
            Self::LevenbergMarquardt => job.run(karush::LevenbergMarquardt::new()),
            Self::HaldMadsen => job.run(karush::HaldMadsen::new()),
            Self::Luksan => job.run(karush::Luksan::new()),
            Self::Tolmin => job.run(karush::Tolmin::new()),
            Self::DualActiveSet => job.run(karush::qp::DualActiveSet::new()),
            Self::Fletcher => job.run(karush::qp::Fletcher::new()),
            Self::Lemke => job.run(karush::qp::Lemke::new()),
            Self::ReducedGradient => job.run(reduced_gradient(specs)),
        }
    }
}

/// Applies an option if it was given.
pub fn with<S, T>(solver: S, value: Option<T>, set: fn(S, T) -> S) -> S {
    if let Some(value) = value { set(solver, value) } else { solver }
}

/// The method of MINOS, with the options that SPECS files were made to give it.
fn reduced_gradient(specs: &Specs) -> ReducedGradient {
    let limit = specs.superbasics_limit.map(|limit| usize::try_from(limit).unwrap_or(usize::MAX));
    let solver = with(ReducedGradient::new(), limit, ReducedGradient::dense_limit);
    let solver = with(solver, specs.subspace_tolerance, ReducedGradient::subspace_tolerance);
    with(solver, specs.line_search_tolerance, ReducedGradient::line_search_tolerance)
}

/// What to try next, in the command's words.
pub fn advice<F: Real>(solution: &Solution<F>) -> Option<String> {
    let raise = |option| format!("Raise {option}. With --checkpoint FILE, a second run goes on where the first ended.");
    match solution.status {
        Status::IterationLimit => Some(raise("--max-iterations")),
        Status::EvaluationLimit => Some(raise("--max-evaluations")),
        Status::TimeLimit => Some(raise("--max-seconds")),
        Status::Stopped => Some("With --checkpoint FILE, a second run goes on where the first was stopped.".into()),
        _ => solution.advice().map(in_our_words),
    }
}

/// A message of the library, with its names for solvers turned into the command's.
pub fn in_our_words(message: &str) -> String {
    let translate = |word: &str| {
        let name = word.trim_end_matches(|c: char| !c.is_alphanumeric());
        let is_it = |method: &&MethodName| name.trim_start_matches("qp::") == format!("{method:?}");
        let ours = MethodName::value_variants().iter().find(is_it).and_then(ValueEnum::to_possible_value);
        ours.map_or(word.into(), |ours| format!("--method {}{}", ours.get_name(), &word[name.len()..]))
    };
    // What follows this is advice on the derive, which a file has no use for.
    let message = message.split(", or declare").next().unwrap_or(message);
    message.split(' ').map(translate).collect::<Vec<_>>().join(" ")
}

//! Small problems, and the two ways to run a solver on them.

use argmin::core::Executor;
use karush::{Derivatives, Description, Goal, Halt, Method, Optimizer, Problem, Real, Solution, State};

pub const START: [f64; 2] = [-1.25, 1.0];

/// Rosenbrock's valley with `x + y ≤ limit`, in which `x ≥ −2`. For a limit of 2 or more, the answer is (1, 1).
#[derive(Clone, Copy)]
pub struct Valley {
    pub steepness: f64,
    pub limit: f64,
    pub goal: Goal,
    /// The function fails beyond this `x`.
    pub edge: f64,
}

pub const VALLEY: Valley = Valley { steepness: 100.0, limit: 1.5, goal: Goal::Minimize, edge: f64::INFINITY };

impl Valley {
    fn terms<F: Real>(&self, x: &[F]) -> (F, F, F, F) {
        let sign = if self.goal == Goal::Maximize { -F::one() } else { F::one() };
        (sign, F::from(self.steepness).unwrap(), x[1] - x[0] * x[0], F::one() - x[0])
    }
}

impl<F: Real> Problem<F> for Valley {
    fn describe(&self, _: &[F], description: &mut Description<F>) -> Result<(), Halt> {
        description.goal(self.goal, 1).derivatives(Derivatives::First);
        description.bounds([-2.0.., f64::NEG_INFINITY..]).linear(&[F::one(); 2], ..=self.limit);
        Ok(())
    }

    fn values(&self, x: &[F], values: &mut [F]) -> Result<(), Halt> {
        if x[0] > F::from(self.edge).unwrap() {
            return Err(Halt::failed("over the edge\n\u{1b}[2J"));
        }
        let (sign, steepness, across, along) = self.terms(x);
        values[0] = sign * (steepness * across * across + along * along);
        Ok(())
    }

    fn gradients(&self, x: &[F], gradient: &mut [F]) -> Result<(), Halt> {
        let (sign, steepness, across, along) = self.terms(x);
        gradient[1] = (sign + sign) * steepness * across;
        gradient[0] = -(x[0] + x[0]) * gradient[1] - (sign + sign) * along;
        Ok(())
    }
}

pub fn executor<M: Method>(problem: Valley, solver: Optimizer<M>) -> Executor<Valley, Optimizer<M>, State> {
    Executor::new(problem, solver).configure(|state: State| state.param(START.to_vec()))
}

/// The results of `solve` and of argmin's executor.
pub fn both_ways<M: Method>(solver: impl Fn() -> Optimizer<M>) -> [Solution; 2] {
    [solver().solve(&VALLEY, &START).unwrap(), executor(VALLEY, solver()).run().unwrap().state.solution().clone()]
}

/// Every field to the last bit, since `Debug` prints floats exactly.
#[track_caller]
pub fn assert_same<F: Real>(a: &Solution<F>, b: &Solution<F>) {
    assert_eq!(format!("{a:?}"), format!("{b:?}"));
}

//! Objectives that are not quadratic.

use karush::qp::ReducedGradient;
use karush::{Constraint, Derivatives, Description, Error, Halt, Problem, Scalar, Solution, Status};

use crate::assert_near;

/// `Σ xⱼ (ln xⱼ − j/n)` on the simplex, which is NaN on its faces. The minimum is the Gibbs distribution.
#[derive(Problem)]
#[problem(minimize = free_energy, linear = total, bounds = ranges)]
struct Entropy(usize);

impl Entropy {
    fn free_energy<T: Scalar>(&self, x: &[T]) -> T {
        x.iter().zip(0..).map(|(&x, j)| x * (x.ln() - f64::from(j) / self.0 as f64)).sum()
    }
    fn total<T: Scalar>(&self, x: &[T]) -> [Constraint<T>; 1] {
        [x.iter().copied().sum::<T>().equals(self.0 as f64)]
    }
    fn ranges(&self) -> Vec<std::ops::RangeFrom<f64>> {
        vec![0.0..; self.0]
    }
    fn minimum(&self) -> Vec<f64> {
        let weights = (0..self.0).map(|j| (j as f64 / self.0 as f64).exp());
        let mean = weights.clone().sum::<f64>() / self.0 as f64;
        weights.map(|weight| weight / mean).collect()
    }
}

#[test]
fn entropy_is_least_at_the_gibbs_distribution() {
    // The larger problem has more superbasic variables than the dense estimate may.
    for (n, start) in [(8, 1.0), (8, 5.0), (8, 0.0), (60, 3.0), (2000, 1.0)] {
        let solution = ReducedGradient::new().solve(&Entropy(n), &vec![start; n]).unwrap();
        assert_eq!(solution.status, Status::Optimal, "{n} variables from {start}");
        assert_near(&solution.x, &Entropy(n).minimum(), 1e-4);
    }
    let single = ReducedGradient::new().solve(&Entropy(8), &[1.0_f32; 8]).unwrap();
    assert_eq!(single.status, Status::Optimal);
    assert_near(&single.x.iter().map(|&x| f64::from(x)).collect::<Vec<_>>(), &Entropy(8).minimum(), 1e-2);
}

/// A function with its gradient, which refuses to be evaluated outside its bounds.
struct Plain {
    function: fn(&[f64]) -> (f64, Vec<f64>),
    bounds: Vec<(f64, f64)>,
    rows: Vec<(Vec<f64>, f64, f64)>,
    derivatives: Derivatives,
}

impl Problem for Plain {
    fn describe(&self, _: &[f64], description: &mut Description) -> Result<(), Halt> {
        description.bounds(self.bounds.iter().map(|&(lower, upper)| lower..=upper)).derivatives(self.derivatives);
        self.rows.iter().for_each(|(row, lower, upper)| _ = description.linear(row, *lower..=*upper));
        Ok(())
    }
    fn values(&self, x: &[f64], values: &mut [f64]) -> Result<(), Halt> {
        assert!(x.iter().zip(&self.bounds).all(|(x, (lower, upper))| (lower..=upper).contains(&x)));
        values[0] = (self.function)(x).0;
        Ok(())
    }
    fn gradients(&self, x: &[f64], gradients: &mut [f64]) -> Result<(), Halt> {
        gradients.copy_from_slice(&(self.function)(x).1);
        Ok(())
    }
}

const INFINITY: f64 = f64::INFINITY;
const FREE: (f64, f64) = (-INFINITY, INFINITY);

fn solve(
    function: fn(&[f64]) -> (f64, Vec<f64>),
    bounds: &[(f64, f64)],
    rows: &[(Vec<f64>, f64, f64)],
    start: &[f64],
) -> Solution {
    let problem = Plain { function, bounds: bounds.to_vec(), rows: rows.to_vec(), derivatives: Derivatives::First };
    ReducedGradient::new().solve(&problem, start).unwrap()
}

#[track_caller]
fn assert_at(solution: &Solution, x: &[f64]) {
    assert_eq!(solution.status, Status::Optimal);
    assert_near(&solution.x, x, 1e-5);
}

#[test]
fn the_post_office_parcel_with_gradients_and_with_differences() {
    // Hock and Schittkowski's problem 37.
    let function = |x: &[f64]| (-x[0] * x[1] * x[2], vec![-x[1] * x[2], -x[0] * x[2], -x[0] * x[1]]);
    for (derivatives, dense_limit) in [(Derivatives::First, 9), (Derivatives::First, 0), (Derivatives::None, 9)] {
        let problem =
            Plain { function, bounds: vec![(0.0, 42.0); 3], rows: vec![(vec![1.0, 2.0, 2.0], 0.0, 72.0)], derivatives };
        let solver = ReducedGradient::new().dense_limit(dense_limit).line_search_tolerance(0.1).subspace_tolerance(0.9);
        let solution = solver.solve(&problem, &[10.0; 3]).unwrap();
        assert_at(&solution, &[24.0, 12.0, 12.0]);
        assert_near(&solution.multipliers, &[-144.0], 1e-5);
    }
}

#[test]
fn scales_do_not_matter() {
    assert_at(&solve(|x| (-1e8 * x[0], vec![-1e8]), &[(-1.0, 1.0)], &[], &[0.0]), &[1.0]);
    let tiny = |x: &[f64]| {
        (1e-8 * ((x[0] - 1.0).powi(2) + (x[1] - 2.0).powi(2)), vec![2e-8 * (x[0] - 1.0), 2e-8 * (x[1] - 2.0)])
    };
    assert_at(&solve(tiny, &[FREE; 2], &[(vec![1.0, 1.0], -INFINITY, 1.0)], &[0.0; 2]), &[0.0, 1.0]);
    let mixed = |x: &[f64]| {
        let (u, v) = (1e8 * x[0] - 1.0, 1e-8 * x[1] - 2.0);
        (u * u + v * v, vec![2e8 * u, 2e-8 * v])
    };
    assert_at(&solve(mixed, &[FREE; 2], &[(vec![1e8, 1e-8], -INFINITY, 1.0)], &[3e-8, 5e7]), &[0.0, 1e8]);
}

#[test]
fn values_and_slopes_that_are_not_finite() {
    let logarithms =
        |x: &[f64]| (100.0 * (x[0] + x[1]) - x[0].ln() - x[1].ln(), vec![100.0 - 1.0 / x[0], 100.0 - 1.0 / x[1]]);
    assert_at(&solve(logarithms, &[FREE; 2], &[(vec![1.0, -2.0], 0.0, 0.0)], &[1.0, 0.5]), &[2.0 / 150.0, 1.0 / 150.0]);
    let positive = [(0.0, INFINITY)];
    assert_at(&solve(|x| (x[0].sqrt(), vec![0.5 / x[0].sqrt()]), &positive, &[], &[1.0]), &[0.0]);
    assert_at(&solve(|x| (x[0] - 2.0 * x[0].sqrt(), vec![1.0 - 1.0 / x[0].sqrt()]), &positive, &[], &[0.0]), &[1.0]);
    assert_eq!(solve(|_| (f64::NAN, vec![0.0]), &positive, &[], &[1.0]).status, Status::NotFinite);
}

#[test]
fn other_endings() {
    let slope = |x: &[f64]| (-x[0] - x[1], vec![-1.0, -1.0]);
    assert_eq!(solve(slope, &[FREE; 2], &[(vec![1.0, -1.0], 0.0, 1.0)], &[0.0; 2]).status, Status::Unbounded);
    let infeasible = solve(slope, &[(0.0, 1.0); 2], &[(vec![1.0, 1.0], 3.0, 4.0)], &[0.0; 2]);
    assert_eq!((infeasible.status, infeasible.evaluations), (Status::Infeasible, 0));
    let dome = |x: &[f64]| (-x[0] * x[0] - x[1] * x[1], vec![-2.0 * x[0], -2.0 * x[1]]);
    assert_eq!(solve(dome, &[(0.0, 100.0); 2], &[(vec![1.0, 1.0], -INFINITY, 10.0)], &[2.0; 2]).objective, -100.0);
}

#[derive(Problem)]
#[problem(minimize = cost, subject_to = circle)]
struct Curved;

impl Curved {
    fn cost<T: Scalar>(&self, x: &[T]) -> T {
        x[0]
    }
    fn circle<T: Scalar>(&self, x: &[T]) -> [Constraint<T>; 1] {
        [(x[0] * x[0]).at_most(1.0)]
    }
}

#[test]
fn unsuitable_problems_and_options_are_errors() {
    assert!(ReducedGradient::new().solve(&Curved, &[0.0]).unwrap_err().to_string().contains("use Sqp"));
    for solver in
        [ReducedGradient::new().subspace_tolerance(0.0), ReducedGradient::new().line_search_tolerance(f64::NAN)]
    {
        assert!(matches!(solver.solve(&Entropy(2), &[1.0; 2]), Err(Error::Option { .. })));
    }
}

#[test]
fn a_corner_where_the_gradient_vanishes_is_left() {
    // Hock and Schittkowski's problem 41. At (0, 0, 1, 2) only a move of three variables at once leads down.
    let problem = karush::ProblemBuilder::minimize(|x: &[f64]| 2.0 - x[0] * x[1] * x[2])
        .gradient(|x, gradient| gradient[..3].copy_from_slice(&[-x[1] * x[2], -x[0] * x[2], -x[0] * x[1]]))
        .linear(&[1.0, 2.0, 2.0, -1.0], 0.0..=0.0)
        .bounds([0.0..=1.0, 0.0..=1.0, 0.0..=1.0, 0.0..=2.0]);
    for start in [[2.0; 4], [0.0, 0.0, 1.0, 2.0]] {
        let solution = ReducedGradient::new().solve(&problem, &start).unwrap();
        assert_eq!(solution.status, Status::Optimal);
        assert!((solution.objective - 52.0 / 27.0).abs() < 1e-7, "{solution}");
    }
}

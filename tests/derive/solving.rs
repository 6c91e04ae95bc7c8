//! Traced and listed derivatives in a sparse solver, against a dense solver with the tape.

use karush::{Constraint, Error, InteriorPoint, Problem, ProblemBuilder, Scalar, Solution, Sqp, Status};

use crate::support::assert_close;

const N: usize = 60;

/// A variable that passes 1 begins to feel another, so the patterns change as the solve goes on.
#[derive(Problem)]
#[problem(maximize = gain, subject_to = limits)]
struct Thresholds {
    target: f64,
}

impl Thresholds {
    fn excess<T: Scalar>(x: &[T], j: usize, other: usize) -> T {
        if x[j] > 1.0 { (x[j] - 1.0).powi(3) * (1.0 + 0.1 * x[(j + other) % N].powi(2)) } else { T::zero() }
    }
    fn gain<T: Scalar>(&self, x: &[T]) -> T {
        let cost = |j: usize| (x[j] - self.target * (j as f64).sin()).cosh() + Self::excess(x, j, 7);
        -(0..N).map(cost).sum::<T>()
    }
    fn limits<T: Scalar>(&self, x: &[T]) -> impl Iterator<Item = Constraint<T>> {
        (0..N).step_by(3).map(|j| (x[j] * x[j] + Self::excess(x, j, 11)).at_most(1.5))
    }
}

fn start() -> Vec<f64> {
    (0..N).map(|j| if j % 4 == 0 { 1.1 } else { 0.0 }).collect()
}

#[track_caller]
fn assert_same_optimum(found: &Solution, expected: &Solution) {
    assert_eq!((found.status, expected.status), (Status::Optimal, Status::Optimal));
    assert_close(&found.x, &expected.x, 1e-6, "the optimum");
    assert_close(&found.multipliers, &expected.multipliers, 1e-5, "the multipliers");
}

#[test]
fn branches_and_data_may_change() {
    let (mut workspace, mut problem) = (InteriorPoint::new().workspace(), Thresholds { target: 0.0 });
    for target in [2.0, 0.5, -3.0] {
        problem.target = target;
        assert_same_optimum(
            workspace.solve(&problem, &start()).unwrap(),
            &Sqp::new().solve(&problem, &start()).unwrap(),
        );
    }
}

#[cfg(feature = "checkpoint")]
#[test]
fn a_run_whose_patterns_have_widened_resumes_exactly() {
    let (folder, problem) = (tempfile::tempdir().unwrap(), Thresholds { target: 2.0 });
    let solve = |limit| {
        let file = InteriorPoint::new().max_iterations(limit).checkpoint(folder.path().join("run"));
        file.solve(&problem, &start()).unwrap()
    };
    let whole = InteriorPoint::new().solve(&problem, &start()).unwrap();
    assert!(whole.iterations > 3);
    (0..whole.iterations).for_each(|limit| assert_eq!(solve(limit).status, Status::IterationLimit));
    let resumed = solve(1000);
    assert_eq!((resumed.x, resumed.multipliers, resumed.iterations), (whole.x, whole.multipliers, whole.iterations));
}

#[test]
fn a_number_that_is_used_on_another_thread_is_an_error() {
    #[derive(Problem)]
    #[problem(minimize = cost)]
    struct Threaded;

    impl Threaded {
        fn cost<T: nalgebra::RealField + Copy>(&self, x: &[T]) -> T {
            let sum = || x.iter().fold(T::zero(), |sum, &v| sum + v * v);
            std::thread::scope(|scope| scope.spawn(sum).join().unwrap())
        }
    }

    assert_eq!(InteriorPoint::new().solve(&Threaded, &start()).unwrap_err(), Error::StrayNumber);
}

#[test]
fn patterns_alone_serve_a_problem_too_large_to_be_dense() {
    let n = 12_000;
    let squares = |x: &[f64], values: &mut [f64]| {
        values.iter_mut().zip(x.chunks(2)).for_each(|(value, pair)| *value = pair[0] * pair[0] + pair[1] * pair[1]);
    };
    let problem = ProblemBuilder::maximize(|x: &[f64]| x.iter().sum::<f64>())
        .gradient(|_, gradient| gradient.fill(1.0))
        .subject_to_all(squares, vec![..=2.0; n / 2])
        .jacobian_pattern((0..n).map(|j| (j / 2, j)));
    let solution = InteriorPoint::new().solve(&problem, &vec![0.5; n]).unwrap();
    assert_eq!(solution.status, Status::Optimal);
    assert_close(&solution.x, &vec![1.0; n], 1e-5, "the optimum");
    assert!(solution.evaluations < 2000, "{}", solution.evaluations);
}

#[test]
fn sparse_residuals_serve_a_fit_too_large_to_be_dense() {
    let n = 20_000;
    // Each variable is measured through its cube, and so is each sum of two neighbours.
    let residuals = |x: &[f64], values: &mut [f64]| {
        (0..n).for_each(|j| (values[j], values[n + j]) = (x[j].powi(3) - 8.0, x[j] + x[(j + 1) % n] - 4.0));
    };
    let pattern = (0..n).flat_map(|j| [(j, j), (n + j, j), (n + j, (j + 1) % n)]);
    let problem = ProblemBuilder::least_squares(2 * n, residuals).sparse_jacobian(pattern, |x, entries| {
        entries.chunks_mut(3).zip(x).for_each(|(own, v)| own.copy_from_slice(&[3.0 * v * v, 1.0, 1.0]));
    });
    let solution = karush::LevenbergMarquardt::new().solve(&problem, &vec![1.0; n]).unwrap();
    assert_eq!(solution.status, Status::Optimal);
    assert_close(&solution.x, &vec![2.0; n], 1e-8, "the fit");
}

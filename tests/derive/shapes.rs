//! Jacobians and Hessians of every shape, which between them reach each way of sweeping the tape.

use karush::{Problem, Scalar};

use crate::support::{assert_close, assert_derivatives, gradients, hessian, problem, values};

/// Random operations, each on a recent result and an arbitrary one, and a random choice of them as functions.
#[derive(Problem)]
#[problem(minimax = run)]
struct Program {
    seed: u64,
    operations: usize,
    functions: usize,
    /// How far back the second argument may lie; beyond that it is a variable.
    reach: usize,
}

impl Program {
    fn run<T: Scalar>(&self, x: &[T]) -> Vec<T> {
        let (mut random, mut known) = (fastrand::Rng::with_seed(self.seed), x.to_vec());
        known.push(T::constant(0.5));
        for _ in 0..self.operations {
            let a = known[known.len() - 1 - random.usize(..2)];
            let back = known.len().checked_sub(1 + random.usize(..self.reach));
            let b = known[back.filter(|_| random.bool()).unwrap_or(random.usize(..x.len()))];
            known.push(match random.u8(..8) {
                0 => 0.6 * a + 0.4 * b,
                1 => (a - b) * 0.5,
                2 => a * b.cos(),
                3 => (a + b).sin(),
                4 => a / (2.0 + b * b),
                5 => b * b.tanh(),
                6 => 0.0 * a + b,
                _ => x[random.usize(..x.len())] * 0.9,
            });
        }
        (0..self.functions).map(|_| known[random.usize(..known.len())]).collect()
    }
}

fn point(random: &mut fastrand::Rng, n: usize) -> Vec<f64> {
    (0..n).map(|_| f64::from(random.f32() - 0.5)).collect()
}

#[test]
fn random_programs_agree_with_differences() {
    let mut random = fastrand::Rng::with_seed(3);
    for seed in 0..240 {
        let n = [1, 3, 4, 5, 8, 9, 16, 17, 32, 33, 50, 70][seed as usize % 12];
        let (operations, functions) = (random.usize(1..400), random.usize(1..40));
        let program = Program { seed, operations, functions, reach: [2, 10, 400][random.usize(..3)] };
        let mut weights = point(&mut random, functions);
        weights.iter_mut().skip(1).step_by(3).for_each(|weight| *weight = 0.0);
        assert_derivatives(&program, &point(&mut random, n), &weights, &format!("seed {seed}"));
    }
}

problem!(
    Pendulum,
    |x| x.iter().map(|&u| u * u).sum(),
    subject_to = x.iter().scan((T::one(), T::zero()), |(angle, rate), &torque| {
        *rate += 0.05 * (torque - angle.sin());
        *angle += 0.05 * *rate;
        Some(angle.at_most(1.0))
    })
);

#[test]
fn functions_that_share_a_simulation() {
    let mut random = fastrand::Rng::with_seed(4);
    for n in [12, 60] {
        assert_derivatives(&Pendulum, &point(&mut random, n), &point(&mut random, n + 1), "the pendulum");
    }
}

#[test]
fn few_functions_that_share_many_variables() {
    problem!(
        Moments,
        |x| x[0],
        subject_to = {
            let states: Vec<T> = x.windows(2).map(|w| (w[0] * w[1]).sin()).collect();
            (0..6).map(move |k| states.iter().map(|s| (*s + f64::from(k)).cos()).sum::<T>().at_most(0.0))
        }
    );
    let mut random = fastrand::Rng::with_seed(5);
    assert_derivatives(&Moments, &point(&mut random, 200), &point(&mut random, 7), "the moments");
}

/// The logarithm of a sum of exponentials of dense linear functions.
#[derive(Problem)]
#[problem(minimize = cost)]
struct Softmax(Vec<Vec<f64>>);

impl Softmax {
    fn cost<T: Scalar>(&self, x: &[T]) -> T {
        self.0.iter().map(|row| row.iter().zip(x).map(|(a, v)| a * v).sum::<T>().exp()).sum::<T>().ln()
    }
}

#[test]
fn dense_outer_products() {
    let mut random = fastrand::Rng::with_seed(6);
    for rows in [2, 20, 300] {
        let problem = Softmax((0..rows).map(|_| point(&mut random, 40)).collect());
        assert_derivatives(&problem, &point(&mut random, 40), &[2.0], "softmax");
    }
}

#[test]
fn a_hessian_too_large_for_one_block_of_columns() {
    // Each of the many states has a dense gradient.
    problem!(Long, |x| (0..25_000).fold(x.iter().sum(), |state: T, k| state + 1e-4 * (state + x[k % x.len()]).sin()));
    let mut random = fastrand::Rng::with_seed(7);
    let (x, direction) = (point(&mut random, 200), point(&mut random, 200));
    let along = |step: f64| {
        let beside: Vec<_> = x.iter().zip(&direction).map(|(x, d)| x + step * d).collect();
        gradients::<f64>(&Long, &beside, 1)
    };
    let expected: Vec<_> = along(1e-5).iter().zip(along(-1e-5)).map(|(a, b)| (a - b) / 2e-5).collect();
    let matrix = hessian::<f64>(&Long, &x, &[1.0]);
    let found: Vec<_> = matrix.chunks(200).map(|row| row.iter().zip(&direction).map(|(h, d)| h * d).sum()).collect();
    assert_close(&found, &expected, 1e-6, "the Hessian times a vector");
}

#[test]
fn an_infinite_slope_among_many_variables_stays_in_its_place() {
    problem!(Roots, |x| x.iter().map(|v| v.sqrt()).sum::<T>() + x[0] * x[1].sqrt());
    let mut x = vec![0.25; 50];
    x[..2].fill(0.0);
    let mut expected = vec![1.0; 50];
    expected[..2].fill(f64::INFINITY);
    assert_eq!(gradients::<f64>(&Roots, &x, 1), expected);
    let matrix = hessian::<f64>(&Roots, &x, &[1.0]);
    assert!((2..50).all(|i| (0..50).all(|j| matrix[i * 50 + j] == if i == j { -2.0 } else { 0.0 })));
}

#[test]
fn branches_follow_the_point() {
    problem!(Pieces, |x| x.iter().map(|&v| if v < 0.0 { v * v } else { 3.0 * v }).sum());
    for (v, value, slope) in [(-2.0, 80.0, -4.0), (1.0, 60.0, 3.0), (-1.0, 20.0, -2.0)] {
        assert_eq!(values::<f64>(&Pieces, &[v; 20], 1), [value]);
        assert_eq!(gradients::<f64>(&Pieces, &[v; 20], 1), [slope; 20]);
    }
}

#[test]
fn a_longer_branch_makes_the_tape_grow() {
    problem!(Repeats, |x| (0..x[0].value() as usize).map(|k| x[1 + k % 10] * x[11]).sum());
    for count in [10.0, 1000.0, 20.0, 50_000.0] {
        let mut x = [1.0; 12];
        x[0] = count;
        let mut expected = [count / 10.0; 12];
        (expected[0], expected[11]) = (0.0, count);
        assert_eq!(gradients::<f64>(&Repeats, &x, 1), expected);
        assert_eq!(hessian::<f64>(&Repeats, &x, &[1.0])[11 * 12 + 1], count / 10.0);
    }
}

#[test]
fn linear_rows_that_are_dense_or_sparse_or_share_their_terms() {
    problem!(
        Sums,
        |x| x.iter().map(|&v| v * v).sum(),
        linear = x
            .iter()
            .scan(T::zero(), |sum, &v| {
                *sum += v;
                Some(*sum)
            })
            .zip(1..)
            .map(|(sum, count)| (2.0 * sum - 1.0).equals(f64::from(2 * count - 1)))
    );
    for n in [3, 20, 100] {
        let solution = karush::solve(&Sums, &vec![0.0; n]).unwrap();
        assert_close(&solution.x, &vec![1.0; n], 1e-8, "the only feasible point");
    }
}

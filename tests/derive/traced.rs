//! Traced derivatives against those of the tape, and their patterns against counts made by hand.

use karush::{Constraint, Problem, Scalar};

use crate::support::{Replay, assert_close, assert_derivatives, gradients, hessian, problem};

fn point(n: usize, seed: u64) -> Vec<f64> {
    let mut random = fastrand::Rng::with_seed(seed);
    (0..n).map(|_| f64::from(random.f32()) - 0.5).collect()
}

/// One trace serves all the points, as in a solve.
#[track_caller]
fn assert_matches_tape(
    problem: &(impl Problem<f64> + Problem<f32>),
    points: &[Vec<f64>],
    functions: usize,
    what: &str,
) {
    let weights = point(functions, 99);
    let (mut double, mut single) = (Replay::<f64>::new(problem, functions), Replay::<f32>::new(problem, functions));
    for x in points {
        let (first, second) = (gradients::<f64>(problem, x, functions), hessian::<f64>(problem, x, &weights));
        assert_close(&double.gradients(x), &first, 1e-12, what);
        assert_close(&double.hessian(x, &weights), &second, 1e-12, what);
        assert_close(&single.hessian(x, &weights), &second, 1e-3, what);
        assert_close(&single.gradients(x), &first, 1e-3, what);
    }
}

/// Functions made of random operations on earlier results, which are much shared or little as `reach` is long or short.
#[derive(Problem)]
#[problem(minimax = functions)]
struct Random {
    seed: u64,
    operations: usize,
    reach: usize,
    count: usize,
}

impl Random {
    fn functions<T: Scalar>(&self, x: &[T]) -> Vec<T> {
        let (mut random, mut results) = (fastrand::Rng::with_seed(self.seed), x.to_vec());
        for _ in 0..self.operations {
            let (choice, c) = (random.u8(..14), f64::from(random.i8(-4..=4)) / 4.0);
            let mut pick = || match random.u8(..4) {
                0 => x[random.usize(..x.len())],
                _ => results[results.len() - 1 - random.usize(..self.reach.min(results.len()))],
            };
            let (a, b) = (pick(), pick());
            let result = match choice {
                0 | 1 => 0.6 * a + 0.4 * b,
                2 => (a - b) / 2.0 + c,
                3 | 4 => (a * b).tanh(),
                5 => a / (2.0 + b * b),
                6 => (c * a).sin(),
                7 => (b - a).cos() * c,
                8 => (1.5 + a.sin()).powf(b.cos()) - 1.0,
                9 => a.atan().powi(3) / 4.0,
                10 => a.hypot(b.cos() + 2.0).ln(),
                11 => (0..40).map(|_| pick()).sum::<T>() / 40.0,
                12 => a.atan2(2.0 + b.sin()),
                _ => (1.0 + a * a).recip().sqrt(),
            };
            results.push(result);
        }
        (0..self.count).map(|_| results[results.len() - 1 - random.usize(..self.operations)]).collect()
    }
}

#[test]
fn random_expressions_agree_with_the_tape() {
    for seed in 0..240 {
        let mut random = fastrand::Rng::with_seed(seed);
        let (n, operations) = ([2, 7, 50][random.usize(..3)], [10, 100, 1500][random.usize(..3)]);
        let problem = Random { seed, operations, reach: 1 << random.u8(..9), count: random.usize(1..40) };
        assert_matches_tape(&problem, &[point(n, seed), point(n, seed + 1)], problem.count, &format!("seed {seed}"));
    }
}

#[test]
fn the_tape_itself_agrees_with_differences_on_random_expressions() {
    for seed in 0..20 {
        let problem = Random { seed, operations: 60, reach: 8, count: 3 };
        assert_derivatives(&problem, &point(12, seed), &[1.0, -0.5, 0.3], &format!("seed {seed}"));
    }
}

/// A pendulum by multiple shooting. A stage has an angle, a speed and a torque, and the last variable is the step.
#[derive(Problem)]
#[problem(minimize = effort, subject_to = motion)]
struct Pendulum;

fn runge_kutta<T: Scalar>(state: [T; 2], torque: T, h: T) -> [T; 2] {
    let rate = |[angle, speed]: [T; 2]| [speed, torque - angle.sin() - 0.1 * speed * speed.abs()];
    let ahead = |rate: [T; 2], part: f64| [0, 1].map(|k| state[k] + part * h * rate[k]);
    let first = rate(state);
    let second = rate(ahead(first, 0.5));
    let third = rate(ahead(second, 0.5));
    let fourth = rate(ahead(third, 1.0));
    ahead([0, 1].map(|k| first[k] + 2.0 * (second[k] + third[k]) + fourth[k]), 1.0 / 6.0)
}

impl Pendulum {
    fn effort<T: Scalar>(&self, x: &[T]) -> T {
        x.chunks_exact(3).map(|stage| stage[2] * stage[2]).sum::<T>() * x[x.len() - 1]
    }
    fn motion<T: Scalar>(&self, x: &[T]) -> impl Iterator<Item = Constraint<T>> {
        x.windows(6).step_by(3).flat_map(|pair| {
            let next = runge_kutta([pair[0], pair[1]], pair[2], x[x.len() - 1]);
            [next[0].equals(pair[3]), next[1].equals(pair[4])]
        })
    }
}

// The same pendulum by single shooting: the variables are the torques, and the state is rolled forward.
problem!(
    Shooting,
    |x| states(x).map(|state| state[0] * state[0]).sum(),
    subject_to = states(x).last().unwrap().map(|end| end.equals(1.0))
);

fn states<T: Scalar>(torques: &[T]) -> impl Iterator<Item = [T; 2]> {
    torques.iter().scan([T::zero(); 2], |state, &torque| {
        *state = runge_kutta(*state, torque, T::constant(0.05));
        Some(*state)
    })
}

/// Three parameters drive a long simulation, which is constrained at every step.
#[derive(Problem)]
#[problem(minimax = path)]
struct Simulation(usize);

impl Simulation {
    fn path<T: Scalar>(&self, x: &[T]) -> impl Iterator<Item = T> {
        (0..self.0).scan([x[0], x[1]], |state, _| {
            *state = runge_kutta(*state, x[2], T::constant(0.01));
            Some(state[0])
        })
    }
}

problem!(SquaredSum, |x| x.iter().sum::<T>().powi(2) + x.iter().map(|&v| v.sin() + 1.5).product::<T>().ln());

#[test]
fn the_usual_large_structures_agree_with_the_tape() {
    let points = |n| [point(n, 1), point(n, 2)];
    assert_matches_tape(&Pendulum, &points(3 * 70 + 1), 1 + 2 * 69, "multiple shooting");
    assert_matches_tape(&Shooting, &points(90), 3, "single shooting");
    assert_matches_tape(&Simulation(300), &points(3), 300, "a simulation");
    assert_matches_tape(&SquaredSum, &points(100), 1, "a squared sum");
}

/// Work that is quadratic in these sizes would not end, or not fit in memory.
#[test]
fn patterns_are_exact_and_found_in_linear_time() {
    let stages = 20_000;
    let mut replay = Replay::<f64>::new(&Pendulum, 1 + 2 * (stages - 1));
    let x = point(3 * stages + 1, 1);
    assert_eq!(replay.jacobian_entries(&x), stages + 1 + 2 * 5 * (stages - 1));
    // Each step is a full triangle in its stage and h; h has one diagonal entry; the last torque has two entries.
    assert_eq!(replay.hessian_entries(&x), Some(9 * (stages - 1) + 1 + 2));

    let mut replay = Replay::<f64>::new(&Simulation(20_000), 20_000);
    assert_eq!((replay.jacobian_entries(&x[..3]), replay.hessian_entries(&x[..3])), (3 * 20_000, Some(6)));

    // These have dense Hessians, but their gradients are cheap.
    assert_eq!(Replay::<f64>::new(&Shooting, 3).jacobian_entries(&x[..20_000]), 3 * 20_000);
    assert_eq!(Replay::<f64>::new(&SquaredSum, 1).jacobian_entries(&x), x.len());
    problem!(Square, |x| x.iter().sum::<T>().powi(2));
    assert_eq!(Replay::<f64>::new(&Square, 1).hessian_entries(&x), None);
}

#[test]
fn a_slope_that_happens_to_be_zero_keeps_its_place() {
    problem!(Vanishing, |x| x[0] * x[1].powi(3) + x[2].max(T::one()));
    let mut replay = Replay::<f64>::new(&Vanishing, 1);
    assert_eq!((replay.jacobian_entries(&[0.0; 4]), replay.hessian_entries(&[0.0; 4])), (3, Some(2)));
    assert_eq!(replay.gradients(&[2.0, 1.0, 3.0, 0.0]), [1.0, 6.0, 1.0, 0.0]);
}

problem!(Branching, |x| {
    const TABLE: [f64; 4] = [0.3, -1.0, 2.0, 0.7];
    let branches = x.windows(3).map(|v| if v[0] > v[1] { v[0] * v[2] } else { (v[1] + v[2]).exp() });
    let position = 3.0 * (x[0] + 0.5);
    let cell = position.floor().value() as usize;
    let looked_up = TABLE[cell] + position.fract() * (TABLE[cell + 1] - TABLE[cell]);
    let signs = if x[1].is_sign_negative() { x[2].signum() * x[3] } else { x[2].copysign(x[3]) * x[1] };
    branches.sum::<T>() + looked_up * x[4] + signs + (x[5] % (0.15 + x[6] * x[6])).powi(2)
});

problem!(Frozen, |x| x[0].value() * x[1] * x[1]);

#[test]
fn branches_and_values_are_guarded() {
    let points: Vec<_> =
        (0..40).flat_map(|seed| [point(7, seed), point(7, seed).iter().map(|v| 0.99 * v).collect()]).collect();
    assert_matches_tape(&Branching, &points, 1, "branches");
    assert_matches_tape(&Frozen, &points, 1, "a value");
}

#[test]
fn derivatives_do_not_depend_on_earlier_traces() {
    let mut travelled = Replay::<f64>::new(&Branching, 1);
    for seed in 0..40 {
        let x: Vec<_> = point(7, seed / 4).iter().map(|v| v * (1.0 - 0.01 * seed as f64)).collect();
        let mut fresh = Replay::<f64>::new(&Branching, 1);
        assert_eq!(travelled.gradients(&x), fresh.gradients(&x));
        assert_eq!(travelled.hessian(&x, &[0.7]), fresh.hessian(&x, &[0.7]));
    }
}

#[test]
fn a_difference_is_taken_before_it_is_scaled() {
    problem!(Offset, |x| (0.1 * (x[0] - 1.7e9) + x[1..].iter().sum::<T>()).powi(2));
    let mut x = vec![0.0; 100];
    x[0] = 1.7e9 + 0.125;
    assert_close(&Replay::<f64>::new(&Offset, 1).gradients(&x)[1..2], &[0.025], 1e-16, "the slope");

    problem!(Huge, |x| (1e-20 * x[0]).powi(2) * x[1]);
    assert_close(&Replay::<f32>::new(&Huge, 1).gradients(&[3e20, 1.0])[1..], &[9.0], 1e-6, "the slope in f32");
}

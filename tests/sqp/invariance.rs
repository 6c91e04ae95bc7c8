//! Rescaling a function, changing the variables' units and origins, reordering the variables or repeating a constraint changes no answer.

use std::ops::{Add, Mul};

use karush::prelude::*;

use crate::{assert_near, solutions};

/// A strictly convex objective in an intersection of balls and a plane, so that the answer is unique.
#[derive(Clone, Debug, Problem)]
#[problem(minimize = cost, subject_to = balls, linear = plane, bounds = ranges)]
struct Random {
    target: Vec<f64>,
    /// Centre, squared radius and factor.
    balls: Vec<(Vec<f64>, f64, f64)>,
    normal: Vec<f64>,
    objective_factor: f64,
    plane_factor: f64,
    /// Where each of the original variables is.
    places: Vec<usize>,
    /// The unit and the origin in which the solver sees each of them.
    frames: Vec<(f64, f64)>,
}

impl Random {
    /// The origin is strictly inside every ball, unless the last is moved out of reach.
    fn new(random: &mut fastrand::Rng, is_feasible: bool) -> Self {
        let (n, m) = (random.usize(2..8), random.usize(0..4));
        let mut point = |size: f64| (0..n).map(|_| size * (2.0 * random.f64() - 1.0)).collect::<Vec<_>>();
        let ball = |centre: Vec<f64>| (centre.clone(), centre.iter().map(|c| c * c).sum::<f64>() + 0.5, 1.0);
        let mut balls: Vec<_> = (0..m).map(|_| ball(point(1.0))).collect();
        if !is_feasible {
            balls.push((vec![3.0; n], 0.5, 1.0));
        }
        Self {
            target: point(3.0),
            balls,
            normal: point(1.0),
            objective_factor: 1.0,
            plane_factor: 1.0,
            places: (0..n).collect(),
            frames: vec![(1.0, 0.0); n],
        }
    }

    fn original<T: Copy + Mul<f64, Output = T> + Add<f64, Output = T>>(&self, x: &[T]) -> Vec<T> {
        self.places.iter().zip(&self.frames).map(|(&place, &(unit, origin))| x[place] * unit + origin).collect()
    }

    /// The reverse of `original`.
    fn restated(&self, original: &[f64]) -> Vec<f64> {
        let mut x = original.to_vec();
        for ((&place, &(unit, origin)), value) in self.places.iter().zip(&self.frames).zip(original) {
            x[place] = (value - origin) / unit;
        }
        x
    }

    fn cost<T: Scalar>(&self, x: &[T]) -> T {
        let x = self.original(x);
        let squares: T = x.iter().zip(&self.target).map(|(&x, &t)| (x - t).powi(2) + 0.1 * (x - t).powi(4)).sum();
        self.objective_factor * (squares + (0.3 * (x[0] - x[1])).exp())
    }

    fn balls<T: Scalar>(&self, x: &[T]) -> Vec<Constraint<T>> {
        let x = self.original(x);
        let distance = |centre: &[f64]| x.iter().zip(centre).map(|(&x, &c)| (x - c).powi(2)).sum::<T>();
        self.balls
            .iter()
            .map(|(centre, radius, factor)| (*factor * (distance(centre) - *radius)).at_most(0.0))
            .collect()
    }

    fn plane<T: Scalar>(&self, x: &[T]) -> [Constraint<T>; 1] {
        [(self.plane_factor * self.original(x).iter().zip(&self.normal).map(|(&x, &a)| a * x).sum::<T>()).equals(0.0)]
    }

    fn ranges(&self) -> Vec<std::ops::RangeInclusive<f64>> {
        let [lower, upper] = [-1.5, 1.5].map(|end| self.restated(&vec![end; self.places.len()]));
        lower.into_iter().zip(upper).map(|(lower, upper)| lower..=upper).collect()
    }

    fn variants(&self, random: &mut fastrand::Rng) -> Vec<Self> {
        let mut variants = Vec::new();
        for factor in [1e-8, 1e8] {
            variants.push(Self { objective_factor: factor, ..self.clone() });
            variants.push(Self { plane_factor: factor, ..self.clone() });
            for k in 0..self.balls.len() {
                variants.push(self.clone());
                variants.last_mut().unwrap().balls[k].2 = factor;
            }
        }
        for orders in [6.0, 20.0] {
            let mut power = |orders: f64| 10_f64.powf(orders * (2.0 * random.f64() - 1.0));
            let mut reframed = Self { objective_factor: power(orders), plane_factor: power(orders), ..self.clone() };
            reframed.balls.iter_mut().for_each(|ball| ball.2 = power(orders));
            reframed.frames.iter_mut().for_each(|frame| frame.0 = power(orders));
            reframed.frames[0].1 = (1e3 * power(3.0)).round();
            variants.push(reframed);
        }
        let mut shuffled = self.clone();
        random.shuffle(&mut shuffled.places);
        variants.push(shuffled);
        variants.push(Self { balls: [self.balls.clone(), self.balls.clone()].concat(), ..self.clone() });
        variants
    }
}

fn for_each_variant(seed: u64, count: usize, is_feasible: bool, check: impl Fn(&Solution, &Random, &Solution)) {
    let mut random = fastrand::Rng::with_seed(seed);
    for _ in 0..count {
        let problem = Random::new(&mut random, is_feasible);
        let start: Vec<f64> = problem.places.iter().map(|_| 4.0 * random.f64() - 2.0).collect();
        let reference = karush::solve(&problem, &start).unwrap();
        for variant in problem.variants(&mut random) {
            let moved = variant.restated(&start);
            solutions(&variant, &moved).iter().for_each(|solution| check(&reference, &variant, solution));
        }
    }
}

#[test]
fn the_optimum_is_the_same() {
    for_each_variant(1, 150, true, |reference, variant, solution| {
        assert_eq!((reference.status, solution.status), (Status::Optimal, Status::Optimal), "{variant:?}\n{solution}");
        assert_near(&variant.original(&solution.x), &reference.x, 1e-5);
        assert_near(&[solution.objective / variant.objective_factor], &[reference.objective], 1e-6);
    });
}

#[test]
fn infeasibility_is_the_same() {
    for_each_variant(2, 15, false, |reference, variant, solution| {
        assert_eq!(
            (reference.status, solution.status),
            (Status::Infeasible, Status::Infeasible),
            "{variant:?}\n{solution}"
        );
    });
}

#[test]
fn single_precision_agrees_with_double() {
    let mut random = fastrand::Rng::with_seed(3);
    for _ in 0..200 {
        let problem = Random::new(&mut random, true);
        let n = problem.places.len();
        let reference = karush::solve(&problem, &vec![1.0; n]).unwrap();
        for solution in solutions(&problem, &vec![1.0_f32; n]) {
            assert_eq!(solution.status, Status::Optimal, "{problem:?}\n{solution}");
            assert_near(&[solution.objective.into()], &[reference.objective], 1e-3);
        }
    }
}

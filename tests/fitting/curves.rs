//! One problem type for most of the tests, so that its derivatives are compiled once.

use std::ops::RangeInclusive;

use karush::{Loss, Problem, Real, Scalar, Solution, Status};

pub const FREE: RangeInclusive<f64> = f64::NEG_INFINITY..=f64::INFINITY;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shape {
    /// `Σ pⱼ tʲ`.
    Polynomial,
    /// `p₀ exp(−p₁ (t − origin))`, and a constant if there is a third parameter.
    Decay(f64),
    /// `p₀ exp(−(t − p₁)² / 2p₂²)`.
    Peak,
    /// `p₀ t / (p₁ + t)`.
    Saturation,
    /// `p₀ exp(p₁ / (t + p₂))`, whose valley is long and curved.
    Viscosity,
    /// `p₀ p₁ t + p₂`, which does not determine the first two.
    Product,
    /// `p₀ (t p₁)^1.5`, whose derivative by dual numbers has `0 × ∞` at `t = 0`.
    Power,
    /// The function of Brown and Dennis (1971), whose residuals stay large.
    BrownDennis,
}

impl Shape {
    pub fn at<T: Scalar>(self, p: &[T], t: f64) -> T {
        match self {
            Self::Polynomial => p.iter().rev().fold(T::zero(), |sum, &p| sum * t + p),
            Self::Decay(origin) => p[0] * (-p[1] * (t - origin)).exp() + p.get(2).copied().unwrap_or_default(),
            Self::Peak => p[0] * (-0.5 * ((t - p[1]) / p[2]).powi(2)).exp(),
            Self::Saturation => p[0] * t / (p[1] + t),
            Self::Viscosity => p[0] * (p[1] / (t + p[2])).exp(),
            Self::Product => p[0] * p[1] * t + p[2],
            Self::Power => p[0] * (p[1] * t) * (p[1] * t).sqrt(),
            Self::BrownDennis => (p[0] + t * p[1] - t.exp()).powi(2) + (p[2] + p[3] * t.sin() - t.cos()).powi(2),
        }
    }
}

#[derive(Clone, Debug, Problem)]
#[problem(least_squares = misfit, loss = loss, bounds = ranges)]
pub struct Curve {
    pub shape: Shape,
    pub points: Vec<(f64, f64)>,
    pub loss: Loss,
    pub ranges: Vec<RangeInclusive<f64>>,
}

impl Curve {
    /// The curve with these parameters at each time, with seeded errors of up to `noise`.
    pub fn sampled(shape: Shape, truth: &[f64], times: impl IntoIterator<Item = f64>, noise: f64) -> Self {
        let mut rng = fastrand::Rng::with_seed(7);
        let points = times.into_iter().map(|t| (t, shape.at(truth, t) + noise * (2.0 * rng.f64() - 1.0)));
        Self::through(shape, truth.len(), points)
    }

    pub fn through(shape: Shape, parameters: usize, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self { shape, points: points.into_iter().collect(), loss: Loss::Squared, ranges: vec![FREE; parameters] }
    }

    pub fn misfit<T: Scalar>(&self, p: &[T]) -> impl Iterator<Item = T> {
        self.points.iter().map(|&(t, y)| self.shape.at(p, t) - y)
    }

    fn loss(&self) -> Loss {
        self.loss
    }

    fn ranges(&self) -> Vec<RangeInclusive<f64>> {
        self.ranges.clone()
    }

    pub fn write(&self, p: &[f64], residuals: &mut [f64]) {
        residuals.iter_mut().zip(self.misfit(p)).for_each(|(place, residual)| *place = residual);
    }
}

/// `count` evenly spaced numbers, with both ends.
pub fn spaced(from: f64, to: f64, count: usize) -> impl Iterator<Item = f64> + Clone {
    (0..count).map(move |k| from + (to - from) * k as f64 / (count - 1) as f64)
}

#[track_caller]
pub fn optimal<F: Real>(solution: Result<Solution<F>, impl std::fmt::Debug>) -> Solution<F> {
    let solution = solution.unwrap();
    assert_eq!(solution.status, Status::Optimal, "{solution}");
    solution
}

/// Fails unless each entry is within `tolerance` of the expected one, relative to that.
#[track_caller]
pub fn assert_digits(found: &[f64], expected: &[f64], tolerance: f64) {
    let agrees = |(a, b): (&f64, &f64)| a == b || (a - b).abs() <= tolerance * b.abs() && b.is_finite();
    assert!(found.len() == expected.len() && found.iter().zip(expected).all(agrees), "{found:?} is not {expected:?}");
}

/// The intercept and slope of the least-squares line, their standard errors, and their covariance, by the textbook.
pub fn regression(points: &[(f64, f64)]) -> ([f64; 2], [f64; 2], f64) {
    let m = points.len() as f64;
    let sum = |term: &dyn Fn(f64, f64) -> f64| points.iter().map(|&(t, y)| term(t, y)).sum::<f64>();
    let (time, level) = (sum(&|t, _| t) / m, sum(&|_, y| y) / m);
    let spread = sum(&|t, _| (t - time).powi(2));
    let slope = sum(&|t, y| (t - time) * (y - level)) / spread;
    let variance = sum(&|t, y| (y - level - slope * (t - time)).powi(2)) / (m - 2.0);
    let errors = [1.0 / m + time * time / spread, 1.0 / spread].map(|part| (variance * part).sqrt());
    ([level - slope * time, slope], errors, -variance * time / spread)
}

//! Each key of `#[problem(..)]`, solved to a known answer.

use std::ops::{RangeFrom, RangeInclusive};

use approx::assert_abs_diff_eq;
use karush::{Complex, Constraint, Problem, Scalar, Sqp, Status};
use nalgebra::{DMatrix, DVector};

#[derive(Problem)]
#[problem(minimize = cost, subject_to = limits, bounds = ranges)]
struct Hs71 {
    radius_squared: f64,
}

impl Hs71 {
    fn cost<T: Scalar>(&self, x: &[T]) -> T {
        x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2]
    }
    fn limits<T: Scalar>(&self, x: &[T]) -> [Constraint<T>; 2] {
        let length_squared: T = x.iter().map(|&v| v * v).sum();
        [(x[0] * x[1] * x[2] * x[3]).at_least(25.0), length_squared.equals(self.radius_squared)]
    }
    fn ranges(&self) -> Vec<RangeInclusive<f64>> {
        vec![1.0..=5.0; 4]
    }
}

#[track_caller]
fn assert_solves(problem: &(impl Problem<f64> + Problem<f32>), start: &[f64], x: &[f64], objective: f64) {
    let double = karush::solve(problem, start).unwrap();
    assert_eq!(double.status, Status::Optimal);
    assert_abs_diff_eq!(double.x[..], x, epsilon = 1e-5);
    assert_abs_diff_eq!(double.objective, objective, epsilon = 1e-6 * objective.abs().max(1.0));

    let single = Sqp::new().solve(problem, &start.iter().map(|&v| v as f32).collect::<Vec<_>>()).unwrap();
    assert_eq!(single.status, Status::Optimal);
    assert_abs_diff_eq!(f64::from(single.objective), objective, epsilon = 2e-3 * objective.abs().max(1.0));
}

#[test]
fn scales_are_checked() {
    #[derive(Problem)]
    #[problem(minimize = cost, scales = sizes)]
    struct Scaled(Vec<f64>);

    impl Scaled {
        fn cost<T: Scalar>(&self, x: &[T]) -> T {
            (x[0] / 1e3 - 2.0).powi(2) + (x[1] - 1.0).powi(2)
        }
        fn sizes(&self) -> &[f64] {
            &self.0
        }
    }

    let solve = |scales: &[f64]| karush::solve(&Scaled(scales.to_vec()), &[0.0_f32, 0.0]);
    assert!((solve(&[1e3, 1.0]).unwrap().x[0] - 2e3).abs() < 1.0);
    assert!(matches!(solve(&[1e3]), Err(karush::Error::Length { given: 1, expected: 2, .. })));
    assert!(matches!(solve(&[1e3, -1.0]), Err(karush::Error::Scale { index: 1, .. })));
    assert!(matches!(solve(&[1e60, 1.0]), Err(karush::Error::Scale { index: 0, .. })));
}

#[test]
fn minimize_with_constraints_and_bounds() {
    let x = [1.0, 4.742_999_6, 3.821_15, 1.379_408_3];
    assert_solves(&Hs71 { radius_squared: 40.0 }, &[1.0, 5.0, 5.0, 1.0], &x, 17.014_017_3);
}

/// Generic, borrowing, with keys in two attributes, and lists that are lazy iterators.
#[derive(Problem)]
#[problem(maximize = utility)]
#[problem(linear = budget, bounds = ranges)]
struct Basket<'a, P, const N: usize>
where
    P: Copy + Into<f64>,
{
    prices: &'a [P; N],
}

impl<P: Copy + Into<f64>, const N: usize> Basket<'_, P, N> {
    fn utility<T: Scalar>(&self, x: &[T]) -> T {
        x.iter().map(|v| v.ln()).sum()
    }
    fn budget<T: Scalar>(&self, x: &[T]) -> impl Iterator<Item = Constraint<T>> {
        let spent: T = self.prices.iter().zip(x).map(|(&price, v)| price.into() * v).sum();
        std::iter::once((spent + 1.0).at_most(13.0))
    }
    fn ranges(&self) -> impl Iterator<Item = RangeFrom<f64>> {
        self.prices.iter().map(|_| 0.01..)
    }
}

#[test]
fn maximize_with_linear_rows() {
    assert_solves(&Basket { prices: &[1_u8, 2, 4] }, &[1.0; 3], &[4.0, 2.0, 1.0], 8.0_f64.ln());
}

macro_rules! list_problem {
    ($name:ident, $key:ident, |$x:ident| $list:expr) => {
        #[derive(Problem)]
        #[problem($key = list)]
        struct $name;

        impl $name {
            fn list<T: Scalar>(&self, $x: &[T]) -> impl IntoIterator<Item = T> {
                $list
            }
        }
    };
}

#[test]
fn lists_of_objectives() {
    list_problem!(Largest, minimax, |x| [(x[0] - 1.0).powi(2), (x[0] + 3.0).powi(2)]);
    assert_solves(&Largest, &[5.0], &[-1.0], 4.0);
    list_problem!(Size, minimax_abs, |x| vec![x[0] - 1.0, x[0] - 2.0, x[0] - 7.0]);
    assert_solves(&Size, &[0.0], &[4.0], 3.0);
    list_problem!(Least, maximin, |x| [2.0 * x[0], 3.0 - x[0]]);
    assert_solves(&Least, &[5.0], &[1.0], 2.0);
    list_problem!(Squares, least_squares, |x| [1.0, 2.0, 6.0].iter().map(|y| x[0] - y));
    assert_solves(&Squares, &[0.0], &[3.0], 7.0);
}

#[derive(Problem)]
#[problem(minimize = cost, subject_to = limits)]
struct Parabola;

/// The methods may come from a trait.
trait Curve {
    fn cost<T: Scalar>(&self, x: &[T]) -> T {
        x[1] - 2.0 * x[0]
    }
    fn limits<T: Scalar>(&self, x: &[T]) -> Vec<Constraint<T>> {
        vec![x[1].at_least(x[0] * x[0]), x[0].between(-3.0, 3.0)]
    }
}

impl Curve for Parabola {}

#[test]
fn a_limit_may_depend_on_the_variables() {
    assert_solves(&Parabola, &[0.0, 0.0], &[1.0, 1.0], -1.0);
    let direct = Parabola.limits(&[2.0, 5.0])[0];
    assert_eq!((direct.value, direct.lower, direct.upper), (5.0, 4.0, f64::INFINITY));
}

#[derive(Problem)]
#[problem(minimize = cost)]
struct Idioms {
    weights: [f64; 2],
}

fn square<F: num_traits::Float>(x: F) -> F {
    x * x
}

impl Idioms {
    /// Every term is zero at (1, 1).
    fn cost<T: Scalar>(&self, x: &[T]) -> T {
        let mut sum = 100.0 * (x[1] - x[0] * x[0]).powi(2) + (1.0 - x[0]).powi(2);
        sum += (Complex::new(x[0], x[1]).powi(2) - Complex::new(T::zero(), T::constant(2.0))).norm_sqr();
        let product = DMatrix::from_fn(2, 2, |i, j| T::constant((i + j) as f64)) * DVector::from_column_slice(x);
        sum += square(product[0] - 1.0) + square(3.0 - product[1]);
        sum += square(self.weights.iter().zip(x).map(|(w, v)| w * v * w).sum::<T>() - 5.0);
        sum += square(x.iter().sum::<T>() / 2.0 - x.iter().product::<T>());
        let scale = 2.0 * self.weights.iter().map(|w| w * 2.0 + w * w).sum::<f64>().sqrt();
        sum /= scale;
        if x[0] > 9.0 || -9.0 > x[1] || scale < 0.0 { sum + (2.0 * T::PI()).powi(2) } else { sum }
    }
}

#[test]
fn literals_complex_numbers_matrices_and_float_functions() {
    assert_solves(&Idioms { weights: [1.0, 2.0] }, &[0.5, 0.7], &[1.0, 1.0], 0.0);
    assert_eq!(Idioms { weights: [1.0, 2.0] }.cost(&[1.0, 1.0]), 0.0);
}

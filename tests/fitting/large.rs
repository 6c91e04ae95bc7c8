//! Tall fits, which are taken in blocks, and sparse ones.

use std::ops::RangeInclusive;

use karush::{Constraint, Fit, LevenbergMarquardt, Loss, Problem, ProblemBuilder, Scalar};

use crate::common::{assert_within, largest_error};
use crate::curves::{Curve, FREE, Shape, assert_digits, optimal, regression, spaced};

#[test]
fn a_tall_line_has_the_textbook_answer() {
    let curve = Curve::sampled(Shape::Polynomial, &[-1.7e6, 1e-3], spaced(1.7e9, 1.7e9 + 50_000.0, 50_001), 1.0);
    let (solution, (x, errors, _)) = (optimal(karush::solve(&curve, &[0.0, 0.0])), regression(&curve.points));
    assert_digits(&solution.x, &x, 1e-9);
    assert_digits(&Fit::at(&curve, &solution).unwrap().standard_errors().unwrap(), &errors, 1e-8);
}

#[test]
fn several_passes_of_dual_numbers_keep_in_step() {
    let truth: Vec<_> = (1..=9).map(f64::from).collect();
    for count in [4096, 5000] {
        let curve = Curve::sampled(Shape::Polynomial, &truth, spaced(-1.0, 1.0, count), 0.0);
        assert_digits(&optimal(LevenbergMarquardt::new().solve(&curve, &[0.0; 9])).x, &truth, 1e-10);
    }
}

#[test]
fn a_tall_fit_with_zero_times_infinity() {
    let curve = Curve {
        ranges: vec![3.0..=3.0, FREE],
        ..Curve::sampled(Shape::Power, &[3.0, 2.0], spaced(0.0, 1.0, 20_000), 0.0)
    };
    assert_digits(&optimal(LevenbergMarquardt::new().solve(&curve, &[3.0, 1.0])).x, &[3.0, 2.0], 1e-12);
}

/// Points near a square grid, placed by the distances between neighbours and by some that are known.
#[derive(Clone, Problem)]
#[problem(least_squares = misclosures, loss = loss, bounds = ranges, linear = datum)]
pub struct Survey {
    pub truth: Vec<f64>,
    distances: Vec<(usize, usize, f64)>,
    /// The coordinates that have been measured directly.
    known: Vec<usize>,
    /// Sums of multiples of coordinates that must be as they truly are.
    tied: Vec<Vec<(usize, f64)>>,
    loss: Loss,
    ranges: Vec<RangeInclusive<f64>>,
}

impl Survey {
    pub fn new(side: usize, noise: f64) -> Self {
        let (mut rng, n) = (fastrand::Rng::with_seed(3), 2 * side * side);
        let truth: Vec<_> = (0..n).map(|j| [j / 2 % side, j / 2 / side][j % 2] as f64 + 0.2 * rng.f64()).collect();
        let mut distances = Vec::new();
        for a in (0..side * side).filter(|a| a % side + 1 < side && a / side + 1 < side) {
            for (a, b) in [(a, a + 1), (a, a + side), (a, a + side + 1), (a + 1, a + side), (a + 1, a + side + 1)] {
                distances.push((a, b, distance(&truth, a, b) + noise * (rng.f64() - 0.5)));
            }
        }
        Self {
            truth,
            distances,
            known: vec![0, 1, n - 2, n - 1],
            tied: Vec::new(),
            loss: Loss::Squared,
            ranges: vec![FREE; n],
        }
    }

    pub fn start(&self) -> Vec<f64> {
        self.truth.iter().map(|x| x.floor()).collect()
    }

    fn misclosures<T: Scalar>(&self, x: &[T]) -> impl Iterator<Item = T> {
        let distances = self.distances.iter().map(|&(a, b, measured)| distance(x, a, b) - measured);
        distances.chain(self.known.iter().map(|&j| x[j] - self.truth[j]))
    }

    fn datum<T: Scalar>(&self, x: &[T]) -> impl Iterator<Item = Constraint<T>> {
        self.tied.iter().map(|terms| terms.iter().map(|&(j, a)| a * (x[j] - self.truth[j])).sum::<T>().equals(0.0))
    }

    fn loss(&self) -> Loss {
        self.loss
    }

    fn ranges(&self) -> Vec<RangeInclusive<f64>> {
        self.ranges.clone()
    }

    /// The same problem with no structure, and so with dense factors.
    fn closures(&self) -> ProblemBuilder<'_> {
        let count = self.distances.len() + self.known.len();
        let write = |x: &[f64], r: &mut [f64]| r.iter_mut().zip(self.misclosures(x)).for_each(|(r, value)| *r = value);
        let problem = ProblemBuilder::least_squares(count, write).loss(self.loss).bounds(self.ranges());
        self.tied.iter().fold(problem, |problem, terms| {
            let sum = terms.iter().map(|&(j, a)| a * self.truth[j]).sum::<f64>();
            problem.sparse_linear(terms, sum..=sum)
        })
    }
}

fn distance<T: Scalar>(x: &[T], a: usize, b: usize) -> T {
    ((x[2 * a] - x[2 * b]).powi(2) + (x[2 * a + 1] - x[2 * b + 1]).powi(2)).sqrt()
}

#[test]
fn a_survey_too_large_for_dense_factors() {
    let survey = Survey::new(90, 0.0);
    let solution = optimal(karush::solve(&survey, &survey.start()));
    assert_eq!(solution.method, "levenberg-marquardt");
    assert_within(&solution.x, &survey.truth, 1e-9);
    assert_eq!(Fit::at(&survey, &solution).unwrap().rank, 16_200);
}

#[test]
fn sparse_and_dense_factors_agree_with_bounds_and_a_loss() {
    let mut survey = Survey { loss: Loss::SoftL1(0.02), ..Survey::new(7, 0.02) };
    survey.distances[40].2 += 0.5;
    (5..98)
        .step_by(6)
        .for_each(|j| survey.ranges[j] = f64::NEG_INFINITY..=survey.truth[j] - if j % 12 == 5 { 0.2 } else { -0.05 });
    let solution = optimal(LevenbergMarquardt::new().solve(&survey, &survey.start()));
    assert!(solution.active_bounds().count() > 2);
    assert_within(&solution.x, &optimal(LevenbergMarquardt::new().solve(&survey.closures(), &survey.start())).x, 1e-6);
    assert_same_fit(&survey);
}

fn assert_same_fit(survey: &Survey) -> Fit {
    let solution = optimal(karush::solve(survey, &survey.start()));
    let [sparse, dense] = [Fit::at(survey, &solution).unwrap(), Fit::at(&survey.closures(), &solution).unwrap()];
    assert_eq!((sparse.rank, &sparse.undetermined), (dense.rank, &dense.undetermined));
    assert_within(&sparse.standard_errors().unwrap(), &dense.standard_errors().unwrap(), 1e-7);
    if sparse.undetermined.is_empty() {
        assert!(largest_error(sparse.covariance().unwrap().as_slice(), dense.covariance().unwrap().as_slice()) < 1e-9);
    }
    sparse
}

#[test]
fn a_survey_that_can_turn_determines_only_its_fixed_point() {
    let fit = assert_same_fit(&Survey { known: vec![0, 1], ..Survey::new(7, 0.02) });
    assert_eq!((fit.rank, fit.undetermined), (97, (2..98).collect()));
}

#[test]
fn constraints_give_a_survey_its_datum() {
    let free = Survey { known: Vec::new(), ..Survey::new(11, 0.02) };
    let few = vec![vec![(0, 1.0)], vec![(1, 1.0), (3, 1.0)], vec![(240, 1.0)], vec![(0, 2.0), (240, 1.0)]];
    assert_eq!(assert_same_fit(&Survey { tied: few, ..free.clone() }).rank, 239);
    let mean = |weight: fn(usize) -> f64| (0..242).map(|j| (j, weight(j))).collect();
    let long = vec![mean(|_| 1.0), mean(|j| 1.0 + (j % 2) as f64), mean(|j| (1 + j * (j % 2)) as f64)];
    assert_eq!(assert_same_fit(&Survey { tied: long, ..free }).rank, 239);
}

/// Each variable is drawn to 1, and one long residual draws their sum to 0.
#[derive(Problem)]
#[problem(least_squares = residuals)]
struct Balanced;

impl Balanced {
    fn residuals<T: Scalar>(&self, x: &[T]) -> impl Iterator<Item = T> {
        x.iter().map(|&x| x - 1.0).chain([x.iter().sum()])
    }
}

#[test]
fn one_long_residual_does_not_fill_the_factors() {
    let solution = optimal(karush::solve(&Balanced, &[3.0; 500]));
    assert_digits(&solution.x, &[1.0 / 501.0; 500], 1e-9);
    // The inverse of I + 11ᵀ has n / (n + 1) on its diagonal, and the sum of squares is n² / (n + 1).
    assert_digits(
        &Fit::at(&Balanced, &solution).unwrap().standard_errors().unwrap(),
        &[500.0 / 501.0_f64.sqrt() * (500.0_f64 / 501.0).sqrt(); 500],
        1e-9,
    );
}

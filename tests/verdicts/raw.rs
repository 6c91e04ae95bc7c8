//! Models in the units that people use, from the starts that people give.

use karush::prelude::*;

use crate::common::{assert_near, assert_none};
use crate::{by_all, is_verdict};

const INF: f64 = f64::INFINITY;

#[derive(Problem)]
#[problem(minimize = cost, subject_to = limits, bounds = ranges)]
struct Posed(Model);

impl Posed {
    fn cost<T: Scalar>(&self, x: &[T]) -> T {
        self.0.cost(x)
    }
    fn limits<T: Scalar>(&self, x: &[T]) -> Vec<Constraint<T>> {
        self.0.limits(x)
    }
    fn ranges(&self) -> Vec<std::ops::RangeInclusive<f64>> {
        self.0.ranges()
    }
}

#[derive(Clone, Copy, Debug)]
enum Model {
    /// A line through readings half a minute apart, against Unix times.
    Clock,
    /// A parabola through hourly readings.
    Hours,
    /// A Boltzmann factor, with the energy in joules.
    Joules,
    /// A spectral line of height 2e-18.
    Faint,
    /// A weak base in water: the concentrations of H, OH, the base and its cation.
    Base,
    /// Two equal numbers whose product is 1e-18.
    Product,
    /// The smallest circle round three places that are given in degrees.
    Degrees,
    /// The highest point of a disc that lies far from the start.
    FarDisc,
    /// A row whose coefficients are fourteen orders apart.
    Uneven,
    /// A power with a Hessian that is infinite at the start, where the slope is zero.
    Cusp,
}

const EPOCH: f64 = 1.8e9;
const THERMAL: f64 = 4.1e-21;
const PLACES: [(f64, f64); 3] = [(48.1, 11.5), (48.1002, 11.5), (48.1001, 11.500_05)];

/// Errors that no line or parabola through five evenly spaced points reduces. Their squares add up to 0.7.
const SCATTER: [f64; 5] = [0.1, -0.4, 0.6, -0.4, 0.1];

impl Model {
    fn cost<T: Scalar>(&self, x: &[T]) -> T {
        let fit = |misfit: &dyn Fn(f64) -> T| (0..).zip(SCATTER).map(|(k, e)| (misfit(f64::from(k)) - e).powi(2)).sum();
        match self {
            Self::Clock => fit(&|k| x[0] + x[1] * (EPOCH + 30.0 * k) - (20.0 + 0.5 * k)),
            Self::Hours => fit(&|k| {
                let t = EPOCH + 36_000.0 * k;
                x[0] + x[1] * t + x[2] * t * t - (k * k - 3.0 * k)
            }),
            Self::Joules => (1..6)
                .map(f64::from)
                .map(|k| (x[0] * (-x[1] / (THERMAL * k)).exp() - 50.0 * (-4.0 / k).exp()).powi(2))
                .sum(),
            Self::Faint => {
                let line =
                    |t: f64| x[0] * (-((t - x[1]) / x[2]).powi(2)).exp() - 2e-18 * (-((t - 3.2) / 0.8).powi(2)).exp();
                (0..13).map(|k| line(0.5 * f64::from(k)).powi(2)).sum()
            }
            Self::Base | Self::Product => T::zero(),
            Self::Degrees => x[2],
            Self::FarDisc => EPOCH - x[1],
            Self::Uneven => (1e-7 * x[1]).exp(),
            Self::Cusp => x[0] * x[0] - x[0].powf(T::constant(1.5)),
        }
    }

    fn limits<T: Scalar>(&self, x: &[T]) -> Vec<Constraint<T>> {
        match self {
            Self::Base => vec![
                (x[0] * x[1]).equals(1e-14),
                (x[3] * x[1] - 2e-5 * x[2]).equals(0.0),
                (x[2] + x[3]).equals(0.1),
                (x[0] + x[3] - x[1]).equals(0.0),
            ],
            Self::Product => vec![x[0].equals(x[1]), (x[0] * x[1]).equals(1e-18)],
            Self::Degrees => {
                PLACES.iter().map(|(a, b)| ((x[0] - a).powi(2) + (x[1] - b).powi(2)).at_most(x[2])).collect()
            }
            Self::FarDisc => vec![((x[0] - EPOCH).powi(2) + (x[1] - EPOCH).powi(2)).at_most(2500.0)],
            Self::Uneven => vec![(1e7 * x[0] + 1e-7 * x[1]).at_least(2.0)],
            _ => Vec::new(),
        }
    }

    fn ranges(&self) -> Vec<std::ops::RangeInclusive<f64>> {
        match self {
            Self::Base | Self::Product | Self::Cusp => vec![0.0..=INF; self.start().len()],
            Self::Uneven => vec![-INF..=1e-7, -INF..=INF],
            _ => vec![-INF..=INF; self.start().len()],
        }
    }

    fn start(self) -> Vec<f64> {
        match self {
            Self::Clock | Self::FarDisc | Self::Uneven => vec![0.0; 2],
            Self::Hours => vec![0.0; 3],
            Self::Joules => vec![30.0, 1e-20],
            Self::Faint => vec![1.0, 3.0, 1.0],
            Self::Base => vec![0.05; 4],
            Self::Product => vec![1.0; 2],
            Self::Degrees => vec![48.0, 11.0, 1.0],
            Self::Cusp => vec![0.0],
        }
    }

    /// A figure of the result that is 1 if the result is right.
    fn mark(self, Solution { x, objective, .. }: &Solution) -> f64 {
        match self {
            Self::Clock | Self::Hours => objective / 0.7,
            Self::Joules => x[1] / (4.0 * THERMAL),
            Self::Faint => x[0] * x[1] / (2e-18 * 3.2),
            // The hydroxide solves y² = K (0.1 − y), since H is negligible beside it.
            Self::Base => x[0] * (-1e-5 + (1e-10_f64 + 2e-6).sqrt()) / 1e-14,
            Self::Product => x[0] / 1e-9,
            Self::Degrees => objective / 1e-8,
            Self::FarDisc => objective / -50.0,
            Self::Uneven => objective.ln(),
            Self::Cusp => x[0] / 0.5625,
        }
    }
}

#[test]
fn the_default_is_right_and_no_method_is_falsely_sure() {
    use Model::*;
    let mut faults = Vec::new();
    for model in [Clock, Hours, Joules, Faint, Base, Product, Degrees, FarDisc, Uneven, Cusp] {
        for (label, solution) in by_all(&Posed(model), &model.start()) {
            let mark = model.mark(&solution);
            let accuracy = if label == "differences" { 1e-3 } else { 1e-4 };
            let is_right = solution.status == Status::Optimal && (mark - 1.0).abs() <= accuracy;
            if !is_right && (label == "default" || is_verdict(solution.status)) {
                faults.push(format!("{model:?} {label}: {}, {mark:e}", solution.status));
            }
        }
    }
    assert_none(&faults);
}

#[test]
fn a_difference_that_is_lost_in_rounding_is_not_a_zero_slope() {
    // From 0, a step of 1e-8 changes nothing, and nor does a step of 1.
    let problem = ProblemBuilder::minimize(|x: &[f64]| 1.0 + (x[0] / 1e18 - 1.0).powi(2) + (x[1] * 1e12 - 1.0).powi(2));
    let solution = karush::solve(&problem, &[0.0, 0.0]).unwrap();
    assert_eq!(solution.status, Status::Optimal, "{solution}");
    assert_near(&[solution.x[0] / 1e18, solution.x[1] * 1e12], &[1.0, 1.0], 1e-6);
}

#[test]
fn a_conflict_within_the_feasibility_tolerance_is_let_through_and_one_beyond_it_is_not() {
    #[derive(Problem)]
    #[problem(minimize = cost, subject_to = twice)]
    struct Twice(f64);

    impl Twice {
        fn cost<T: Scalar>(&self, x: &[T]) -> T {
            x[0] * x[0] + x[1] * x[1]
        }
        fn twice<T: Scalar>(&self, x: &[T]) -> [Constraint<T>; 2] {
            [(x[0] * x[1]).equals(1.0), (x[0] * x[1]).equals(1.0 + self.0)]
        }
    }
    let solver = Sqp::new().feasibility_tolerance(1e-4);
    let near = solver.solve(&Twice(1e-6), &[2.0, 1.0]).unwrap();
    assert_eq!(near.status, Status::Optimal, "{near}");
    assert_near(&near.x, &[1.0, 1.0], 1e-4);
    assert_eq!(solver.solve(&Twice(1e-2), &[2.0, 1.0]).unwrap().status, Status::Infeasible);
}

#[test]
fn a_function_with_its_own_gradient_does_not_disturb_the_differences_of_another() {
    let problem = ProblemBuilder::minimize(|x: &[f64]| (x[0] - 3.0).powi(2) + (x[1] - 4.0).powi(2))
        .subject_to(|x| x[0] * x[0] + x[1] * x[1], ..=1.0)
        .gradient(|x, gradient| gradient.copy_from_slice(&[2.0 * x[0], 2.0 * x[1]]));
    let solution = karush::solve(&problem, &[0.0, 0.5]).unwrap();
    assert!(solution.status == Status::Optimal && solution.evaluations < 100, "{solution}");
    assert_near(&solution.x, &[0.6, 0.8], 1e-7);
}

//! Models in the units that people use: Unix times, joules, degrees and moles. Each answer is known in closed form.

use karush::prelude::*;

use crate::{INF, assert_near, solutions};

/// Every way of solving ends optimal, at a point that `view` turns into the expected numbers.
#[track_caller]
fn assert_solved(problem: &impl Problem, start: &[f64], view: impl Fn(&[f64]) -> Vec<f64>, expected: &[f64]) {
    for solution in solutions(problem, start) {
        assert_eq!(solution.status, Status::Optimal, "{solution}");
        assert_near(&view(&solution.x), expected, 1e-5);
    }
}

/// A polynomial in the Unix time, fitted to hourly readings.
#[derive(Problem)]
#[problem(minimize = misfit)]
struct Readings(Vec<f64>);

impl Readings {
    fn at<T: Scalar>(coefficients: &[T], hour: usize) -> T {
        let time = 1.6e9 + 3600.0 * hour as f64;
        coefficients.iter().rev().fold(T::constant(0.0), |sum, &c| sum * time + c)
    }

    fn misfit<T: Scalar>(&self, x: &[T]) -> T {
        self.0.iter().enumerate().map(|(hour, &y)| (Self::at(x, hour) - y).powi(2)).sum()
    }
}

#[test]
fn nearly_parallel_columns_keep_their_digits() {
    // The fourth difference is orthogonal to every parabola, so the fit is the curve without it.
    let noise = [1.0, -4.0, 6.0, -4.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0];
    for (terms, bend) in [(2, 0.0), (3, 0.25)] {
        let curve = |hour: usize| 20.0 + 0.5 * hour as f64 + bend * (hour * hour) as f64;
        let problem = Readings(noise.iter().enumerate().map(|(hour, noise)| curve(hour) + 0.1 * noise).collect());
        for hessian in [Hessian::Automatic, Hessian::Bfgs] {
            let solution = Sqp::new().hessian(hessian).solve(&problem, &vec![0.0; terms]).unwrap();
            assert_eq!(solution.status, Status::Optimal, "{solution}");
            assert_near(&[solution.objective], &[0.7], 1e-3);
        }
    }
}

#[test]
fn an_energy_in_joules() {
    const BOLTZMANN: f64 = 1.380649e-23;
    problem!(
        Arrhenius,
        |x| {
            [280.0, 310.0, 340.0, 370.0]
                .map(|kelvin: f64| {
                    x[0] * (-x[1] / (BOLTZMANN * kelvin)).exp() - 4e4 * (-4e-20 / (BOLTZMANN * kelvin)).exp()
                })
                .iter()
                .map(|&miss| miss * miss)
                .sum()
        },
        []
    );
    assert_solved(&Arrhenius(2), &[1e4, 3.5e-20], |x| vec![x[0] / 4e4, x[1] / 4e-20], &[1.0, 1.0]);
}

#[test]
fn concentrations_twelve_orders_apart() {
    // The ions of water in 0.01 molar lye.
    problem!(Lye, |x| 0.0 * x[0], [(x[0] * x[1]).equals(1e-14), (x[1] - x[0]).equals(0.01)], [0.0..=INF, 0.0..=INF]);
    assert_solved(&Lye(2), &[1.0, 1.0], |x| vec![x[0] / 1e-12, x[1] / 0.01], &[1.0, 1.0]);
}

#[test]
fn a_small_circle_in_degrees() {
    // Two of the places are the ends of a diameter.
    const PLACES: [(f64, f64); 3] = [(48.8580, 2.2940), (48.8586, 2.2948), (48.8584, 2.2943)];
    fn outside<T: Scalar>(x: &[T], (north, east): (f64, f64)) -> Constraint<T> {
        ((x[0] - north).powi(2) + (x[1] - east).powi(2) - x[2]).at_most(0.0)
    }
    problem!(Cover, |x| x[2], [outside(x, PLACES[0]), outside(x, PLACES[1]), outside(x, PLACES[2])]);
    let view = |x: &[f64]| vec![(x[0] - 48.8580) / 3e-4, (x[1] - 2.2940) / 4e-4, x[2] / 25e-8];
    assert_solved(&Cover(3), &[0.0; 3], view, &[1.0; 3]);
}

#[test]
fn a_distant_origin() {
    problem!(
        Disc,
        |x| 3.0 * (x[0] - 2e9) + 4.0 * (x[1] + 1e9),
        [((x[0] - 2e9).powi(2) + (x[1] + 1e9).powi(2)).at_most(2500.0)]
    );
    for start in [[0.0, 0.0], [2e9, -1e9]] {
        assert_solved(&Disc(2), &start, |x| vec![x[0] - 2e9, x[1] + 1e9], &[-30.0, -40.0]);
    }
}

#[test]
fn variables_twenty_orders_apart_in_one_row() {
    problem!(
        Uneven,
        |x| (1e10 * x[0]).powi(2) + (1e-10 * x[1]).powi(4),
        [(1e10 * x[0] + 1e-10 * x[1]).at_least(3.0)],
        [-INF..=1e-10, -INF..=INF]
    );
    assert_solved(&Uneven(2), &[0.0, 0.0], |x| vec![1e10 * x[0], 1e-10 * x[1]], &[1.0, 2.0]);
}

#[test]
fn the_users_scales_shape_the_first_step() {
    // In the stated scales the objective is round, so the first step points straight at the minimum.
    let problem = ProblemBuilder::minimize(|x: &[f64]| (x[0] / 8.0 - 1.0).powi(2) + (4.0 * x[1] - 2.0).powi(2))
        .gradient(|x, gradient| gradient.copy_from_slice(&[(x[0] / 8.0 - 1.0) / 4.0, 8.0 * (4.0 * x[1] - 2.0)]))
        .scales([8.0, 0.25]);
    let first = Sqp::new().max_iterations(1).solve(&problem, &[0.0, 0.0]).unwrap();
    assert!(first.x[1] > 0.0);
    assert_near(&[first.x[0] / first.x[1]], &[16.0], 1e-9);
}

//! Changes to a problem that must not change its solution.

use approx::assert_relative_eq;
use karush::{Problem, Scalar, Status};

use crate::catalogue::*;
use crate::{assert_optimal_at, for_both};

/// The published problems from starts near their own.
fn shaken(random: &mut fastrand::Rng) -> Vec<Case> {
    let mut cases = luksan_vlcek();
    cases.extend(beale().into_iter().chain([centring()]));
    for x in cases.iter_mut().flat_map(|case| &mut case.start) {
        *x *= 1.0 + 0.05 * (random.f64() - 0.5);
    }
    cases
}

#[test]
fn the_scale_of_functions_and_constraints_changes_nothing() {
    let mut random = fastrand::Rng::with_seed(3);
    for case in (0..3).flat_map(|_| shaken(&mut random)).collect::<Vec<_>>() {
        for_both!(|solver| {
            let plain = case.solve(&solver);
            assert_eq!(plain.status, Status::Optimal, "{case:?}");
            for scale in [1e8, 1e-8] {
                let mut scaled = Case { scale, ..case.clone() };
                for (row, range) in &mut scaled.rows {
                    let factor = [1e8, 1.0, 1e-8][random.usize(..3)];
                    row.iter_mut().for_each(|entry| *entry *= factor);
                    *range = range.start() * factor..=range.end() * factor;
                }
                let solution = scaled.solve(&solver);
                assert_optimal_at(&solution, &plain.x, 2e-5);
                assert_relative_eq!(solution.objective / scale, plain.objective, max_relative = 1e-7);
            }
        });
    }
}

#[test]
fn nor_does_it_in_single_precision() {
    for case in shaken(&mut fastrand::Rng::with_seed(4)) {
        for_both!(|solver| {
            for scale in [1e8, 1e-8] {
                let start: Vec<f32> = case.start.iter().map(|&x| x as f32).collect();
                let solution = Case { scale, ..case.clone() }.with(|problem| solver.solve(&problem, &start)).unwrap();
                assert_eq!(solution.status, Status::Optimal, "{} {scale}: {solution:?}", case.name);
                assert_relative_eq!(
                    f64::from(solution.objective) / scale,
                    case.optimum,
                    epsilon = 1e-5,
                    max_relative = 1e-3
                );
            }
        });
    }
}

#[test]
fn repeated_and_dependent_constraints_change_nothing() {
    let mut random = fastrand::Rng::with_seed(5);
    for case in shaken(&mut random).into_iter().filter(|case| !case.rows.is_empty()) {
        let mut crowded = case.clone();
        for (row, range) in case.rows.iter().chain(&case.rows) {
            let factor = 0.1 + random.f64();
            let row: Vec<_> = row.iter().map(|entry| -factor * entry).collect();
            crowded = crowded.row(&row, -factor * range.end()..=-factor * range.start());
        }
        for_both!(|solver| { assert_optimal_at(&crowded.solve(&solver), &case.x, 2e-5) });
    }
}

/// A case's functions, each twice, of the variables in reverse order and in other units.
#[derive(Problem)]
#[problem(minimax = functions)]
struct Disguised {
    functions: Functions,
    units: Vec<f64>,
}

impl Disguised {
    fn functions<T: Scalar>(&self, x: &[T]) -> Vec<T> {
        let plain: Vec<T> = x.iter().rev().zip(&self.units).map(|(&x, &unit)| x / unit).collect();
        self.functions.at(&plain).repeat(2)
    }
}

#[test]
fn the_order_and_units_of_variables_and_repeated_functions_change_nothing() {
    let mut random = fastrand::Rng::with_seed(6);
    for case in luksan_vlcek().iter().filter(|case| ["CB2", "WONG2", "WONG3"].contains(&case.name)) {
        for choices in [[1.0; 3], [1e-8, 1.0, 1e8]] {
            let units: Vec<f64> = case.start.iter().map(|_| choices[random.usize(..3)]).collect();
            let start: Vec<f64> = case.start.iter().zip(&units).map(|(x, unit)| x * unit).rev().collect();
            let problem = Disguised { functions: case.functions, units };
            for_both!(|solver| {
                let solution = solver.solve(&problem, &start).unwrap();
                assert_eq!(solution.status, Status::Optimal, "{}: {solution:?}", case.name);
                assert_relative_eq!(solution.objective, case.optimum, max_relative = 1e-7);
            });
        }
    }
}

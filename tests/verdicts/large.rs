//! The check's sparse factors, on problems with too many variables for its dense ones.

use karush::prelude::*;
use karush::{Derivatives, InteriorPoint};

use crate::Upto;
use crate::common::{assert_near, largest};

const SIZE: usize = 260;

/// Double wells in units from 1e-6 to 1e6, whose neighbours are tied in pairs. Each tie is stated twice.
#[derive(Problem)]
#[problem(minimize = energy, subject_to = ties)]
struct Wells;

fn unit(j: usize) -> f64 {
    10_f64.powi((j % 13) as i32 - 6)
}

impl Wells {
    fn energy<T: Scalar>(&self, x: &[T]) -> T {
        x.iter().enumerate().map(|(j, &x)| ((x / unit(j)).powi(2) - 1.0).powi(2)).sum::<T>() + 1.0
    }

    fn ties<T: Scalar>(&self, x: &[T]) -> Vec<Constraint<T>> {
        let tie = |j: usize| (x[j] / unit(j)).sinh() - (x[j + 1] / unit(j + 1)).sinh();
        (0..40).step_by(2).flat_map(|j| [tie(j).equals(0.0), (3.0 * tie(j)).equals(0.0)]).collect()
    }
}

/// All are near the bottom of their wells, but for a tied pair and one more, which are on top.
fn start() -> Vec<f64> {
    (0..SIZE).map(|j| if [4, 5, 200].contains(&j) { 0.0 } else { 1.2 * unit(j) }).collect()
}

#[track_caller]
fn assert_in_the_wells(solution: &Solution) {
    assert_eq!(solution.status, Status::Optimal, "{solution}");
    assert_near(&[solution.objective], &[1.0], 1e-12);
    assert!(largest(solution.x.iter().enumerate().map(|(j, x)| (x.abs() / unit(j) - 1.0).abs())) < 1e-7);
}

#[test]
fn a_saddle_among_many_variables_is_left() {
    assert_in_the_wells(&InteriorPoint::new().solve(&Wells, &start()).unwrap());
    assert_in_the_wells(&Sqp::new().solve(&Wells, &start()).unwrap());
}

#[test]
fn gradients_alone_verify_many_variables() {
    let start: Vec<f64> = (0..SIZE).map(|j| (1.1 + 0.001 * j as f64) * unit(j)).collect();
    assert_in_the_wells(&karush::solve(&Upto(&Wells, Derivatives::First), &start).unwrap());
}

//! Starts at zeros and on bounds, and conflicts that say what to relax.

use karush::prelude::*;

use crate::{INF, assert_near, solutions};

/// A product of powers, within a budget.
#[derive(Problem)]
#[problem(maximize = output, linear = budget, bounds = ranges)]
struct Production {
    powers: Vec<f64>,
    budget: f64,
}

impl Production {
    fn output<T: Scalar>(&self, x: &[T]) -> T {
        let factors = x.iter().zip(&self.powers).map(|(&x, &p)| if p == 1.0 { x } else { x.powf(T::constant(p)) });
        factors.fold(T::constant(1.0), |product, factor| product * factor)
    }
    fn budget<T: Scalar>(&self, x: &[T]) -> [Constraint<T>; 1] {
        [x.iter().copied().sum::<T>().at_most(self.budget)]
    }
    fn ranges(&self) -> Vec<std::ops::RangeFrom<f64>> {
        vec![0.0..; self.powers.len()]
    }
}

#[test]
fn products_have_no_slope_at_a_start_of_zeros() {
    for powers in [vec![1.0; 4], vec![0.2, 0.3, 0.5]] {
        for budget in [1e-6, 8.0, 1e7] {
            // Each factor's share of the budget is in proportion to its power.
            let shares: Vec<_> = powers.iter().map(|p| p / powers.iter().sum::<f64>()).collect();
            for solution in solutions(&Production { powers: powers.clone(), budget }, &vec![0.0; powers.len()]) {
                assert_eq!(solution.status, Status::Optimal, "{solution}");
                assert_near(&solution.x.iter().map(|x| x / budget).collect::<Vec<_>>(), &shares, 1e-5);
            }
        }
    }
}

#[test]
fn a_start_that_is_projected_onto_a_pole_moves_inside() {
    #[derive(Problem)]
    #[problem(minimize = finish, subject_to = rate, linear = order, bounds = ranges)]
    struct Schedule;

    impl Schedule {
        fn finish<T: Scalar>(&self, x: &[T]) -> T {
            x[1]
        }
        fn rate<T: Scalar>(&self, x: &[T]) -> [Constraint<T>; 1] {
            [(6.0 / x[0]).at_most(2.0)]
        }
        fn order<T: Scalar>(&self, x: &[T]) -> [Constraint<T>; 1] {
            [(x[1] - x[0]).at_least(40.0)]
        }
        fn ranges(&self) -> [std::ops::RangeFrom<f64>; 2] {
            [0.0.., 0.0..]
        }
    }
    for start in [[1.0, 1.0], [0.0, 0.0], [5.0, 2.0]] {
        for solution in solutions(&Schedule, &start) {
            assert_eq!(solution.status, Status::Optimal, "from {start:?}: {solution}");
            assert_near(&solution.x, &[3.0, 43.0], 1e-6);
        }
    }
}

#[test]
fn a_conflict_in_si_units_is_found_promptly_and_names_its_limit() {
    // A round steel rod of 2 m that bears 1e6 N at 2.5e8 Pa weighs 62.8 kg. The variables are its radius, its stress and
    // its mass.
    problem!(
        Rod,
        |x| x[2],
        [
            (x[1] * std::f64::consts::PI * x[0] * x[0]).at_least(1e6),
            x[1].at_most(2.5e8),
            (x[2] - 7850.0 * 2.0 * std::f64::consts::PI * x[0] * x[0]).at_least(0.0),
            x[0].at_most(5.0),
            x[2].at_most(40.0)
        ],
        vec![1e-9..=INF; 3]
    );
    for solution in solutions(&Rod(3), &[0.05, 1e8, 30.0]) {
        assert_eq!(solution.status, Status::Infeasible, "{solution}");
        assert!(solution.iterations < 400, "{solution}");
        let named = solution.conflict.unwrap().constraints;
        assert!(named.contains(&4) && !named.contains(&3), "{named:?}");
    }
}

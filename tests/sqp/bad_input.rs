//! Bad input is an error that names its cause.

use karush::prelude::*;

use crate::{HS71_START, Hs71, INF};

#[track_caller]
fn assert_refused(result: Result<Solution, karush::Error>, words: &str) {
    let message = result.expect_err("the input should be refused").to_string();
    assert!(message.contains(words), "{message}");
}

#[test]
fn a_bad_start() {
    assert_refused(karush::solve(&Hs71(4), &[1.0; 3]), "has length 3, but must have length 4");
    assert_refused(karush::solve(&Hs71(4), &[]), "the start is empty");
    assert_refused(karush::solve(&Hs71(4), &[1.0, f64::NAN, 1.0, 1.0]), "entry 1 is NaN");
    assert_refused(karush::solve(&Hs71(4), &[1.0, 1.0, INF, 1.0]), "entry 2 is inf");
}

#[test]
fn a_short_start_for_a_problem_without_bounds() {
    #[derive(Problem)]
    #[problem(minimize = cost)]
    struct Unbounded;

    impl Unbounded {
        fn cost<T: Scalar>(&self, x: &[T]) -> T {
            x[0] * x[2]
        }
    }
    assert_refused(karush::solve(&Unbounded, &[1.0; 2]), "the start has 2 variables");
}

#[test]
fn bad_bounds() {
    problem!(Crossed, |x| x[0], [], [0.0..=1.0, std::ops::RangeInclusive::new(2.0, 1.0)]);
    assert_refused(
        karush::solve(&Crossed(2), &[0.0; 2]),
        "variable 1 has the bounds 2 and 1: the lower is above the upper",
    );
    problem!(Undefined, |x| x[0], [], [f64::NAN..=1.0]);
    assert_refused(karush::solve(&Undefined(1), &[0.0]), "must not be NaN");
    problem!(Row, |x| x[0], [(x[0] * x[0]).between(2.0, 1.0)]);
    assert_refused(karush::solve(&Row(1), &[0.0]), "constraint 0 has the bounds 2 and 1");
}

#[test]
fn a_count_that_changes() {
    #[derive(Problem)]
    #[problem(minimize = cost, subject_to = limits)]
    struct Fickle;

    impl Fickle {
        fn cost<T: Scalar>(&self, x: &[T]) -> T {
            x[0] * x[0]
        }
        fn limits<T: Scalar>(&self, x: &[T]) -> Vec<Constraint<T>> {
            (0..if x[0].value() > 1.0 { 1 } else { 2 }).map(|_| x[0].at_least(-5.0)).collect()
        }
    }
    assert_refused(karush::solve(&Fickle, &[3.0]), "changed from 1 to 2");
}

#[test]
fn bad_options() {
    assert_refused(Sqp::new().tolerance(-1.0).solve(&Hs71(4), &HS71_START), "`tolerance` is -1");
    assert_refused(
        Sqp::new().feasibility_tolerance(f64::NAN).solve(&Hs71(4), &HS71_START),
        "`feasibility_tolerance` is NaN",
    );
}

#[test]
fn the_wrong_solver_names_the_right_one() {
    assert_refused(karush::qp::DualActiveSet::new().solve(&Hs71(4), &HS71_START), "use Sqp");
}

#[test]
fn a_warm_start_from_another_problem() {
    problem!(Small, |x| x[0] * x[0], []);
    let earlier = karush::solve(&Small(4), &[1.0; 4]).unwrap();
    assert_refused(Sqp::new().solve_from(&Hs71(4), &earlier), "from another problem");
}

#[test]
fn a_problem_too_large_for_dense_matrices() {
    problem!(Wide, |x| x[0], [(x[0] * x[1]).at_least(1.0)]);
    assert_refused(Sqp::new().solve(&Wide(100_000), &vec![1.0; 100_000]), "too large");
}

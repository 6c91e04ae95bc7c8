//! Linear constraints and quadratic objectives, recognised in derived problems.

use karush::qp::{DualActiveSet, Fletcher, Lemke, ReducedGradient};
use karush::{Constraint, Error, Luksan, Problem, Scalar, Solution, Sqp, Status, Tolmin};

use crate::support::assert_close;

#[derive(Clone, Copy, PartialEq)]
enum Flaw {
    None,
    Cubic,
    Branch,
    CurvedRow,
}

#[derive(Problem)]
#[problem(maximize = gain, subject_to = limits, linear = total)]
struct Portfolio(Flaw);

impl Portfolio {
    fn gain<T: Scalar>(&self, x: &[T]) -> T {
        let risk: T = x.windows(2).map(|w| (w[1] - w[0] / 2.0 - 1.0).powi(2) + w[0] * w[0]).sum();
        match self.0 {
            Flaw::Cubic => 1e-30 * x[0].powi(3) - risk,
            Flaw::Branch if x[0] > 9.0 => T::zero(),
            _ => 3.0 - risk,
        }
    }
    fn limits<T: Scalar>(&self, x: &[T]) -> [Constraint<T>; 2] {
        let second = if self.0 == Flaw::CurvedRow { x[1] * x[2] } else { x[1] };
        [(x[0] + 5.0 - x[2]).at_least(5.5), second.at_most(7.0).named("cap")]
    }
    fn total<T: Scalar>(&self, x: &[T]) -> [Constraint<T>; 1] {
        [x.iter().sum::<T>().equals(1.0)]
    }
}

#[track_caller]
fn assert_same(found: Result<Solution, Error>, expected: &Solution) {
    let all = |s: &Solution| [&s.x[..], &[s.objective], &s.constraints, &s.multipliers].concat();
    let found = found.unwrap();
    assert_eq!(found.status, Status::Optimal, "{}", found.method);
    assert_close(&all(&found), &all(expected), 1e-6, &found.method);
}

#[test]
fn every_solver_takes_a_derived_quadratic_programme() {
    for n in [3, 200] {
        let (problem, start) = (Portfolio(Flaw::None), vec![0.3; n]);
        let expected = Sqp::new().solve(&problem, &start).unwrap();
        assert_close(&expected.constraints[..1], &[5.5], 1e-9, "a value with its constant term");
        assert_same(Fletcher::new().solve(&problem, &start), &expected);
        assert_same(Lemke::new().solve(&problem, &start), &expected);
        assert_same(DualActiveSet::new().solve(&problem, &start), &expected);
        assert_same(ReducedGradient::new().solve(&problem, &start), &expected);
        assert_same(Tolmin::new().solve(&problem, &start), &expected);
        assert_same(karush::solve(&problem, &start), &expected);
    }
    assert_eq!(karush::solve(&Portfolio(Flaw::None), &[0.3_f32; 3]).unwrap().method, "dual-active-set");
}

#[test]
fn a_refusal_says_which_function_is_not_of_the_form() {
    for (flaw, expected) in [
        (Flaw::Cubic, "the objective is not quadratic"),
        (Flaw::Branch, "the objective branches on x"),
        (Flaw::CurvedRow, "constraint 1 (`cap`) is not linear"),
    ] {
        let message = Fletcher::new().solve(&Portfolio(flaw), &[0.0; 3]).unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
        assert_eq!(karush::solve(&Portfolio(flaw), &[0.0; 3]).unwrap().status, Status::Optimal);
    }
}

#[test]
fn fits_and_minimax_problems_have_their_rows_recognised() {
    #[derive(Problem)]
    #[problem(least_squares = errors, subject_to = slope)]
    struct Squares;

    #[derive(Problem)]
    #[problem(minimax_abs = errors, subject_to = slope)]
    struct Worst;

    impl Squares {
        fn errors<T: Scalar>(&self, x: &[T]) -> [T; 3] {
            [0.0, 1.0, 2.0].map(|t| x[0] + x[1] * t - t * t)
        }
        fn slope<T: Scalar>(&self, x: &[T]) -> [Constraint<T>; 1] {
            [(x[1] + 1.0).at_most(2.5)]
        }
    }
    impl Worst {
        fn errors<T: Scalar>(&self, x: &[T]) -> [T; 3] {
            Squares.errors(x)
        }
        fn slope<T: Scalar>(&self, x: &[T]) -> [Constraint<T>; 1] {
            Squares.slope(x)
        }
    }
    assert_same(DualActiveSet::new().solve(&Squares, &[0.0; 2]), &Sqp::new().solve(&Squares, &[0.0; 2]).unwrap());
    assert_same(Luksan::new().solve(&Worst, &[0.0; 2]), &Sqp::new().solve(&Worst, &[0.0; 2]).unwrap());
}

#[test]
fn an_objective_far_from_the_origin_keeps_its_digits() {
    #[derive(Problem)]
    #[problem(minimize = cost)]
    struct Far;

    impl Far {
        fn cost<T: Scalar>(&self, x: &[T]) -> T {
            (x[0] - 1.7e9).powi(2) + 0.25
        }
    }
    let solution = karush::solve(&Far, &[0.0]).unwrap();
    assert_close(&[solution.x[0] - 1.7e9, solution.objective], &[0.0, 0.25], 1e-6, "the minimum");
}

//! Derived problems that are malformed, and the promises about where they are evaluated.

use std::ops::RangeInclusive;

use karush::{Constraint, Error, Problem, Scalar, Status, Tolmin};

use crate::support::{assert_close, problem};

#[test]
fn rows_that_are_not_linear_are_refused() {
    #[derive(Problem)]
    #[problem(minimize = cost, linear = rows)]
    struct Rows(usize);

    impl Rows {
        fn cost<T: Scalar>(&self, x: &[T]) -> T {
            (x[0] + 2.0).powi(2) + x[1] * x[1]
        }
        fn rows<T: Scalar>(&self, x: &[T]) -> [Constraint<T>; 2] {
            let row = match self.0 {
                0 => x[0] * x[1],
                1 => x[1].powi(3),
                2 => x[0].abs(),
                3 => x[0].max(T::zero()),
                4 => 1.0 / x[0],
                5 => x[0].floor(),
                6 if x[0] > 0.0 => x[0],
                6 => -x[0],
                _ => x[1] + x[0].value().powi(2),
            };
            [x[1].at_most(9.0), (2.0 * row + x[1]).at_most(50.0)]
        }
    }
    for kind in 0..8 {
        let error = karush::solve(&Rows(kind), &[1.0, 0.0]).unwrap_err();
        assert!(matches!(error, Error::NotLinear { index: 1, .. }), "{kind}: {error}");
    }
}

#[test]
fn linear_rows_may_be_written_in_any_linear_way() {
    problem!(
        Rows,
        |x| x[0] * x[0] + x[1] * x[1] + x[2] * x[2],
        linear = {
            let (two, shared) = (T::constant(4.0).sqrt(), x[0] + x[1]);
            [(two * shared.powi(1) / 2.0 + 0.1).equals(3.1), x[2].equals(shared.mul_add(two, -x[0] / two) - 1.25)]
        }
    );
    // A constant found by subtraction at the far start would lose digits, and differ at the end.
    for start in [[0.0; 3], [1e8, -1e8, 3e7]] {
        let solution = karush::solve(&Rows, &start).unwrap();
        assert_eq!(solution.status, Status::Optimal);
        let x0 = 10.75 / 4.5;
        assert_close(&solution.x, &[x0, 3.0 - x0, 4.75 - x0 / 2.0], 1e-7, "the projection");
    }
}

#[test]
fn many_sparse_linear_rows_need_no_dense_matrix() {
    problem!(
        Rising,
        |x| x.iter().map(|&v| (v - 1.0).powi(2)).sum(),
        linear = x.windows(2).map(|w| w[1].at_least(w[0]))
    );
    let solver = karush::qp::ReducedGradient::new().max_iterations(0);
    assert_eq!(solver.solve(&Rising, &vec![0.0; 50_000]).unwrap().multipliers.len(), 49_999);
}

#[test]
fn lists_that_depend_on_the_point_are_refused() {
    problem!(Count, |x| x[0] * x[0], subject_to = vec![x[0].at_most(9.0); if x[0] > 1.0 { 1 } else { 2 }]);
    let error = karush::solve(&Count, &[3.0]).unwrap_err();
    assert!(matches!(error, Error::CountChanged { what: "constraints", before: 1, after: 2, .. }), "{error}");

    problem!(Rows, |x| x[0] * x[0], linear = vec![x[0].at_most(9.0); if x[0] > 1.0 { 1 } else { 2 }]);
    let error = karush::solve(&Rows, &[3.0]).unwrap_err();
    assert!(matches!(error, Error::CountChanged { what: "linear constraints", before: 1, after: 2, .. }), "{error}");

    problem!(Limit, |x| x[0] * x[0] + x[1] * x[1], subject_to = [x[0].at_least(x[1].value())]);
    let error = karush::solve(&Limit, &[3.0, 2.0]).unwrap_err();
    assert!(matches!(error, Error::RangeChanged { index: 0, .. }), "{error}");
}

#[test]
fn endless_and_empty_lists_are_refused() {
    problem!(Endless, |x| x[0], subject_to = std::iter::repeat(x[0].at_most(1.0)));
    assert!(matches!(karush::solve(&Endless, &[0.0]), Err(Error::TooLong { .. })));

    #[derive(Problem)]
    #[problem(least_squares = none)]
    struct Nothing;
    impl Nothing {
        fn none<T: Scalar>(&self, _: &[T]) -> [T; 0] {
            []
        }
    }
    assert!(matches!(karush::solve(&Nothing, &[0.0]), Err(Error::Empty { .. })));
}

#[derive(Problem)]
#[problem(minimize = cost, linear = rows, bounds = ranges)]
struct Guarded(Vec<RangeInclusive<f64>>);

impl Guarded {
    fn cost<T: Scalar>(&self, x: &[T]) -> T {
        assert!(x[0] + x[1] >= 3.0 - 1e-9, "the objective was evaluated at an infeasible point");
        x[0] * x[0] + x[1] * x[1]
    }
    fn rows<T: Scalar>(&self, x: &[T]) -> [Constraint<T>; 1] {
        assert!(x.iter().zip(&self.0).all(|(v, range)| range.contains(&v.value())), "evaluated outside the bounds");
        [(x[0] + x[1]).at_least(3.0)]
    }
    fn ranges(&self) -> Vec<RangeInclusive<f64>> {
        self.0.clone()
    }
}

#[test]
fn set_up_evaluates_nothing_where_it_must_not() {
    let solution = Tolmin::new().solve(&Guarded(vec![0.0..=1.0, 0.0..=5.0]), &[-7.0, -7.0]).unwrap();
    assert_close(&solution.x, &[1.0, 2.0], 1e-7, "the minimum");

    let crossed = karush::solve(&Guarded(vec![0.0..=1.0, 5.0..=0.0]), &[0.0, 0.0]);
    assert!(matches!(crossed, Err(Error::Bounds { index: 1, .. })));
    let short = karush::solve(&Guarded(vec![0.0..=1.0; 2]), &[0.0]);
    assert!(matches!(short, Err(Error::Length { given: 1, expected: 2, .. })));
}

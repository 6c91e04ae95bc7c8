//! An infeasible problem says which kind it is, names the constraints, and is never evaluated.

use karush::{ConflictKind, Status, Tolmin};

use crate::case::{Case, INFINITY, assert_optimal, distance, plane};

#[track_caller]
fn assert_conflict(case: &Case, kind: ConflictKind, constraints: &[usize], bounds: &[usize]) {
    let solution = Tolmin::new().solve(case, &vec![0.3; case.bounds.len()]).unwrap();
    assert_eq!((solution.status, solution.evaluations), (Status::Infeasible, 0), "{solution}");
    assert!(solution.violation > 0.0, "{solution}");
    let mut conflict = solution.conflict.unwrap();
    conflict.constraints.sort_unstable();
    assert_eq!((conflict.kind, &conflict.constraints[..], &conflict.bounds[..]), (kind, constraints, bounds));
}

#[test]
fn equalities_alone() {
    let case = Case::free(3, distance(&[0.0; 3])).row(&[1.0, 1.0, 0.0], 1.0, 1.0).row(&[0.0, 1.0, 1.0], 1.0, 1.0);
    assert_conflict(&case.row(&[2.0, 2.0, 0.0], 3.0, 3.0), ConflictKind::Equalities, &[0, 2], &[]);
}

#[test]
fn fixed_variables_count_as_equalities() {
    let case = Case::new(&[(1.0, 1.0), (0.0, 9.0), (2.0, 2.0)], distance(&[0.0; 3]));
    assert_conflict(&case.row(&[1.0, 0.0, 1.0], 4.0, 4.0), ConflictKind::Equalities, &[0], &[0, 2]);
}

#[test]
fn equalities_with_bounds() {
    let case = Case::new(&[(0.0, 1.0); 3], distance(&[0.0; 3])).row(&[1.0, 1.0, 1.0], -INFINITY, 9.0);
    assert_conflict(&case.row(&[1.0, 0.0, 1.0], 3.0, 3.0), ConflictKind::EqualitiesAndBounds, &[1], &[0, 2]);
}

#[test]
fn inequalities() {
    let case = Case::new(&[(-5.0, 5.0); 2], distance(&[0.0; 2])).row(&[-1.0, 1.0], 1.0, INFINITY);
    let case = case.row(&[1.0, 1.0], -INFINITY, 8.0).row(&[1.0, -1.0], 0.0, INFINITY);
    assert_conflict(&case, ConflictKind::All, &[0, 2], &[]);
}

#[test]
fn a_narrow_conflict() {
    let case = Case::free(1, distance(&[0.0])).row(&[1.0], -INFINITY, 0.0).row(&[-1.0], -INFINITY, -1e-4);
    assert_conflict(&case, ConflictKind::All, &[0, 1], &[]);
}

#[test]
fn a_row_of_zeros() {
    let case = Case::free(2, distance(&[1.0; 2])).row(&[0.0, 0.0], -INFINITY, -0.01).row(&[1.0, 1.0], -INFINITY, 1.0);
    assert_conflict(&case, ConflictKind::All, &[0], &[]);
    let case = Case::free(2, distance(&[1.0; 2])).row(&[0.0, 0.0], 1.0, 1.0);
    assert_conflict(&case, ConflictKind::Equalities, &[0], &[]);
}

#[test]
fn data_rounded_to_twelve_digits_do_not_conflict() {
    let case = Case::free(2, distance(&[0.0; 2])).row(&[3.0, 3.0], 1.0, 1.0);
    let case = case.row(&[1.0, 1.0], 0.333333333333, 0.333333333333).row(&[1.0, 1.0], 0.333333333334, INFINITY);
    assert_optimal(&Tolmin::new().solve(&case, &[1.0, 0.0]).unwrap(), &[1.0 / 6.0; 2], 1e-7);
}

#[test]
fn a_conflict_shows_from_far_away() {
    let case = Case::free(2, distance(&[0.0; 2])).row(&[1.0, 0.0], -INFINITY, 0.0).row(&[-1.0, 0.0], -INFINITY, -1e-4);
    let solution = Tolmin::new().solve(&case, &[1e13, 1.0]).unwrap();
    assert_eq!((solution.status, solution.evaluations), (Status::Infeasible, 0), "{solution}");
}

#[test]
fn tiny_coefficients_and_tiny_starts_are_no_conflict() {
    let bounds = [(-INFINITY, 0.0), (-INFINITY, INFINITY)];
    let case = Case::new(&bounds, plane(&[0.0, 1.0])).row(&[1e8, 1e-8], 1.0, INFINITY);
    assert_optimal(&Tolmin::new().solve(&case, &[0.0, 0.0]).unwrap(), &[0.0, 1e8], 1e-9);
    let case = Case::new(&bounds, distance(&[0.0; 2])).row(&[1.0, 1.0], 1.0, 1.0);
    assert_optimal(&Tolmin::new().solve(&case, &[-1e6, 1e-11]).unwrap(), &[0.0, 1.0], 1e-9);
}

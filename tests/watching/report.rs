//! A solution as text.

use karush::{Tolmin, qp::Qp};

use crate::problems::{START, VALLEY, Valley};

#[test]
fn an_optimum() {
    let mut problem = Qp::linear(&[-1.0, 1e-7]).unwrap().with_bounds([0.0..=9.0, 0.0..=9.0]).unwrap();
    problem.push_row(&[(0, 4.0)], ..=1.0).unwrap();
    let expected = "\
status             optimal
method             tolmin
objective          -0.25
x                  0.25, 0
multipliers        [0] -0.25
bound multipliers  [1] 1e-7
violation          0
stationarity       0
iterations         1
evaluations        2";
    assert_eq!(Tolmin::new().solve(&problem, &[0.0, 0.0]).unwrap().to_string(), expected);
}

#[test]
fn a_conflict_is_named_with_advice() {
    let mut problem = Qp::linear(&[1.0, 1.0]).unwrap().with_bounds([0.0..=1.0, 0.0..=1.0]).unwrap();
    problem.push_row(&[(0, 1.0), (1, 1.0)], 3.0..=3.0).unwrap();
    let text = Tolmin::new().solve(&problem, &[0.0, 0.0]).unwrap().to_string();
    assert!(text.contains("cannot hold within the bounds; constraints 0; bounds of variables 0, 1\nadvice"), "{text}");
}

#[test]
fn long_lists_are_cut_unless_asked_for() {
    let problem = Qp::linear(&[1.0; 20]).unwrap().with_bounds(vec![1.0 / 3.0..; 20]).unwrap();
    let solution = Tolmin::new().solve(&problem, &[0.0; 20]).unwrap();
    assert!(solution.to_string().contains("0.3333333333 and 12 more\n"));
    assert_eq!(format!("{solution:#.3}").matches("0.333").count(), 20);
    assert!(!format!("{solution:#.3}").contains("0.3333"));
}

#[test]
fn the_users_error_stays_text() {
    let text = Tolmin::new().solve(&Valley { edge: 0.0, ..VALLEY }, &START).unwrap().to_string();
    assert!(text.contains("\nerror              over the edge\\n\\u{1b}[2J\n"), "{text}");
}

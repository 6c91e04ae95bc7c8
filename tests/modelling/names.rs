//! Variables and constraints by name.

use std::cell::Cell;
use std::f64::consts::{PI, TAU};
use std::fmt;
use std::ops::{RangeFrom, RangeInclusive};

use karush::nalgebra::Vector2;
use karush::{Constraint, Problem, ProblemBuilder, Scalar, Solution, Status, Variables, check_derivatives};

use crate::support::assert_close;

#[derive(Variables, Debug, PartialEq)]
pub struct Size<T> {
    pub radius: T,
    pub height: T,
}

#[derive(Problem)]
#[problem(variables = Size, minimize = surface, subject_to = holds, bounds = ranges)]
pub struct Can {
    pub volume: f64,
}

impl Can {
    fn surface<T: Scalar>(&self, can: &Size<T>) -> T {
        TAU * can.radius * (can.radius + can.height)
    }
    fn holds<T: Scalar>(&self, can: &Size<T>) -> [Constraint<T>; 1] {
        [(PI * can.radius.powi(2) * can.height).at_least(self.volume).named("contents")]
    }
    fn ranges(&self) -> Size<RangeFrom<f64>> {
        Size { radius: 0.1.., height: 0.1.. }
    }
}

#[test]
fn the_table_shows_names_bounds_slacks_and_multipliers() {
    let solution = karush::solve(&Can { volume: TAU }, &Size { radius: 1.5, height: 1.0 }.to_vec()).unwrap();
    let best = Size::from_slice(&solution.x);
    assert_close(&[best.radius, best.height], &[1.0, 2.0], 1e-6, "the size");

    let table = format!("{:.4}", solution.table());
    let words: Vec<Vec<_>> = table.lines().map(|line| line.split_whitespace().collect()).collect();
    assert_eq!(words[3], ["radius", "1", "0.1", "0.9"], "{table}");
    assert_eq!(words[4], ["height", "2", "0.1", "1.9"], "{table}");
    assert_eq!([&words[7][..3], &words[7][4..]].concat(), ["contents", "6.283", "6.283", "2", "lower"], "{table}");

    let stored: Solution = serde_json::from_str(&serde_json::to_string(&solution).unwrap()).unwrap();
    assert_eq!(format!("{:.4}", stored.table()), table);
}

#[derive(Variables, Debug, PartialEq)]
struct Plant<T, const N: usize> {
    tanks: [Size<T>; N],
    r#loop: [[T; 2]; 2],
    site: Vector2<T>,
}

impl<T: Clone> Plant<T, 2> {
    fn all(value: T) -> Self {
        Self::from_slice(&vec![value; Self::COUNT])
    }
}

/// Counts how often it is written out.
struct Counted(Cell<usize>);

impl fmt::Display for Counted {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.set(self.0.get() + 1);
        formatter.write_str("red\x1b[31m\n")
    }
}

#[derive(Problem)]
#[problem(variables = Plant<2>, minimize = cost, subject_to = limits, linear = rows, bounds = ranges, scales = units)]
struct Works {
    name: Counted,
    tallest: f64,
    unit: f64,
    bends: bool,
}

impl Works {
    fn new() -> Self {
        Self { name: Counted(Cell::new(0)), tallest: 9.0, unit: 1.0, bends: false }
    }
    fn cost<T: Scalar>(&self, plant: &Plant<T, 2>) -> T {
        plant.to_vec().iter().enumerate().map(|(j, &x)| (x - 0.1 * j as f64).cosh()).sum()
    }
    fn limits<T: Scalar>(&self, plant: &Plant<T, 2>) -> Vec<Constraint<T>> {
        let tanks = plant.tanks.iter().map(|tank| tank.radius.exp().at_most(9.0).named("girth"));
        tanks.chain([plant.site[0].exp().at_most(9.0), plant.site[1].exp().at_most(9.0).named(&self.name)]).collect()
    }
    fn rows<T: Scalar>(&self, plant: &Plant<T, 2>) -> [Constraint<T>; 1] {
        let height = plant.tanks[1].height;
        [if self.bends { height * height } else { height }.at_least(2.0).named(format_args!("head {}", 1))]
    }
    fn ranges(&self) -> Plant<RangeInclusive<f64>, 2> {
        let mut ranges = Plant::all(-9.0..=9.0);
        ranges.tanks[1].height = 0.0..=self.tallest;
        ranges
    }
    fn units(&self) -> Plant<f64, 2> {
        Plant { site: Vector2::new(1.0, self.unit), ..Plant::all(1.0) }
    }
}

#[test]
fn nested_variables_keep_their_order_and_paths() {
    let entries: Vec<_> = (0..10).collect();
    let plant = Plant::<_, 2>::from_slice(&entries);
    assert_eq!((&plant.tanks[1], plant.r#loop, plant.site[1]), (&Size { radius: 2, height: 3 }, [[4, 5], [6, 7]], 9));
    assert_eq!(plant.to_vec(), entries);

    let works = Works::new();
    let solution = karush::solve(&works, &[1.0; 10]).unwrap();
    assert_eq!(solution.status, Status::Optimal);
    assert_close(&solution.x, &[0.0, 0.1, 0.2, 2.0, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9], 1e-6, "the minimum");
    let names = solution.variable_names();
    assert_eq!([&names[3], &names[6], &names[9]], ["tanks[1].height", "loop[1][0]", "site[1]"]);
    assert_eq!(solution.constraint_names(), ["girth[0]", "girth[1]", "c[2]", "red\x1b[31m\n", "head 1"]);
    assert_eq!(works.name.0.get(), 1, "a name is written once, whatever the number of iterations");
    assert!(solution.table().to_string().contains(r"red\u{1b}[31m\n"));
}

#[test]
fn conflicts_and_errors_use_the_names() {
    let solve = |works: Works, n: usize| karush::solve(&works, &vec![1.0; n]);
    let report = solve(Works { tallest: 1.0, ..Works::new() }, 10).unwrap().to_string();
    assert!(report.contains("constraints head 1; bounds of variables tanks[1].height"), "{report}");
    for (works, n, expected) in [
        (Works { tallest: -1.0, ..Works::new() }, 10, "variable 3 (`tanks[1].height`) has the bounds"),
        (Works { unit: -1.0, ..Works::new() }, 10, "variable 9 (`site[1]`) is -1e0"),
        (Works { bends: true, ..Works::new() }, 10, "row 0 (`head 1`) of `linear`"),
        (Works::new(), 11, "has length 11, but must have length 10"),
        (Works::new(), 9, "has length 9, but must have length 10"),
    ] {
        let message = solve(works, n).unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn the_builder_takes_names() {
    let problem = || {
        ProblemBuilder::minimize(|x: &[f64]| x[0] * x[0] + x[1] * x[1])
            .linear(&[1.0, 1.0], 1.0..)
            .named("demand")
            .subject_to_all(|x, values| values.copy_from_slice(x), [..5.0, ..5.0])
            .named("cap")
            .subject_to(|x| x[0] * x[1], ..4.0)
            .gradient(|x, gradient| gradient.copy_from_slice(&[x[1], -x[0]]))
            .named("area")
    };
    let named = problem().variable_names(["width", "depth"]);
    let solution = karush::solve(&named, &[1.0, 1.0]).unwrap();
    assert_eq!(solution.constraint_names(), ["cap[0]", "cap[1]", "area", "demand"]);
    let check = check_derivatives(&named, &[0.7, 1.9]).unwrap().to_string();
    assert!(check.lines().last().unwrap().split_whitespace().take(2).eq(["area", "depth"]), "{check}");

    assert!(karush::solve(&problem().variable_names(["width"]), &[1.0, 1.0]).is_err());
    assert!(karush::solve(&ProblemBuilder::minimize(|x: &[f64]| x[0]).named("nothing"), &[1.0]).is_err());
}

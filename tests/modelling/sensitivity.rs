//! `Sensitivity`, against solving again.

use std::f64::consts::TAU;
use std::ops::RangeInclusive;

use karush::{Constraint, Description, Halt, Problem, Rates, Scalar, Sensitivity, Solution, Status};

use crate::names::Can;
use crate::support::assert_close;

fn optimum(problem: &impl Problem, start: &[f64]) -> Solution {
    let solution = karush::solve(problem, start).unwrap();
    assert_eq!(solution.status, Status::Optimal);
    solution
}

fn rates<P: Problem>(problem: &mut P, start: &[f64], field: fn(&mut P) -> &mut f64) -> Result<Rates, String> {
    let solution = optimum(problem, start);
    Sensitivity::at(problem, &solution).and_then(|at| at.by(problem, field)).map_err(|error| error.to_string())
}

#[track_caller]
fn assert_as_solving_again<P: Problem>(problem: &mut P, start: &[f64], field: fn(&mut P) -> &mut f64, tolerance: f64) {
    const STEP: f64 = 1e-3;
    let original = *field(problem);
    let rates = rates(problem, start, field).unwrap();
    assert_eq!(field(problem).to_bits(), original.to_bits());
    let [above, below] = [STEP, -STEP].map(|step| {
        *field(problem) = original + step;
        let s = optimum(problem, start);
        [s.x, vec![s.objective], s.multipliers, s.bound_multipliers, s.weights].concat()
    });
    *field(problem) = original;
    let expected: Vec<_> = above.iter().zip(below).map(|(above, below)| (above - below) / (2.0 * STEP)).collect();
    let found = [rates.x, vec![rates.objective], rates.multipliers, rates.bound_multipliers, rates.weights].concat();
    assert_close(&found, &expected, tolerance, "the rates");
}

#[test]
fn the_can_grows_as_the_cube_root_in_both_precisions() {
    let mut can = Can { volume: TAU };
    let expected = [1.0 / (3.0 * TAU), 2.0 / (3.0 * TAU), 2.0, -2.0 / (3.0 * TAU)];
    let found = rates(&mut can, &[1.5, 1.0], |can| &mut can.volume).unwrap();
    assert_close(&[found.x[0], found.x[1], found.objective, found.multipliers[0]], &expected, 1e-6, "f64");

    let solution = karush::solve(&can, &[1.5_f32, 1.0]).unwrap();
    let found = Sensitivity::at(&can, &solution).unwrap().by(&mut can, |can| &mut can.volume).unwrap();
    assert_close(
        &[found.x[0], found.x[1], found.objective, found.multipliers[0]].map(f64::from),
        &expected,
        5e-3,
        "f32",
    );
}

/// Has a parameter in each place that can hold one.
#[derive(Problem)]
#[problem(maximize = profit, subject_to = curved, linear = straight, bounds = ranges)]
struct Mixed([f64; 5]);

impl Mixed {
    fn profit<T: Scalar>(&self, x: &[T]) -> T {
        -(x[0] - 2.0).powi(2)
            - (x[1] - self.0[0].exp()).cosh()
            - (x[2] - x[3] - 2.0).powi(2)
            - x[3] * x[0]
            - x[3].powi(2)
    }
    fn curved<T: Scalar>(&self, x: &[T]) -> [Constraint<T>; 2] {
        [(x[0].powi(2) + x[1].powi(2) * self.0[1]).at_most(self.0[2]), x[3].exp().at_most(50.0)]
    }
    fn straight<T: Scalar>(&self, x: &[T]) -> [Constraint<T>; 1] {
        [(x[1] * self.0[3] - x[3]).equals(1.0)]
    }
    fn ranges(&self) -> [RangeInclusive<f64>; 4] {
        [-9.0..=9.0, -9.0..=9.0, -9.0..=self.0[4], -9.0..=9.0]
    }
}

#[test]
fn data_may_be_in_the_objective_the_constraints_their_limits_or_the_bounds() {
    let fields: [fn(&mut Mixed) -> &mut f64; 5] =
        [|p| &mut p.0[0], |p| &mut p.0[1], |p| &mut p.0[2], |p| &mut p.0[3], |p| &mut p.0[4]];
    for field in fields {
        assert_as_solving_again(&mut Mixed([0.0, 1.5, 2.0, 0.8, 0.5]), &[0.5; 4], field, 2e-4);
    }
}

#[test]
fn a_minimax_problem_has_rates_for_its_weights() {
    #[derive(Problem)]
    #[problem(minimax_abs = errors)]
    struct Line(f64);

    impl Line {
        fn errors<T: Scalar>(&self, x: &[T]) -> [T; 4] {
            [0.0, 0.1, self.0, 1.0].map(|t: f64| x[0] + x[1] * t - t.exp())
        }
    }
    assert_as_solving_again(&mut Line(0.6), &[0.0, 0.0], |line| &mut line.0, 2e-4);
}

/// A chain of springs under a load, whose derivatives are sparse.
#[derive(Problem)]
#[problem(minimize = energy, subject_to = span)]
struct Chain(f64);

impl Chain {
    fn energy<T: Scalar>(&self, x: &[T]) -> T {
        x.windows(2).map(|pair| (pair[1] - pair[0]).cosh() + pair[0] * (1e-3 * self.0)).sum()
    }
    fn span<T: Scalar>(&self, x: &[T]) -> [Constraint<T>; 2] {
        [x[0].sinh().equals(0.0), x[x.len() - 1].sinh().equals(self.0)]
    }
}

#[test]
fn a_sparse_problem_has_rates() {
    assert_as_solving_again(&mut Chain(1.0), &[0.0; 60], |chain| &mut chain.0, 2e-4);
}

#[test]
fn a_problem_with_no_derivatives_has_rates() {
    struct Bowl(f64);

    impl Problem for Bowl {
        fn describe(&self, _: &[f64], _: &mut Description) -> Result<(), Halt> {
            Ok(())
        }
        fn values(&self, x: &[f64], values: &mut [f64]) -> Result<(), Halt> {
            values[0] = (x[0] - self.0 * self.0).cosh() + (x[1] - x[0] * self.0).powi(2);
            Ok(())
        }
    }
    let found = rates(&mut Bowl(2.0), &[3.0, 7.0], |bowl| &mut bowl.0).unwrap();
    assert_close(&found.x, &[4.0, 12.0], 1e-3, "the rates");
}

/// The point nearest to a target below a ceiling, with everything in some unit.
#[derive(Problem)]
#[problem(minimize = distance, subject_to = below)]
struct Ceiling {
    target: f64,
    other: f64,
    unit: f64,
    rows: usize,
}

impl Ceiling {
    fn distance<T: Scalar>(&self, x: &[T]) -> T {
        ((x[0] - self.target) / self.unit).powi(2) + ((x[1] - self.other) / self.unit).powi(2)
    }
    fn below<T: Scalar>(&self, x: &[T]) -> Vec<Constraint<T>> {
        vec![x[0].equals(self.unit); self.rows - 1]
            .into_iter()
            .chain([x[0].at_most(self.unit).named("ceiling")])
            .collect()
    }
}

#[test]
fn it_says_how_far_the_active_set_holds_and_when_it_is_about_to_change() {
    for unit in [1.0, 1e-9, 1e9] {
        let ceiling = |target: f64| Ceiling { target: target * unit, other: unit, unit, rows: 1 };
        let free = rates(&mut ceiling(0.25), &[0.0; 2], |c| &mut c.target).unwrap();
        let held = rates(&mut ceiling(3.0), &[0.0; 2], |c| &mut c.target).unwrap();
        let found = [free.x[0], free.range.end() / unit, held.x[0], held.range.start() / unit];
        assert_close(&found, &[1.0, 1.0, 0.0, 1.0], 1e-6, "the rates and ranges");

        let message = rates(&mut ceiling(1.0), &[0.0; 2], |c| &mut c.target).unwrap_err();
        assert!(message.contains("about to change: constraint `ceiling`"), "{message}");
        assert_close(&rates(&mut ceiling(1.0), &[0.0; 2], |c| &mut c.other).unwrap().x, &[0.0, 1.0], 1e-6, "the other");
    }
}

#[test]
fn singular_systems_and_other_problems_are_refused() {
    let message = rates(&mut Ceiling { target: 3.0, other: 0.0, unit: 1.0, rows: 3 }, &[0.0; 2], |c| &mut c.other);
    assert!(message.unwrap_err().contains("singular"));

    let mut can = Can { volume: 2.0 };
    let solution = optimum(&can, &[1.0, 1.0]);
    assert!(Sensitivity::at(&Can { volume: 3.0 }, &solution).is_err());
    assert!(Sensitivity::at(&Chain(1.0), &solution).is_err());
    let unfinished = karush::Sqp::new().max_iterations(1).solve(&can, &[5.0, 5.0]).unwrap();
    assert!(Sensitivity::at(&can, &unfinished).is_err());

    let sensitivity = Sensitivity::at(&can, &solution).unwrap();
    can.volume = 2.5;
    assert!(sensitivity.by(&mut can, |can| &mut can.volume).unwrap_err().to_string().contains("changed"));
}

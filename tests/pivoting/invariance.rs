//! Rescaling, reordering or repeating the parts of a problem changes the answer of no solver of linear constraints.

use fastrand::Rng;
use karush::qp::{Generator, Qp};
use karush::{Solution, Status, Tolmin};
use nalgebra::{DMatrix, DVector};

use crate::common::{assert_none, largest};
use crate::problems::{any_convex, by_all, claims_nothing, hessian, rows};

/// Another way to write a problem.
#[derive(Clone)]
struct Disguise {
    /// Each new variable is an old one in this unit, and each new row an old one times this factor.
    variables: Vec<(usize, f64)>,
    rows: Vec<(usize, f64)>,
    objective: f64,
}

impl Disguise {
    /// One disguise of each kind, by name.
    fn all(qp: &Qp, rng: &mut Rng) -> Vec<(&'static str, Self)> {
        let plain = |count: usize| (0..count).map(|k| (k, 1.0)).collect::<Vec<_>>();
        let none = Self { variables: plain(qp.variables()), rows: plain(qp.constraints()), objective: 1.0 };
        let mut scaled = |list: &[(usize, f64)], most: i32| -> Vec<_> {
            let sign = |rng: &mut Rng| if rng.u8(..4) == 0 { -1.0 } else { 1.0 };
            list.iter().map(|&(k, _)| (k, sign(rng) * 10_f64.powi(rng.i32(-most..=most)))).collect()
        };
        let (variables, rows) = (scaled(&none.variables, 3), scaled(&none.rows, 8));
        let repeated = [none.rows.clone(), none.rows.clone(), scaled(&none.rows, 1)].concat();
        let mut reordered = none.clone();
        rng.shuffle(&mut reordered.variables);
        rng.shuffle(&mut reordered.rows);
        let mut whole = Self { variables: variables.clone(), rows: [&rows[..], &none.rows].concat(), objective: 1e4 };
        rng.shuffle(&mut whole.variables);
        rng.shuffle(&mut whole.rows);
        vec![
            ("small objective", Self { objective: 1e-8, ..none.clone() }),
            ("large objective", Self { objective: 1e8, ..none.clone() }),
            ("scaled variables", Self { variables, ..none.clone() }),
            ("scaled rows", Self { rows, ..none.clone() }),
            ("repeated rows", Self { rows: repeated, ..none }),
            ("reordered", reordered),
            ("all at once", whole),
        ]
    }

    fn apply(&self, qp: &Qp) -> Qp {
        let spread = |list: &[(usize, f64)], old: usize| {
            DMatrix::from_fn(old, list.len(), |i, k| if list[k].0 == i { list[k].1 } else { 0.0 })
        };
        let (of_x, of_rows) = (spread(&self.variables, qp.variables()), spread(&self.rows, qp.constraints()));
        let ordered = |a: f64, b: f64| a.min(b)..=a.max(b);
        let bounds = self.variables.iter().map(|&(j, unit)| ordered(qp.lower()[j] / unit, qp.upper()[j] / unit));
        let sides = self.rows.iter().map(|&(i, by)| ordered(qp.row_lower()[i] * by, qp.row_upper()[i] * by));
        let gradient = of_x.tr_mul(&DVector::from_column_slice(qp.gradient())) * self.objective;
        let new = Qp::new(&(of_x.tr_mul(&hessian(qp)) * &of_x * self.objective), gradient.as_slice()).unwrap();
        new.with_bounds(bounds).unwrap().with_rows(&(of_rows.tr_mul(&rows(qp)) * &of_x), sides).unwrap()
    }

    /// The solutions of the four quadratic solvers and of Tolmin, in the first variables and objective.
    fn solutions(&self, qp: &Qp) -> impl Iterator<Item = Solution> {
        let disguised = self.apply(qp);
        by_all(&disguised).into_iter().chain([Tolmin::new().solve_qp(&disguised).unwrap()]).map(|mut solution| {
            let x = solution.x.clone();
            self.variables.iter().zip(x).for_each(|(&(j, unit), x)| solution.x[j] = x * unit);
            solution.objective /= self.objective;
            solution
        })
    }
}

#[test]
fn the_planted_solution_is_found_in_any_disguise() {
    let mut faults = Vec::new();
    for seed in 0..200 {
        let rng = &mut Rng::with_seed(seed);
        let (n, m) = (rng.usize(1..=10), rng.usize(..=15));
        let planted = Generator::new(n, m).active(rng.usize(..=m)).seed(rng.u64(..)).generate().unwrap();
        for (name, disguise) in Disguise::all(&planted.qp, rng) {
            for solution in disguise.solutions(&planted.qp) {
                let error = largest(solution.x.iter().zip(&planted.x).map(|(a, b)| (a - b).abs() / b));
                if solution.status != Status::Optimal || error > 1e-4 {
                    faults.push(format!("{} {name} {}: {seed} {error:e}", solution.method, solution.status));
                }
            }
        }
    }
    assert_none(&faults);
}

#[test]
fn degenerate_infeasible_and_unbounded_problems_end_alike_in_any_disguise() {
    let (mut faults, mut given_up) = (Vec::new(), Vec::new());
    for seed in 0..400 {
        let rng = &mut Rng::with_seed(seed);
        let qp = any_convex(rng, 7);
        let [reference, ..] = by_all(&qp);
        for (name, disguise) in Disguise::all(&qp, rng) {
            for solution in disguise.solutions(&qp) {
                let gap = (solution.objective - reference.objective).abs() / reference.objective.abs().max(1.0);
                if solution.status != reference.status || reference.status == Status::Optimal && gap > 1e-6 {
                    let (method, status) = (solution.method, solution.status);
                    // Tolmin finds no rays, and rounding can stall it on the way out.
                    let is_excused =
                        method == "tolmin" && reference.status == Status::Unbounded && claims_nothing(status);
                    let list = if is_excused { &mut given_up } else { &mut faults };
                    list.push(format!("{method} {name} {status}, not {}: {seed} {gap:e}", reference.status));
                }
            }
        }
    }
    assert_none(&faults);
    assert!(given_up.len() <= 7, "{given_up:#?}");
}

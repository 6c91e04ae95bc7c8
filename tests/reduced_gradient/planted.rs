//! Random convex programmes, degenerate on purpose, whose endings are known by construction.

use fastrand::Rng;
use karush::qp::{Qp, ReducedGradient};
use karush::{Solution, Status};

const CASES: u64 = 400;
const INFINITY: f64 = f64::INFINITY;

fn small(random: &mut Rng) -> f64 {
    f64::from(random.i32(-4..=4))
}

fn sparse_vector(random: &mut Rng, n: usize, density: f64) -> Vec<f64> {
    (0..n).map(|_| if random.f64() < density { small(random) } else { 0.0 }).collect()
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Bounds round a value, and a multiplier that suits them, which is often zero at a bound.
fn bounds_round(random: &mut Rng, value: f64) -> (f64, f64, f64) {
    let (size, gap) = (f64::from(random.u8(..3)), [1.0, 5.0, INFINITY, INFINITY][random.usize(..4)]);
    match random.u8(..7) {
        0 => (value, value, small(random)),
        1 | 2 => (value, value + gap, size),
        3 => (value - gap, value, -size),
        4 => (value - 2.0, value + gap, 0.0),
        _ => (value - gap, value + gap, 0.0),
    }
}

/// A programme with its least value, in units that differ by up to so many `decades`.
pub fn planted(random: &mut Rng, most: usize, decades: f64) -> (Qp, f64) {
    let (n, m) = (random.usize(1..=most), random.usize(..=most));
    let density = [1.0, 0.5, 4.0 / n as f64][random.usize(..3)];
    let unit = |random: &mut Rng| 10_f64.powf(decades * (random.f64() - 0.5));
    let (x, units): (Vec<f64>, Vec<f64>) = (0..n).map(|_| (small(random), unit(random))).unzip();
    let weight = unit(random);

    let mut hessian = nalgebra::DMatrix::zeros(n, n);
    let (mut gradient, mut least) = (vec![0.0; n], 0.0);
    for _ in 0..[0, n / 3, 2 * n][random.usize(..3)] {
        let v = sparse_vector(random, n, density);
        let (scaled, along) = (nalgebra::DVector::from_fn(n, |j, _| v[j] * units[j]), dot(&v, &x));
        hessian.ger(weight, &scaled, &scaled, 1.0);
        gradient.iter_mut().zip(&v).for_each(|(g, v)| *g -= along * v);
        least += 0.5 * along * along;
    }
    let mut qp = Qp::new(&hessian, &gradient).unwrap();
    for j in 0..n {
        let (lower, upper, multiplier) = bounds_round(random, x[j]);
        qp.set_bounds(j, lower / units[j]..=upper / units[j]).unwrap();
        gradient[j] += multiplier;
    }
    for _ in 0..m {
        let (row, scale) = (sparse_vector(random, n, density), unit(random));
        let (lower, upper, multiplier) = bounds_round(random, dot(&row, &x));
        let terms: Vec<_> = (0..n).map(|j| (j, scale * row[j] * units[j])).collect();
        qp.push_row(&terms, scale * lower..=scale * upper).unwrap();
        gradient.iter_mut().zip(&row).for_each(|(g, a)| *g += multiplier * a);
    }
    qp.set_gradient(&(0..n).map(|j| weight * gradient[j] * units[j]).collect::<Vec<_>>()).unwrap();
    qp.set_constant(weight * (100.0 - least - dot(&gradient, &x))).unwrap();
    (qp, 100.0 * weight)
}

#[track_caller]
fn assert_all(cases: u64, mut holds: impl FnMut(&mut Rng) -> Result<(), String>) {
    let failures = (0..cases).filter_map(|seed| Some((seed, holds(&mut Rng::with_seed(seed)).err()?)));
    assert_eq!(failures.collect::<Vec<_>>(), []);
}

fn is_least(solution: &Solution, least: f64) -> Result<(), String> {
    let Solution { status, objective, iterations, .. } = solution;
    let is_right = *status == Status::Optimal && (objective - least).abs() <= 1e-6 * least;
    if is_right { Ok(()) } else { Err(format!("{status}, {objective} for {least}, after {iterations}")) }
}

fn ends(solution: &Solution, status: Status) -> Result<(), String> {
    if solution.status == status { Ok(()) } else { Err(solution.status.to_string()) }
}

#[test]
fn the_least_value_is_found_in_any_units() {
    for (most, decades, cases) in [(6, 0.0, CASES), (25, 0.0, CASES), (25, 6.0, CASES), (120, 2.0, CASES / 10)] {
        assert_all(cases, |random| {
            let (qp, least) = planted(random, most, decades);
            is_least(&ReducedGradient::new().solve_qp(&qp).unwrap(), least)
        });
    }
}

#[test]
fn the_sparse_form_finds_it_too() {
    assert_all(CASES, |random| {
        // Copies side by side keep the Hessian sparse, and so the dense triangle small.
        let (small, least) = planted(random, 40, 0.0);
        let qp = widened(&small, 3);
        is_least(&ReducedGradient::new().dense_limit(0).solve_qp(&qp).unwrap(), 3.0 * least)
    });
}

/// Several copies of a programme side by side.
fn widened(qp: &Qp, copies: usize) -> Qp {
    let n = qp.variables();
    let entries =
        |first: usize| (0..n).flat_map(move |i| qp.hessian_row(i).map(move |(j, h)| (first + i, first + j, h)));
    let hessian: Vec<_> = (0..copies).flat_map(|copy| entries(copy * n)).collect();
    let bounds = (0..copies * n).map(|j| qp.lower()[j % n]..=qp.upper()[j % n]);
    let mut wide = Qp::from_triplets(&hessian, &qp.gradient().repeat(copies)).unwrap().with_bounds(bounds).unwrap();
    for (copy, i) in (0..copies).flat_map(|copy| (0..qp.constraints()).map(move |i| (copy, i))) {
        let terms: Vec<_> = qp.row(i).map(|(j, a)| (copy * n + j, a)).collect();
        wide.push_row(&terms, qp.row_lower()[i]..=qp.row_upper()[i]).unwrap();
    }
    wide.with_constant(copies as f64 * qp.constant()).unwrap()
}

#[test]
fn single_precision_finds_it_roughly() {
    assert_all(CASES, |random| {
        let (qp, least) = planted(random, 12, 0.0);
        let solution = ReducedGradient::new().solve_qp(&qp.cast::<f32>().unwrap()).unwrap();
        let is_right = solution.status == Status::Optimal && (f64::from(solution.objective) - least).abs() < 0.5;
        if is_right { Ok(()) } else { Err(format!("{} at {}", solution.status, solution.objective)) }
    });
}

#[test]
fn a_row_that_contradicts_a_sum_of_others_is_infeasible() {
    assert_all(CASES, |random| {
        let (mut qp, _) = planted(random, 25, 0.0);
        let (mut terms, mut least) = (Vec::new(), 0.0);
        for i in (0..qp.constraints()).filter(|&i| qp.row_lower()[i].is_finite() && random.bool()) {
            terms.extend(qp.row(i));
            least += qp.row_lower()[i];
        }
        qp.push_row(&terms, ..=least - 0.01).unwrap();
        ends(&ReducedGradient::new().solve_qp(&qp).unwrap(), Status::Infeasible)
    });
}

#[test]
fn two_variables_that_cancel_at_a_profit_are_unbounded() {
    assert_all(CASES, |random| {
        let (qp, _) = planted(random, 25, 0.0);
        // The new variables are copies of the first, with opposite signs.
        let n = qp.variables();
        let copies = |j: usize| [(j, 1.0), (n, 1.0), (n + 1, -1.0)].into_iter().take(if j == 0 { 3 } else { 1 });
        let mut hessian = Vec::new();
        for (i, (j, h)) in (0..n).flat_map(|i| qp.hessian_row(i).map(move |entry| (i, entry))) {
            hessian.extend(copies(i).flat_map(|(k, a)| copies(j).map(move |(l, b)| (k, l, a * b * h))));
        }
        let gradient = [qp.gradient(), &[qp.gradient()[0], -qp.gradient()[0] - 0.01]].concat();
        let bounds = (0..n).map(|j| qp.lower()[j]..=qp.upper()[j]).chain([0.0..=INFINITY, 0.0..=INFINITY]);
        let mut open = Qp::from_triplets(&hessian, &gradient).unwrap().with_bounds(bounds).unwrap();
        for i in 0..qp.constraints() {
            let terms: Vec<_> = qp.row(i).flat_map(|(j, a)| copies(j).map(move |(k, sign)| (k, sign * a))).collect();
            open.push_row(&terms, qp.row_lower()[i]..=qp.row_upper()[i]).unwrap();
        }
        ends(&ReducedGradient::new().solve_qp(&open).unwrap(), Status::Unbounded)
    });
}

#[test]
fn one_workspace_serves_unrelated_and_related_problems() {
    let mut workspace = ReducedGradient::new().workspace();
    assert_all(CASES, |random| {
        let (qp, least) = planted(random, 5, 0.0);
        // An earlier solution of the same size is accepted, however little it has to do with this problem.
        if let Ok(solution) = workspace.resolve(&qp) {
            is_least(solution, least)?;
        }
        let (qp, least) = if random.bool() { (qp, least) } else { planted(random, 30, 0.0) };
        let cold = workspace.solve_qp(&qp).unwrap().clone();
        assert_eq!(cold.x, ReducedGradient::new().workspace().solve_qp(&qp).unwrap().x);
        is_least(&ReducedGradient::new().solve_from(&qp, &cold).unwrap(), least)?;
        let again = workspace.resolve(&qp).unwrap();
        if again.iterations > 3 { Err(format!("{} iterations", again.iterations)) } else { is_least(again, least) }
    });
}

//! The engine on random problems, judged by the optimality conditions and by probing.

use fastrand::Rng;

use super::model::{Model, Outcome, Start};
use super::state::Engine;
use crate::linalg::{Element, RowMatrix, axpy, dot, norm_max};
use crate::qp::constraints::Constraints;

#[derive(Clone, Debug)]
struct Case {
    hessian: Vec<Vec<f64>>,
    gradient: Vec<f64>,
    rows: Vec<Vec<f64>>,
    /// For the variables, then for the rows.
    lower: Vec<f64>,
    upper: Vec<f64>,
    penalties: Vec<f64>,
    /// The size of `x`.
    unit: f64,
    is_feasible: bool,
    is_boxed: bool,
}

/// Small whole numbers make ties, zero multipliers and dependent rows common.
fn number(rng: &mut Rng, is_whole: bool, density: f64) -> f64 {
    match (rng.f64() < density, is_whole) {
        (false, _) => 0.0,
        (true, true) => f64::from(rng.i32(-2..=2)),
        (true, false) => 4.0 * rng.f64() - 2.0,
    }
}

fn random_case(rng: &mut Rng, n: usize, m: usize) -> Case {
    let (is_whole, density) = (rng.bool(), [1.0, 0.5, 3.0 / n as f64][rng.usize(..3)]);
    let vector = |rng: &mut Rng, density| (0..n).map(|_| number(rng, is_whole, density)).collect::<Vec<_>>();
    let mut hessian = vec![vec![0.0; n]; n];
    let is_convex = rng.bool();
    for _ in 0..rng.usize(..=2 * n) {
        let (v, sign) = (vector(rng, density), if is_convex || rng.bool() { 1.0 } else { -1.0 });
        hessian.iter_mut().zip(&v).for_each(|(row, &entry)| axpy(sign * entry, &v, row));
    }
    let (unit, is_feasible, is_boxed) = (2_f64.powi([0, 0, -33, 15][rng.usize(..4)]), rng.u8(..5) > 0, rng.u8(..4) > 0);
    let mut draw = |densities: [f64; 3]| {
        let density = densities[rng.usize(..3)];
        vector(rng, density).iter().map(|v| v * unit).collect::<Vec<_>>()
    };
    let (gradient, inside) = (draw([0.0, 0.5, 1.0]), draw([0.0, 1.0, 1.0]));
    let mut rows: Vec<Vec<f64>> = Vec::new();
    for i in 0..m {
        let mut row = vector(rng, density);
        if i > 0 && rng.u8(..5) == 0 {
            row = rows[rng.usize(..i)].clone();
            axpy(number(rng, true, 0.5), &rows[rng.usize(..i)], &mut row);
        }
        rows.push(row);
    }
    let (mut lower, mut upper) = (Vec::new(), Vec::new());
    for c in 0..n + m {
        let mut value = if c < n { inside[c] } else { dot(&rows[c - n], &inside) };
        if c >= n && !is_feasible {
            value += unit * number(rng, is_whole, 1.0);
        }
        let far = if c < n && is_boxed { 4.0 } else { f64::INFINITY };
        let mut room = || unit * [0.0, 1.0, far, far][rng.usize(..4)];
        lower.push(value - room());
        upper.push(value + room());
    }
    let is_elastic = rng.u8(..3) == 0;
    let penalty = |_| if is_elastic { unit * [1.0, 1.0, 8.0, f64::INFINITY][rng.usize(..4)] } else { f64::INFINITY };
    let penalties = (0..m).map(penalty).collect();
    Case { hessian, gradient, rows, lower, upper, penalties, unit, is_feasible, is_boxed }
}

impl Case {
    fn solve<F: Element>(&self, engine: &mut Engine<F>, start: Start) -> Outcome {
        let n = self.gradient.len();
        let cast = |v: &[f64]| v.iter().map(|&v| F::of(v)).collect::<Vec<_>>();
        let matrix = |rows: &[Vec<f64>]| {
            let mut matrix = RowMatrix::default();
            matrix.reset(n);
            rows.iter().for_each(|row| matrix.push_dense(&cast(row)));
            matrix
        };
        let (lower, upper, rows) = (cast(&self.lower), cast(&self.upper), &matrix(&self.rows));
        let constraints = Constraints {
            lower: &lower[..n],
            upper: &upper[..n],
            rows,
            row_lower: &lower[n..],
            row_upper: &upper[n..],
        };
        let model = Model {
            interrupt: &Default::default(),
            hessian: &matrix(&self.hessian),
            gradient: &cast(&self.gradient),
            constraints,
            penalties: &cast(&self.penalties),
            start: &[],
            tolerance: F::of(self.unit) * F::by_precision(1e-4, 1e-9),
        };
        engine.solve(&model, start)
    }

    fn values(&self, x: &[f64]) -> Vec<f64> {
        x.iter().copied().chain(self.rows.iter().map(|row| dot(row, x))).collect()
    }

    fn penalty(&self, c: usize) -> f64 {
        c.checked_sub(self.gradient.len()).map_or(f64::INFINITY, |i| self.penalties[i])
    }

    /// The function minimised; infinite if a hard constraint is violated by more than `slack`.
    fn merit(&self, x: &[f64], slack: f64) -> f64 {
        let curved: f64 = self.hessian.iter().zip(x).map(|(row, v)| v * dot(row, x)).sum();
        let charge = |(c, v): (usize, f64)| match (self.lower[c] - v).max(v - self.upper[c]) {
            by if by <= 0.0 || by <= slack && self.penalty(c).is_infinite() => 0.0,
            by => by * self.penalty(c),
        };
        dot(&self.gradient, x) + curved / 2.0 + self.values(x).into_iter().enumerate().map(charge).sum::<f64>()
    }

    /// The first way in which the engine's answer is wrong.
    fn fault<F: Element>(&self, engine: &Engine<F>, outcome: Outcome) -> Option<&'static str> {
        let widen = |v: &[F]| v.iter().map(|v| v.widen()).collect::<Vec<_>>();
        let (x, y) = (widen(engine.x()), widen(&engine.multipliers));
        let (n, accuracy) = (x.len(), F::by_precision(2e-3, 1e-8).widen());
        let (size, values) = (norm_max(&x).max(self.unit), self.values(&x));
        let slack = accuracy * size;
        let mut residual = y[..n].to_vec();
        self.rows.iter().zip(&y[n..]).for_each(|(row, &y)| axpy(y, row, &mut residual));
        match outcome {
            Outcome::PivotLimit => return Some("pivot limit"),
            Outcome::Infeasible => {
                let bound = |c: usize| if y[c] > 0.0 { self.lower[c] } else { self.upper[c] };
                let gap: f64 = (0..y.len()).filter(|&c| y[c] != 0.0).map(|c| y[c] * bound(c)).sum();
                let is_proof = gap > 0.0 && norm_max(&residual) <= accuracy * norm_max(&y);
                return (self.is_feasible || !is_proof).then_some("not infeasible");
            }
            _ if self.merit(&x, slack).is_infinite() => return Some("infeasible point"),
            Outcome::Unbounded => {
                let (ray, mut far) = (widen(engine.ray()), x.clone());
                let distance = size * F::by_precision(1e2, 1e6).widen();
                axpy(distance / norm_max(&ray), &ray, &mut far);
                let falls = self.merit(&far, accuracy * distance) < self.merit(&x, slack);
                return (self.is_boxed || !falls && size_of::<F>() == 8).then_some("not unbounded");
            }
            Outcome::Optimal => {}
        }
        let dual_slack = accuracy * (size * n as f64).max(norm_max(&y));
        if (0..n).any(|j| (self.gradient[j] + dot(&self.hessian[j], &x) - residual[j]).abs() > dual_slack) {
            return Some("not stationary");
        }
        for (c, (&value, &y)) in values.iter().zip(&y).enumerate() {
            let penalty = F::of(self.penalty(c)).widen();
            let (below, above) = (self.lower[c] - value, value - self.upper[c]);
            let is_wrong = y > 0.0 && below < -slack || y < 0.0 && above < -slack || y.abs() > penalty;
            if is_wrong || below > slack && y != penalty || above > slack && y != -penalty {
                return Some("wrong multiplier");
            }
        }
        let least = self.merit(&x, slack);
        if least > self.merit(&vec![0.0; n], 0.0) + dual_slack * size {
            return Some("above the start");
        }
        // With whole numbers, the directions of entries -1, 0 and 1 find most saddles.
        let is_lower = |code: usize| {
            let step = |j: usize| 1e-4 * self.unit * ((code / 3_usize.pow(j as u32) % 3) as f64 - 1.0);
            let near: Vec<f64> = (0..n).map(|j| x[j] + step(j)).collect();
            self.merit(&near, 1e-14 * size) < least - 1e-10 * size * size
        };
        (n <= 5 && size_of::<F>() == 8 && !engine.is_doubtful() && (0..3_usize.pow(n as u32)).any(is_lower))
            .then_some("not a local minimum")
    }
}

/// Solves each case cold, then after small and great changes from the working set that is left.
fn check<F: Element>(seeds: std::ops::Range<u64>, most: usize) {
    let mut faults = Vec::new();
    let mut engine = Engine::<F>::default();
    for seed in seeds {
        let rng = &mut Rng::with_seed(seed);
        let (n, m) = (rng.usize(1..=most), rng.usize(..=2 * most));
        let first = random_case(rng, n, m);
        let mut shifted = first.clone();
        shifted.gradient.iter_mut().for_each(|g| *g += first.unit * number(rng, true, 0.3));
        shifted.lower.iter_mut().chain(&mut shifted.upper).for_each(|bound| *bound *= 0.5);
        let other = random_case(rng, n, m);
        engine.reset(n, m);
        engine.is_final = seed % 2 == 0;
        let starts = [Start::Cold, Start::SameMatrices, Start::Warm, Start::Warm, Start::Free];
        for (k, (case, start)) in [&first, &shifted, &first, &other, &first].into_iter().zip(starts).enumerate() {
            let outcome = case.solve(&mut engine, start);
            faults.extend(case.fault(&engine, outcome).map(|fault| (seed, k, n, m, fault)));
        }
    }
    assert!(faults.is_empty(), "{} faults: {:?}", faults.len(), &faults[..faults.len().min(20)]);
}

#[test]
fn small_problems() {
    check::<f64>(0..8000, 5);
}

#[test]
fn larger_problems() {
    check::<f64>(0..500, 40);
}

#[test]
fn single_precision() {
    check::<f32>(0..2500, 8);
}

#[test]
fn a_warm_start_at_the_solution_needs_no_pivot() {
    let mut engine = Engine::<f64>::default();
    let (mut cold, mut warm) = (0, 0);
    for seed in 0..200 {
        let case = random_case(&mut Rng::with_seed(seed), 12, 8);
        engine.reset(12, 8);
        if case.solve(&mut engine, Start::Cold) == Outcome::Optimal && case.penalties.iter().all(|p| p.is_infinite()) {
            cold += engine.pivots();
            case.solve(&mut engine, Start::Warm);
            warm += engine.pivots();
        }
    }
    assert!(cold > 500 && warm * 10 < cold, "{warm} pivots warm, {cold} cold");
}

#[test]
fn a_bound_that_is_no_longer_needed_does_not_keep_the_point_away() {
    let mut case = Case {
        hessian: vec![vec![0.0; 2]; 2],
        gradient: vec![1.0, 1.0],
        rows: vec![],
        lower: vec![-1.0; 2],
        upper: vec![1.0; 2],
        penalties: vec![],
        unit: 1.0,
        is_feasible: true,
        is_boxed: true,
    };
    let mut engine = Engine::<f64>::default();
    engine.reset(2, 0);
    case.solve(&mut engine, Start::Cold);
    assert_eq!(engine.x(), [-1.0, -1.0]);
    case.gradient[1] = 0.0;
    assert_eq!(case.solve(&mut engine, Start::SameMatrices), Outcome::Optimal);
    assert_eq!(engine.x(), [-1.0, 0.0]);
}

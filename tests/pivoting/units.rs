//! Problems with known answers, stated in random units and about random origins.

use fastrand::Rng;
use karush::qp::{Generator, Qp, ReducedGradient};
use karush::{Problem, ProblemBuilder, Solution, Status, Tolmin};
use nalgebra::{DMatrix, DVector, dmatrix};

use crate::common::{Frame, assert_none, largest};
use crate::problems::{any_convex, by_all, claims_nothing, hessian, rows};

/// The decimal orders of the units and of the origins.
const ORDERS: [(f64, f64); 4] = [(4.0, 0.0), (20.0, 0.0), (0.0, 9.0), (20.0, 9.0)];

/// A plain programme, and the same in other units.
struct Restated<'a> {
    plain: &'a Qp,
    frames: Vec<Frame>,
    weight: f64,
    raw: Qp,
}

impl<'a> Restated<'a> {
    fn new(plain: &'a Qp, rng: &mut Rng, orders: (f64, f64)) -> Self {
        let (n, m, h, a) = (plain.variables(), plain.constraints(), hessian(plain), rows(plain));
        let frames: Vec<_> = (0..n).map(|_| Frame::random(rng, orders)).collect();
        let origin = DVector::from_fn(n, |j, _| frames[j].origin);
        let mut unit = || Frame::random(rng, (orders.0, 0.0)).unit;
        let of_rows: Vec<_> = (&a * &origin).iter().map(|&origin| Frame { unit: unit(), origin }).collect();
        let (weight, bend) = (unit(), &h * &origin);
        let gradient: Vec<_> = (0..n).map(|j| weight * (plain.gradient()[j] - bend[j]) / frames[j].unit).collect();
        let h = DMatrix::from_fn(n, n, |i, j| weight * h[(i, j)] / (frames[i].unit * frames[j].unit));
        let a = DMatrix::from_fn(m, n, |i, j| of_rows[i].unit * a[(i, j)] / frames[j].unit);
        let bounds = (0..n).map(|j| frames[j].raw(plain.lower()[j])..=frames[j].raw(plain.upper()[j]));
        let sides = (0..m).map(|i| of_rows[i].raw(plain.row_lower()[i])..=of_rows[i].raw(plain.row_upper()[i]));
        let raw = Qp::new(&h, &gradient).unwrap().with_bounds(bounds).unwrap().with_rows(&a, sides).unwrap();
        Self { plain, frames, weight, raw }
    }

    fn plain_point(&self, raw: &[f64]) -> Vec<f64> {
        self.frames.iter().zip(raw).map(|(frame, &x)| frame.plain(x)).collect()
    }

    /// The problem as functions of the raw variables, of which a solver knows only values and gradients.
    fn opaque(&self) -> ProblemBuilder<'_, f64> {
        let Self { plain, raw, weight, frames } = self;
        let problem =
            ProblemBuilder::minimize(move |x: &[f64]| weight * plain.objective(&self.plain_point(x)).unwrap())
                .gradient(move |x, gradient| {
                    let result = plain.gradients(&self.plain_point(x), gradient);
                    gradient.iter_mut().zip(frames).for_each(|(slope, frame)| *slope *= weight / frame.unit);
                    result
                })
                .bounds(raw.lower().iter().zip(raw.upper()).map(|(&lower, &upper)| lower..=upper));
        (0..raw.constraints()).fold(problem, |problem, i| {
            problem.sparse_linear(&raw.row(i).collect::<Vec<_>>(), raw.row_lower()[i]..=raw.row_upper()[i])
        })
    }

    /// What is wrong with a solution, given the plain problem's status and least value.
    fn fault(&self, solution: &Solution, status: Status, least: f64) -> Option<String> {
        let (plain, x) = (self.plain, self.plain_point(&solution.x));
        let values = rows(plain) * DVector::from_column_slice(&x);
        let excess = |(i, value): (usize, &f64)| (plain.row_lower()[i] - value).max(value - plain.row_upper()[i]);
        let violation = largest(values.iter().enumerate().map(excess));
        let gap = (plain.objective(&x).unwrap() - least).abs() / least.abs().max(1.0);
        // The restated data are themselves rounded, by ε of the origins.
        let allowed = 1e-6 + 1e-12 * largest(self.frames.iter().map(|frame| frame.origin));
        let is_answer = gap <= allowed && violation <= allowed;
        // At that rounding the check may be unable to confirm the right point.
        let is_far = self.frames.iter().any(|frame| frame.origin > 1e6);
        let is_right = match status {
            Status::Optimal => is_answer && (solution.status == status || is_far && claims_nothing(solution.status)),
            _ => solution.status == status,
        };
        (!is_right).then(|| format!("{} {}, not {status}: {gap:.0e} {violation:.0e}", solution.method, solution.status))
    }
}

/// A problem of one of two kinds, with its status and least value.
fn known(seed: u64, rng: &mut Rng) -> (Qp, Status, f64) {
    if seed.is_multiple_of(3) {
        let (n, m) = (rng.usize(1..=10), rng.usize(..=15));
        let planted = Generator::new(n, m).active(rng.usize(..=m)).seed(rng.u64(..)).generate().unwrap();
        return (planted.qp, Status::Optimal, planted.objective);
    }
    let mut qp = any_convex(rng, 7);
    if seed % 3 == 1 {
        qp.set_hessian(&DMatrix::zeros(qp.variables(), qp.variables())).unwrap();
    }
    // In whole numbers, two methods that share no engine must agree.
    let [first, .., last] = by_all(&qp);
    assert!(first.status == last.status && !claims_nothing(first.status), "{seed}");
    (qp, first.status, first.objective)
}

#[test]
fn quadratic_solvers_are_right_in_any_units() {
    let mut faults = Vec::new();
    for seed in 0..300 {
        let rng = &mut Rng::with_seed(seed);
        let (qp, status, least) = known(seed, rng);
        for orders in ORDERS {
            let restated = Restated::new(&qp, rng, orders);
            // Beside a far origin, a singular Hessian's coefficients cannot tell a ray from a distant minimum.
            let is_undecidable = status == Status::Unbounded && seed % 3 == 2 && orders.1 > 0.0;
            for solution in by_all(&restated.raw).iter().filter(|s| !(is_undecidable && claims_nothing(s.status))) {
                faults
                    .extend(restated.fault(solution, status, least).map(|fault| format!("{seed} {orders:?} {fault}")));
            }
        }
    }
    assert_none(&faults);
}

#[test]
fn smooth_solvers_are_right_in_any_units() {
    let mut faults = Vec::new();
    for seed in 0..300 {
        let rng = &mut Rng::with_seed(seed);
        let (qp, status, least) = known(seed, rng);
        for orders in ORDERS {
            let restated = Restated::new(&qp, rng, orders);
            let problem = restated.opaque();
            let start: Vec<_> = restated.frames.iter().map(|frame| frame.raw([0.0, 0.7][rng.usize(..2)])).collect();
            let solutions = [Tolmin::new().solve(&problem, &start), ReducedGradient::new().solve(&problem, &start)];
            // No evaluation can prove that a function has no minimum.
            let is_excused = |solution: &Solution| status == Status::Unbounded && claims_nothing(solution.status);
            for solution in solutions.map(Result::unwrap).iter().filter(|solution| !is_excused(solution)) {
                faults
                    .extend(restated.fault(solution, status, least).map(|fault| format!("{seed} {orders:?} {fault}")));
            }
        }
    }
    assert_none(&faults);
}

#[test]
fn steep_rows_block_a_ray() {
    // The least z with |1e16 x| ≤ z − 1.
    let qp = Qp::linear(&[0.0, 1.0]).unwrap().with_rows(&dmatrix![1e16, 1.0; -1e16, 1.0], [1.0.., 1.0..]).unwrap();
    for solution in by_all(&qp) {
        assert!(solution.status == Status::Optimal && (solution.objective - 1.0_f64).abs() < 1e-9, "{solution}");
    }
}

#[test]
fn a_minimax_polynomial_on_a_long_interval_is_found_as_a_linear_programme() {
    // The best approximation of (t/T)⁴ on [0, T] by a cubic has the error 1/128, at Chebyshev's points.
    for length in [1e-15, 1e5, 1e9] {
        let mut qp = Qp::linear(&[0.0, 0.0, 0.0, 0.0, 1.0]).unwrap();
        for part in (0..=16).map(|k| (1.0 - (f64::from(k) * std::f64::consts::PI / 16.0).cos()) / 2.0) {
            let row =
                |sign: f64| [0, 1, 2, 3, 4].map(|j| (j, if j < 4 { (part * length).powi(j as i32) } else { sign }));
            qp.push_row(&row(1.0), part.powi(4)..).unwrap();
            qp.push_row(&row(-1.0), ..=part.powi(4)).unwrap();
        }
        for solution in by_all(&qp) {
            assert!(
                solution.status == Status::Optimal && (128.0 * solution.objective - 1.0).abs() < 1e-8,
                "{solution}"
            );
        }
    }
}

#[test]
fn the_normal_equations_of_a_fit_are_never_called_unbounded() {
    for degree in 1..=3 {
        let basis = DMatrix::from_fn(21, degree + 1, |i, j| (1.7e9 + 3600.0 * i as f64).powi(j as i32));
        let data = DVector::from_fn(21, |i, _| (i as f64 / 5.0).sin());
        let qp = Qp::new(&basis.tr_mul(&basis), (-basis.tr_mul(&data)).as_slice()).unwrap();
        by_all(&qp).iter().for_each(|solution| assert_ne!(solution.status, Status::Unbounded, "{solution}"));
    }
}

//! Problems with known answers, stated in raw units and about far origins.

use fastrand::Rng;
use karush::minimax::{DualRangeSpace, MinimaxQp};
use karush::qp::Qp;
use karush::{HaldMadsen, Luksan, Problem, ProblemBuilder, Scalar, Solution, Status};
use nalgebra::{DMatrix, DVector};

use crate::common::{Frame, assert_none, largest};

fn by_all(problem: &impl Problem, start: &[f64]) -> [Solution; 3] {
    [Luksan::new().solve(problem, start), HaldMadsen::new().solve(problem, start), karush::solve(problem, start)]
        .map(Result::unwrap)
}

/// A polynomial, in the powers of the abscissa as it is.
#[derive(Problem)]
#[problem(minimax_abs = errors)]
struct Polynomial(Vec<(f64, f64)>);

impl Polynomial {
    fn errors<T: Scalar>(&self, c: &[T]) -> Vec<T> {
        self.0.iter().map(|&(t, y)| (0..).zip(c).map(|(k, &c)| c * t.powi(k)).sum::<T>() - y).collect()
    }
}

#[test]
fn fits_on_raw_abscissas_are_right() {
    // The first abscissa, the span, and the highest degree that leaves five digits in f64.
    let axes = [
        (1.7e9, 600.0, 1),
        (1.7e9, 8.64e4, 2),
        (1.7e12, 3e10, 3),
        (1990.0, 30.0, 3),
        (0.0, 1e-15, 5),
        (0.0, 1e8, 5),
        (4e-7, 3e-7, 4),
        (6.371e6, 1e3, 2),
        (273.15, 100.0, 4),
        (2.46e6, 365.0, 2),
    ];
    let mut faults = Vec::new();
    for seed in 0..300 {
        let rng = &mut Rng::with_seed(seed);
        let (first, span, highest) = axes[seed as usize % axes.len()];
        let (n, size) = (rng.usize(2..=highest + 1), Frame::random(rng, (20.0, 0.0)).unit);
        let (count, error) = (rng.usize(n + 1..40), 0.05 + rng.f64());
        let shape: Vec<_> = (0..n).map(|_| 4.0 * rng.f64() - 2.0).collect();
        // By Chebyshev's theorem, the fit whose largest error alternates at n + 1 points is the best.
        let peaks: Vec<_> = (0..=n).map(|k| k * (count - 1) / n).collect();
        let points = (0..count).map(|i| {
            let part = i as f64 / (count - 1) as f64;
            let peak = peaks.iter().position(|&peak| peak == i);
            let offset = peak.map_or(1.8 * rng.f64() - 0.9, |k| [1.0, -1.0][k % 2]);
            (first + span * part, size * (shape.iter().fold(0.0, |sum, c| sum * part + c) + error * offset))
        });
        let fit = Polynomial(points.collect());
        for solution in by_all(&fit, &vec![[0.0, 1.0][rng.usize(..2)]; n]) {
            let gap = (solution.objective / (size * error) - 1.0).abs();
            if !(solution.status == Status::Optimal && gap < 1e-4) {
                faults.push(format!("{seed} ({first:e}, {n}) {} {}: {gap:.0e}", solution.method, solution.status));
            }
        }
    }
    assert_none(&faults);
}

/// `max (fᵢ + aᵢᵀz) + ½ curvature |z|²` for the plain variables `z`, whose least value is 1, at `z = 0`.
struct Planted {
    values: Vec<f64>,
    slopes: DMatrix<f64>,
    curvature: f64,
    /// Rows that `z = 0` satisfies with room to spare, unless the last contradicts the first.
    rows: DMatrix<f64>,
    is_feasible: bool,
    frames: Vec<Frame>,
    weight: f64,
}

impl Planted {
    fn new(rng: &mut Rng, orders: (f64, f64)) -> Self {
        let n = rng.usize(1..=5);
        let curvature = [0.0, 1.0, 1.0][rng.usize(..3)];
        let active = if curvature == 0.0 { n + 1 } else { rng.usize(2..=n + 1) };
        let (m, rows, is_feasible) = (active + rng.usize(..5), rng.usize(..3), rng.u8(..5) > 0);
        let mut slopes = DMatrix::from_fn(m, n, |_, _| 2.0 * rng.f64() - 1.0);
        let balance = -slopes.rows(1, active - 1).row_sum();
        slopes.set_row(0, &balance);
        let values = (0..m).map(|i| if i < active { 1.0 } else { 0.9 * rng.f64() }).collect();
        let rows = DMatrix::from_fn(rows + usize::from(!is_feasible), n, |_, _| 2.0 * rng.f64() - 1.0);
        let (frames, weight) = ((0..n).map(|_| Frame::random(rng, orders)).collect(), Frame::random(rng, orders).unit);
        Self { values, slopes, curvature, rows, is_feasible, frames, weight }
    }

    fn plain(&self, x: &[f64]) -> DVector<f64> {
        DVector::from_fn(x.len(), |j, _| self.frames[j].plain(x[j]))
    }

    fn functions(&self, x: &[f64]) -> DVector<f64> {
        let z = self.plain(x);
        (&self.slopes * &z + DVector::from_column_slice(&self.values)).add_scalar(self.curvature * z.dot(&z) / 2.0)
    }

    /// The terms and the range of each row, in the raw variables.
    fn raw_rows(&self) -> impl Iterator<Item = (Vec<(usize, f64)>, std::ops::RangeInclusive<f64>)> {
        let ranges = (0..self.rows.nrows()).map(|i| (i, -0.5, 0.5)).chain((!self.is_feasible).then_some((0, 1.0, 2.0)));
        ranges.map(|(i, lower, upper)| {
            let terms = self.rows.row(i).iter().copied().zip(self.frames.iter().copied()).collect::<Vec<_>>();
            let shift: f64 = terms.iter().map(|(a, frame)| a * frame.origin).sum();
            (terms.iter().map(|(a, frame)| a / frame.unit).enumerate().collect(), lower + shift..=upper + shift)
        })
    }

    fn problem(&self) -> ProblemBuilder<'_, f64> {
        let n = self.frames.len();
        let values =
            |x: &[f64], values: &mut [f64]| values.copy_from_slice((self.functions(x) * self.weight).as_slice());
        let problem = ProblemBuilder::minimax(self.values.len(), values).gradient(move |x, gradients| {
            let z = self.plain(x);
            for (k, slope) in gradients.iter_mut().enumerate() {
                let (i, j) = (k / n, k % n);
                *slope = self.weight * (self.slopes[(i, j)] + self.curvature * z[j]) / self.frames[j].unit;
            }
        });
        self.raw_rows().fold(problem, |problem, (terms, range)| problem.sparse_linear(&terms, range))
    }

    /// The same as coefficients, if there are no origins.
    fn programme(&self) -> MinimaxQp {
        let (n, unit) = (self.frames.len(), |j: usize| self.frames[j].unit);
        let diagonal: Vec<_> = (0..n).map(|j| (j, j, self.weight * self.curvature / unit(j).powi(2))).collect();
        let mut qp = Qp::from_triplets(&diagonal, &vec![0.0; n]).unwrap();
        self.raw_rows().for_each(|(terms, range)| qp.push_row(&terms, range).unwrap());
        let slopes = DMatrix::from_fn(self.values.len(), n, |i, j| self.weight * self.slopes[(i, j)] / unit(j));
        MinimaxQp::new(qp, &self.values.iter().map(|value| self.weight * value).collect::<Vec<_>>(), &slopes).unwrap()
    }
}

#[test]
fn convex_problems_are_right_in_any_units() {
    let mut faults = Vec::new();
    for seed in 0..200 {
        let rng = &mut Rng::with_seed(seed);
        for orders in [(4.0, 0.0), (20.0, 0.0), (0.0, 9.0), (20.0, 9.0)] {
            let planted = Planted::new(rng, orders);
            let start: Vec<_> = planted.frames.iter().map(|frame| frame.raw(4.0 * rng.f64() - 2.0)).collect();
            let start: Vec<_> =
                start.into_iter().map(|x| if orders.1 == 0.0 && rng.u8(..3) == 0 { 0.0 } else { x }).collect();
            let is_programme = orders.1 == 0.0 && planted.curvature > 0.0;
            let direct = is_programme.then(|| DualRangeSpace::new().solve(&planted.programme(), &start).unwrap());
            let allowed = 1e-6 + 1e-13 * largest(planted.frames.iter().map(|frame| frame.origin));
            for solution in by_all(&planted.problem(), &start).into_iter().chain(direct) {
                let gap = (largest(planted.functions(&solution.x).iter().copied()) - 1.0).abs();
                // Beside a far origin, rounding may keep the check from confirming the right point.
                let is_unconfirmed =
                    allowed > 1.1e-6 && matches!(solution.status, Status::NearlyOptimal | Status::Stalled);
                let is_right = match planted.is_feasible {
                    true => (solution.status == Status::Optimal || is_unconfirmed) && gap <= allowed,
                    false => solution.status == Status::Infeasible,
                };
                if !is_right {
                    faults.push(format!("{seed} {orders:?} {} {}: {gap:.0e}", solution.method, solution.status));
                }
            }
        }
    }
    assert_none(&faults);
}

#[test]
fn functions_that_fall_together_for_ever_have_no_minimum_in_any_units() {
    for seed in 0..100 {
        let rng = &mut Rng::with_seed(seed);
        let mut planted = Planted::new(rng, (20.0, 9.0));
        (planted.curvature, planted.rows, planted.is_feasible) = (0.0, DMatrix::zeros(0, 0), true);
        planted.slopes.column_mut(0).apply(|slope| *slope = slope.abs() + 0.1);
        let start: Vec<_> = planted.frames.iter().map(|frame| frame.raw(rng.f64())).collect();
        for solution in by_all(&planted.problem(), &start) {
            assert!(matches!(solution.status, Status::Unbounded | Status::Stalled), "{seed} {solution}");
        }
    }
}

#[test]
fn given_scales_make_the_first_step_independent_of_units() {
    let first_step = |units: [f64; 2]| {
        let values = move |x: &[f64], values: &mut [f64]| {
            let (a, b) = (x[0] / units[0], x[1] / units[1]);
            values.copy_from_slice(&[(a - 1.0).powi(2) + b, (b + 2.0).powi(2) - a]);
        };
        let problem = ProblemBuilder::minimax(2, values).scales(units);
        let start = [3.0 * units[0], 2.0 * units[1]];
        let solutions = [
            Luksan::new().max_iterations(1).solve(&problem, &start),
            HaldMadsen::new().max_iterations(1).solve(&problem, &start),
        ];
        solutions.map(Result::unwrap).map(|solution| [solution.x[0] / units[0], solution.x[1] / units[1]]).concat()
    };
    let plain = first_step([1.0, 1.0]);
    assert_ne!(plain[..2], [3.0, 2.0]);
    crate::common::assert_near(&first_step([1e12, 1e-9]), &plain, 1e-5);
}

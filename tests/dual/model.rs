//! Random problems, and two independent judges: the optimality conditions, and a search of all active sets.

use fastrand::Rng;
use karush::qp::Qp;
use karush::{Real, Solution, Status};
use nalgebra::{DMatrix, DVector};

/// A problem whose first `n` normals are those of the bounds.
#[derive(Clone, Debug)]
pub struct Model {
    pub hessian: DMatrix<f64>,
    pub gradient: DVector<f64>,
    pub normals: DMatrix<f64>,
    pub ranges: Vec<(f64, f64)>,
}

pub fn uniform(random: &mut Rng) -> f64 {
    2.0 * random.f64() - 1.0
}

impl Model {
    /// A feasible problem with every kind of bound and row, many of them through one point, and rows
    /// that depend on others. If `rank < n` the Hessian is singular and every variable is boxed.
    pub fn random(n: usize, m: usize, rank: usize, random: &mut Rng) -> Self {
        let root = DMatrix::from_fn(rank, n, |_, _| uniform(random));
        let hessian = root.tr_mul(&root) / n as f64 + DMatrix::identity(n, n) * if rank < n { 0.0 } else { 0.2 };
        let mut normals = DMatrix::identity(n + m, n);
        for i in n..n + m {
            let density = if random.bool() { 1.0 } else { 3.0 / n as f64 };
            let row = match random.u8(..6) {
                0 => normals.row(random.usize(..i)) * 2.0 - normals.row(random.usize(..i)),
                _ => normals.row(0).map(|_| if random.f64() < density { f64::from(random.i8(-4..=4)) } else { 0.0 }),
            };
            normals.set_row(i, &row);
        }
        // Whole numbers and quarters, so that the point is feasible exactly, in either precision.
        let feasible = &normals * DVector::from_fn(n, |_, _| f64::from(random.i8(-4..=4)) / 4.0);
        let ranges = feasible.iter().enumerate().map(|(i, &value)| {
            let is_boxed = rank < n && i < n;
            let mut room = || match random.u8(..8) {
                0 | 1 => 0.0,
                2..5 if !is_boxed => f64::INFINITY,
                _ => f64::from(random.u8(1..8)) / 4.0,
            };
            (value - room(), value + room())
        });
        let ranges = ranges.collect();
        Self { hessian, gradient: DVector::from_fn(n, |_, _| 3.0 * uniform(random)), normals, ranges }
    }

    pub fn qp(&self) -> Qp {
        let n = self.gradient.len();
        let ranges = self.ranges.iter().map(|&(lower, upper)| lower..=upper);
        let qp = Qp::new(&self.hessian, self.gradient.as_slice()).unwrap().with_bounds(ranges.clone().take(n)).unwrap();
        qp.with_rows(&self.normals.rows_range(n..), ranges.skip(n)).unwrap()
    }

    /// Asserts the conditions that are sufficient for the optimum of a convex problem.
    #[track_caller]
    pub fn assert_optimal<F: Real + Into<f64>>(&self, solution: &Solution<F>, tolerance: f64, seed: u64) {
        assert_eq!(solution.status, Status::Optimal, "seed {seed}");
        let wide = |values: &[F]| DVector::from_iterator(values.len(), values.iter().map(|&v| v.into()));
        let (x, multipliers) =
            (wide(&solution.x), wide(&[&solution.bound_multipliers[..], &solution.multipliers].concat()));
        let gradient = &self.hessian * &x + &self.gradient;
        let residual = (&gradient - self.normals.tr_mul(&multipliers)).amax();
        assert!(residual <= 10.0 * tolerance * gradient.amax().max(1.0), "seed {seed}: residual {residual}");
        for (i, (&value, &(lower, upper))) in (&self.normals * &x).iter().zip(&self.ranges).enumerate() {
            let allowed = 2.0 * tolerance * value.abs().max(1.0);
            assert!(lower - allowed <= value && value <= upper + allowed, "seed {seed}: {i} is broken");
            assert!(multipliers[i] <= 0.0 || value <= lower + allowed, "seed {seed}: {i} is off its lower bound");
            assert!(multipliers[i] >= 0.0 || value >= upper - allowed, "seed {seed}: {i} is off its upper bound");
        }
    }

    /// The best feasible one among the minimisers on every choice of active constraints. The Hessian must be definite.
    pub fn search(&self) -> Option<DVector<f64>> {
        let (n, count) = (self.gradient.len(), self.ranges.len());
        let minimiser = |choice: usize| {
            let side =
                |i: usize| [None, Some(self.ranges[i].0), Some(self.ranges[i].1)][choice / 3_usize.pow(i as u32) % 3];
            let active: Vec<(usize, f64)> = (0..count).filter_map(|i| Some((i, side(i)?))).collect();
            if active.len() > n || active.iter().any(|pair| pair.1.is_infinite()) {
                return None;
            }
            let size = n + active.len();
            let (mut kkt, mut right) =
                (self.hessian.clone().resize(size, size, 0.0), (-&self.gradient).resize_vertically(size, 0.0));
            for (k, &(i, bound)) in active.iter().enumerate() {
                (0..n).for_each(|j| (kkt[(n + k, j)], kkt[(j, n + k)]) = (self.normals[(i, j)], self.normals[(i, j)]));
                right[n + k] = bound;
            }
            Some(kkt.lu().solve(&right)?.rows(0, n).into_owned())
        };
        let is_feasible = |x: &DVector<f64>| {
            x.amax() < 1e6
                && (&self.normals * x).iter().zip(&self.ranges).all(|(&v, r)| r.0 - 1e-10 <= v && v <= r.1 + 1e-10)
        };
        let objective = |x: &DVector<f64>| x.dot(&(&self.gradient + 0.5 * &self.hessian * x));
        let candidates = (0..3_usize.pow(count as u32)).filter_map(minimiser).filter(is_feasible);
        candidates.min_by(|a, b| objective(a).total_cmp(&objective(b)))
    }
}

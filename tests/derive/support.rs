//! Calls a problem directly, and compares its derivatives with differences.

use karush::{Problem, Real};

/// Declares a problem to minimise an expression in `x`, optionally with a list of constraints.
macro_rules! problem {
    ($name:ident $(($($keys:tt)*))?, |$x:ident| $cost:expr $(, $key:ident = $list:expr)?) => {
        #[derive(karush::Problem)]
        #[problem(minimize = cost, $($key = $key,)? $($($keys)*)?)]
        struct $name;

        impl $name {
            fn cost<T: karush::Scalar>(&self, $x: &[T]) -> T {
                $cost
            }
            $(fn $key<T: karush::Scalar>(&self, $x: &[T]) -> impl IntoIterator<Item = karush::Constraint<T>> {
                $list
            })?
        }
    };
}
pub(crate) use problem;

pub fn narrow<F: Real>(x: &[f64]) -> Vec<F> {
    x.iter().map(|&v| F::from_f64(v).unwrap()).collect()
}

fn filled<F: Real>(len: usize, fill: impl FnOnce(&mut [F]) -> Result<(), karush::Halt>) -> Vec<f64> {
    let mut entries = vec![F::zero(); len];
    fill(&mut entries).unwrap();
    entries.iter().map(|v| v.to_f64().unwrap()).collect()
}

pub fn values<F: Real>(problem: &dyn Problem<F>, x: &[f64], functions: usize) -> Vec<f64> {
    filled(functions, |values| problem.values(&narrow(x), values))
}

pub fn gradients<F: Real>(problem: &dyn Problem<F>, x: &[f64], functions: usize) -> Vec<f64> {
    filled(functions * x.len(), |gradients| problem.gradients(&narrow(x), gradients))
}

pub fn hessian<F: Real>(problem: &dyn Problem<F>, x: &[f64], weights: &[f64]) -> Vec<f64> {
    filled(x.len() * x.len(), |hessian| problem.hessian(&narrow(x), &narrow(weights), hessian))
}

/// The Jacobian of `functions` by central differences, row after row.
pub fn differences(x: &[f64], functions: impl Fn(&[f64]) -> Vec<f64>) -> Vec<f64> {
    const STEP: f64 = 1e-6;
    let beside = |j: usize, step: f64| {
        let mut x = x.to_vec();
        x[j] += step;
        functions(&x)
    };
    let columns: Vec<_> = (0..x.len()).map(|j| (beside(j, STEP), beside(j, -STEP))).collect();
    (0..columns[0].0.len()).flat_map(|i| columns.iter().map(move |(a, b)| (a[i] - b[i]) / (2.0 * STEP))).collect()
}

/// Each entry must agree to within `tolerance` of the largest, or of 1.
#[track_caller]
pub fn assert_close(found: &[f64], expected: &[f64], tolerance: f64, what: &str) {
    assert_eq!(found.len(), expected.len(), "{what}");
    let allowed = tolerance * crate::common::largest(expected.iter().map(|v| v.abs()).chain([1.0]));
    for (k, (found, expected)) in found.iter().zip(expected).enumerate() {
        assert!((found - expected).abs() <= allowed, "{what}: entry {k} is {found}, not {expected}");
    }
}

/// Compares the gradients and a weighted Hessian, in both precisions, with differences.
#[track_caller]
pub fn assert_derivatives(problem: &(impl Problem<f64> + Problem<f32>), x: &[f64], weights: &[f64], what: &str) {
    let (n, m) = (x.len(), weights.len());
    let first = differences(x, |x| values::<f64>(problem, x, m));
    assert_close(&gradients::<f64>(problem, x, m), &first, 1e-6, what);
    assert_close(&gradients::<f32>(problem, x, m), &first, 2e-4, what);

    let second = differences(x, |x| {
        let rows = gradients::<f64>(problem, x, m);
        (0..n).map(|j| (0..m).map(|i| weights[i] * rows[i * n + j]).sum()).collect()
    });
    assert_close(&hessian::<f64>(problem, x, weights), &second, 1e-6, what);
    assert_close(&hessian::<f32>(problem, x, weights), &second, 2e-4, what);
}

/// A problem's traced derivatives, as the sparse methods get them, written out in full.
pub struct Replay<'a, F: Real> {
    problem: &'a dyn Problem<F>,
    functions: usize,
    trace: karush::__private::Trace<F>,
}

impl<'a, F: Real> Replay<'a, F> {
    pub fn new(problem: &'a dyn Problem<F>, functions: usize) -> Self {
        Self { problem, functions, trace: Default::default() }
    }

    /// The Jacobian as (row, column, entry).
    fn jacobian(&mut self, x: &[f64]) -> Vec<(usize, usize, f64)> {
        self.problem.update_trace(&narrow(x), self.functions, &mut self.trace).unwrap();
        let programme = self.trace.programme().unwrap();
        let pattern = programme.jacobian_pattern().unwrap().clone();
        let mut entries = vec![F::nan(); pattern.entries()];
        programme.jacobian(&narrow(x), &mut entries);
        let places = (0..pattern.rows()).flat_map(|i| pattern.row(i).iter().map(move |&j| (i, j as usize)));
        places.zip(entries).map(|((i, j), entry)| (i, j, entry.widen())).collect()
    }

    /// Likewise the Hessian's lower triangle, unless it is refused.
    fn triangle(&mut self, x: &[f64], weights: &[f64]) -> Option<Vec<(usize, usize, f64)>> {
        self.problem.update_trace(&narrow(x), self.functions, &mut self.trace).unwrap();
        let programme = self.trace.programme().unwrap();
        let pattern = programme.hessian_pattern().ok()?.clone();
        let mut entries = vec![F::nan(); pattern.entries()];
        programme.hessian(&narrow(x), &narrow(weights), &mut entries);
        let places = (0..pattern.rows()).flat_map(|i| pattern.row(i).iter().map(move |&j| (i, j as usize)));
        Some(places.zip(entries).map(|((i, j), entry)| (i, j, entry.widen())).collect())
    }

    pub fn jacobian_entries(&mut self, x: &[f64]) -> usize {
        self.jacobian(x).len()
    }

    pub fn hessian_entries(&mut self, x: &[f64]) -> Option<usize> {
        self.triangle(x, &vec![1.0; self.functions]).map(|entries| entries.len())
    }

    pub fn gradients(&mut self, x: &[f64]) -> Vec<f64> {
        let mut dense = vec![0.0; self.functions * x.len()];
        self.jacobian(x).into_iter().for_each(|(i, j, entry)| dense[i * x.len() + j] = entry);
        dense
    }

    pub fn hessian(&mut self, x: &[f64], weights: &[f64]) -> Vec<f64> {
        let mut dense = vec![0.0; x.len() * x.len()];
        for (i, j, entry) in self.triangle(x, weights).unwrap() {
            assert!(j <= i);
            (dense[i * x.len() + j], dense[j * x.len() + i]) = (entry, entry);
        }
        dense
    }
}

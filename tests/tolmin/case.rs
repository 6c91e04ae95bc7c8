//! A linearly constrained problem that remembers the worst violation at which it was evaluated.

use crate::common::assert_near;
use std::cell::Cell;
use std::rc::Rc;

use karush::{Derivatives, Description, Halt, Problem, Real, Solution, Status};

pub const INFINITY: f64 = f64::INFINITY;

/// Returns the value, and writes the gradient.
type Objective<F> = Rc<dyn Fn(&[F], &mut [F]) -> F>;

#[derive(Clone)]
pub struct Case<F = f64> {
    objective: Objective<F>,
    /// What the objective is multiplied by.
    pub factor: f64,
    pub rows: Vec<(Vec<f64>, f64, f64)>,
    pub bounds: Vec<(f64, f64)>,
    pub derivatives: Derivatives,
    /// The largest violation of a row at any evaluation, relative to the size of its terms.
    pub worst: Cell<f64>,
}

pub fn of<F: Real>(value: f64) -> F {
    F::from(value).unwrap()
}

pub fn widen<F: Real>(values: &[F]) -> Vec<f64> {
    values.iter().map(|value| value.to_f64().unwrap()).collect()
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl<F: Real> Case<F> {
    pub fn new(bounds: &[(f64, f64)], objective: impl Fn(&[F], &mut [F]) -> F + 'static) -> Self {
        let (objective, bounds, worst) = (Rc::new(objective), bounds.to_vec(), Cell::new(0.0));
        Self { objective, factor: 1.0, rows: Vec::new(), bounds, derivatives: Derivatives::First, worst }
    }

    pub fn free(n: usize, objective: impl Fn(&[F], &mut [F]) -> F + 'static) -> Self {
        Self::new(&vec![(-INFINITY, INFINITY); n], objective)
    }

    pub fn row(mut self, coefficients: &[f64], lower: f64, upper: f64) -> Self {
        self.rows.push((coefficients.to_vec(), lower, upper));
        self
    }

    pub fn by_differences(self) -> Self {
        Self { derivatives: Derivatives::None, ..self }
    }
}

/// `½ |x − centre|²`.
pub fn distance<F: Real>(centre: &[f64]) -> impl Fn(&[F], &mut [F]) -> F + use<F> {
    let centre = centre.to_vec();
    move |x, g| {
        (0..x.len()).for_each(|j| g[j] = x[j] - of(centre[j]));
        g.iter().map(|&g| g * g).sum::<F>() / of(2.0)
    }
}

/// `slopeᵀx`.
pub fn plane(slope: &[f64]) -> impl Fn(&[f64], &mut [f64]) -> f64 + use<> {
    let slope = slope.to_vec();
    move |x, g| {
        g.copy_from_slice(&slope);
        dot(&slope, x)
    }
}

impl<F: Real> Problem<F> for Case<F> {
    fn describe(&self, _: &[F], description: &mut Description<F>) -> Result<(), Halt> {
        description.derivatives(self.derivatives).bounds(self.bounds.iter().map(|&(lower, upper)| lower..=upper));
        for (row, lower, upper) in &self.rows {
            description.linear(&row.iter().map(|&a| of(a)).collect::<Vec<F>>(), *lower..=*upper);
        }
        Ok(())
    }

    fn values(&self, x: &[F], values: &mut [F]) -> Result<(), Halt> {
        assert!(x.iter().zip(&self.bounds).all(|(&x, &(lower, upper))| of::<F>(lower) <= x && x <= of(upper)));
        let wide = widen(x);
        for (row, lower, upper) in &self.rows {
            let (value, size) = (dot(row, &wide), row.iter().zip(&wide).map(|(a, x)| a.abs() * x.abs().max(1.0)));
            self.worst.set(self.worst.get().max((lower - value).max(value - upper) / size.sum::<f64>()));
        }
        values[0] = (self.objective)(x, &mut x.to_vec()) * of(self.factor);
        Ok(())
    }

    fn gradients(&self, x: &[F], gradient: &mut [F]) -> Result<(), Halt> {
        (self.objective)(x, gradient);
        gradient.iter_mut().for_each(|g| *g *= of(self.factor));
        Ok(())
    }
}

#[track_caller]
pub fn assert_optimal<F: Real>(solution: &Solution<F>, x: &[f64], tolerance: f64) {
    assert_eq!(solution.status, Status::Optimal, "{solution}");
    assert_near(&widen(&solution.x), x, tolerance);
}

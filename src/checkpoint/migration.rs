//! Makes the stable part of a run from format 1, which stored the driver's and the methods' own structs.
//!
//! The types here name the few fields of that format which are still wanted. All others are passed over.

use serde::Deserialize;

use crate::ad::Real;
use crate::linalg::RowMatrix;
use crate::problem::{Derivatives, Description, Goal};
use crate::run::{Iterate, Outline, Slopes, Stable};

const DAMAGED: &str = "the sizes of its parts disagree";

#[derive(Default, Deserialize)]
pub struct Underway {
    single: Option<Driver>,
    double: Option<Driver>,
}

#[derive(Deserialize)]
struct Driver {
    course: Course,
}

#[derive(Deserialize)]
struct Course {
    description: Problem,
    record: Record,
}

#[derive(Deserialize)]
struct Problem {
    goal: Goal,
    objectives: usize,
    nonlinear: usize,
    lower: Vec<f64>,
    upper: Vec<f64>,
    row_lower: Vec<f64>,
    row_upper: Vec<f64>,
    linear: Rows,
    is_quadratic: bool,
    quadratic: Quadratic,
    derivatives: Derivatives,
}

#[derive(Deserialize)]
struct Quadratic {
    hessian: Rows,
    gradient: Vec<f64>,
    constant: f64,
}

/// A matrix, with where each row ends in `values` and in `indices`. A dense row has no indices.
#[derive(Deserialize)]
struct Rows {
    ends: Vec<(usize, usize)>,
    values: Vec<f64>,
    indices: Vec<u32>,
}

#[derive(Deserialize)]
struct Record {
    latest: Measured,
    latest_is_best: bool,
    /// An iterate that is later still, and has no values.
    visited: Vec<f64>,
    scales: Scales,
}

/// An iterate in the solvers' signs, with the objective functions' entries before the constraints'.
#[derive(Deserialize)]
struct Measured {
    x: Vec<f64>,
    values: Vec<f64>,
    multipliers: Vec<f64>,
    bound_multipliers: Vec<f64>,
}

#[derive(Deserialize)]
struct Scales {
    most_reach: Vec<f64>,
}

impl Underway {
    /// The stable part of the run, if there is one in the precision `F`.
    pub fn stable_part<F: Real>(&mut self) -> Result<Option<Stable>, &'static str> {
        let driver = if F::NAME == "f32" { self.single.take() } else { self.double.take() };
        let Some(Driver { course: Course { description, record } }) = driver else { return Ok(None) };
        let is_at_best = record.latest_is_best || !record.visited.is_empty();
        let latest = (!is_at_best).then(|| record.latest.in_users_signs(&description).ok_or(DAMAGED)).transpose()?;
        Ok(Some(Stable {
            start: if record.latest.x.is_empty() { record.visited } else { record.latest.x },
            is_users_start: false,
            outline: description.outline().ok_or(DAMAGED)?,
            slopes: Slopes::unknown(record.scales.most_reach),
            latest,
        }))
    }
}

impl Problem {
    fn outline(self) -> Option<Outline> {
        let (n, mut description) = (self.lower.len(), Description::<f64>::default());
        description.reset(n);
        description.goal(self.goal, self.objectives).derivatives(self.derivatives);
        (description.lower, description.upper, description.nonlinear) = (self.lower, self.upper, self.nonlinear);
        (description.row_lower, description.row_upper) = (self.row_lower, self.row_upper);
        self.linear.append_to(&mut description.linear)?;
        self.quadratic.hessian.append_to(&mut description.quadratic.hessian)?;
        (description.quadratic.gradient, description.quadratic.constant) =
            (self.quadratic.gradient, self.quadratic.constant);
        description.is_quadratic = self.is_quadratic;
        Some(Outline::new(&description))
    }
}

impl Rows {
    fn append_to(&self, matrix: &mut RowMatrix<f64>) -> Option<()> {
        let (n, mut from) = (matrix.columns(), (0, 0));
        for &to in &self.ends {
            let (values, indices) = (self.values.get(from.0..to.0)?, self.indices.get(from.1..to.1)?);
            if indices.is_empty() && values.len() == n {
                matrix.push_dense(values);
            } else if indices.is_sorted_by(|a, b| a < b) && indices.last().is_none_or(|&j| (j as usize) < n) {
                matrix.push_sparse(indices.iter().map(|&j| j as usize).zip(values.iter().copied()));
            } else {
                return None;
            }
            from = to;
        }
        Some(())
    }
}

impl Measured {
    fn in_users_signs(&self, problem: &Problem) -> Option<Iterate> {
        let signed = |values: &[f64]| values.iter().map(|value| problem.goal.sign::<f64>() * value).collect();
        let (functions, constraints) = self.values.split_at_checked(problem.objectives)?;
        let (weights, multipliers) = self.multipliers.split_at_checked(problem.objectives)?;
        Some(Iterate {
            x: self.x.clone(),
            functions: signed(functions),
            weights: weights.into(),
            constraints: constraints.into(),
            multipliers: signed(multipliers),
            bound_multipliers: signed(&self.bound_multipliers),
        })
    }
}

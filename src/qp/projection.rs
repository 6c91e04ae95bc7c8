//! The nearest point that satisfies the bounds and the linear constraints, or the proof that there is none.
//!
//! The dual active-set method finds the shortest step. That has an error of ε times its length, so a far start
//! needs several. In unsuitable units independent constraints can look parallel, so if the steps fail and prove
//! nothing, they begin again in [equilibrated](crate::linalg::equilibration) units.

use super::constraints::{Constraints, Shifted};
use super::dual::engine::{Engine, Outcome};
use crate::ad::Real;
use crate::linalg::equilibration::{Equilibration, copy_scaled};
use crate::linalg::{RowMatrix, assign, axpy, norm_max, refill};
use crate::problem::{Description, Point, excess};
use crate::run::{Flow, Run};

/// Enough steps to come from the largest number that there is.
const MOST_STEPS: usize = 24;

/// A row is met if it is out by no more than this many times ε of its terms.
const ROUNDING: f64 = 8.0;

/// The share of the user's tolerance that inconsistent data may use up.
const TOLERANCE_SHARE: f64 = 0.25;

/// What to project on, and in which metric.
#[derive(Clone, Copy)]
pub struct Request<'a, F> {
    /// The change that counts as a step of length 1, for a variable with this value, unless the user gives scales.
    pub length: fn(F) -> F,
    /// Whether a variable's bounds or, numbered after those, a row's are to be satisfied.
    pub includes: &'a dyn Fn(usize) -> bool,
}

/// Memory that holds nothing between calls.
#[derive(Clone, Debug, Default)]
pub struct Projection<F: Real> {
    engine: Engine<F>,
    bounds: Shifted<F>,
    zeros: Vec<F>,
    start: Vec<F>,
    step: Vec<F>,
    /// For each variable, a size below which it is taken for a zero with rounding errors.
    negligible: Vec<F>,
    /// The units, which are empty while they are the user's, and the rows in them.
    equilibration: Equilibration<F>,
    rows: RowMatrix<F>,
}

impl<F: Real> Projection<F> {
    /// Moves the point, each variable in proportion to its size, or ends the run with the rows in conflict.
    pub fn apply(&mut self, run: &mut Run<'_, F>, point: &mut Point<F>) -> Flow {
        self.solve(run, point, Request { length: |x| x.abs().max(F::ONE), includes: &|_| true })
    }

    /// As [`apply`](Self::apply), but first by the step that is shortest in these units of the variables.
    pub fn apply_in(&mut self, run: &mut Run<'_, F>, point: &mut Point<F>, units: &[F]) -> Flow {
        assign(&mut self.start, &point.x);
        self.scale(run.description, units);
        if self.approach(run, point, Request { length: |_| F::ONE, includes: &|_| true })? {
            return Ok(());
        }
        point.x.copy_from_slice(&self.start);
        self.apply(run, point)
    }

    /// Takes these units for the variables, or finds some if there are none.
    fn scale(&mut self, description: &Description<F>, units: &[F]) {
        let constraints = Constraints::of(description);
        constraints.equilibrate(None, units, &mut self.equilibration);
        let (of_columns, of_rows) = self.equilibration.units.split_at(description.variables());
        copy_scaled(constraints.rows, |i| of_rows[i].recip(), of_columns, &mut self.rows);
    }

    /// Moves the point, or ends the run with the rows in conflict. If rounding prevents both, the point is left
    /// as near as it came.
    pub fn solve(&mut self, run: &mut Run<'_, F>, point: &mut Point<F>, request: Request<'_, F>) -> Flow {
        let description = run.description;
        assign(&mut self.start, &point.x);
        self.equilibration.units.clear();
        if description.scales.is_empty() && self.approach(run, point, request)? {
            return Ok(());
        }
        point.x.copy_from_slice(&self.start);
        self.scale(description, &description.scales);
        self.approach(run, point, request).map(drop)
    }

    /// Takes steps while they help. True if the rows are then met, or as nearly as the user asks.
    fn approach(&mut self, run: &mut Run<'_, F>, point: &mut Point<F>, request: Request<'_, F>) -> Flow<bool> {
        let (n, mut last_length) = (point.x.len(), F::INFINITY);
        refill(&mut self.negligible, n, F::ZERO);
        for count in 0..MOST_STEPS {
            if self.is_met(run, point, request, F::ZERO) {
                return Ok(true);
            }
            let outcome = self.find_step(run, point, request, count == 0);
            run.poll()?;
            if outcome == Outcome::Stuck {
                break;
            }
            axpy(F::ONE, &self.step, &mut point.x);
            run.description.clamp(&mut point.x);
            if count == 0 {
                // A point that tends to zero never meets a homogeneous row to the rounding of its own terms.
                axpy(F::EPSILON * F::EPSILON, &self.step, &mut self.negligible);
            }
            if outcome == Outcome::Infeasible {
                run.visit(&point.x);
                if !self.weigh_conflict(run, &point.x)? {
                    return Ok(false);
                }
                continue;
            }
            let length = norm_max(&self.engine.x);
            if !(length > F::ZERO && length < F::of(0.5) * last_length) {
                break;
            }
            last_length = length;
        }
        Ok(self.is_met(run, point, request, run.tolerances.feasibility))
    }

    /// Writes the rows' values, and says whether each is within rounding or this `tolerance` of its bounds.
    fn is_met(&self, run: &Run<'_, F>, point: &mut Point<F>, request: Request<'_, F>, tolerance: F) -> bool {
        let (Constraints { rows, row_lower, row_upper, .. }, x) = (Constraints::of(run.description), &point.x);
        let values = &mut point.values[run.description.functions()..];
        rows.multiply(x, values);
        (0..values.len()).all(|i| {
            let broken = excess(values[i], row_lower[i], row_upper[i]);
            broken == F::ZERO || !(request.includes)(x.len() + i) || {
                let terms = rows.row(i).dot_abs(x) + rows.row(i).dot_abs(&self.negligible);
                broken <= F::of(ROUNDING) * F::EPSILON * terms + tolerance * terms.min(F::ONE)
            }
        })
    }

    /// Leaves the shortest step in `step`. All but the first begin from the active set of the one before.
    fn find_step(&mut self, run: &Run<'_, F>, point: &Point<F>, request: Request<'_, F>, is_first: bool) -> Outcome {
        let Self { engine, bounds, zeros, step, equilibration, .. } = self;
        let units = &equilibration.units;
        let (constraints, n) = (Constraints::of(run.description), point.x.len());
        let (rows, unit) =
            (if units.is_empty() { constraints.rows } else { &self.rows }, |j: usize| units.get(j).copied());
        bounds.set(constraints, &point.x, &point.values[run.description.functions()..]);
        bounds.divide(units);
        (0..n + rows.rows()).filter(|&index| !(request.includes)(index)).for_each(|index| bounds.remove(index));
        if is_first {
            let length = |&x: &F| if units.is_empty() { (request.length)(x) } else { F::ONE };
            engine.factor.reset(point.x.iter().map(length), n);
            engine.reset(rows.rows());
            engine.load(bounds.with(rows), 0, true, run.interrupt);
            refill(zeros, n, F::ZERO);
        }
        engine.magnitude = (0..n).map(|j| point.x[j].abs() / unit(j).unwrap_or(F::ONE)).fold(F::ZERO, F::max);
        let outcome = engine.solve(zeros, bounds.with(rows), run.interrupt);
        step.clear();
        step.extend((0..n).map(|j| engine.x[j] * unit(j).unwrap_or(F::ONE)));
        outcome
    }

    /// Ends the run if the engine's conflict is real, and more than the user's tolerance. Otherwise the engine
    /// is to accept it, unless the units may be at fault: then the result is false.
    #[cold]
    fn weigh_conflict(&mut self, run: &mut Run<'_, F>, x: &[F]) -> Flow<bool> {
        let Self { engine, bounds, equilibration, .. } = self;
        let units = &equilibration.units;
        let rows = &run.description.linear;
        let (index, shortfall) = engine.shortfall(bounds.with(rows));
        let terms = index.checked_sub(x.len()).map_or_else(|| x[index].abs(), |i| rows.row(i).dot_abs(x));
        let allowed = F::of(TOLERANCE_SHARE) * run.tolerances.feasibility * terms.min(F::ONE);
        if shortfall * units.get(index).copied().unwrap_or(F::ONE) > allowed {
            run.certify_infeasible(x, &engine.farkas_multipliers(units))?;
            if units.is_empty() {
                return Ok(false);
            }
        }
        engine.tolerate(index, shortfall);
        Ok(true)
    }
}

/// Writes the values of the linear constraints, and says whether they hold to within rounding.
pub fn meets_rows<F: Real>(description: &Description<F>, point: &mut Point<F>) -> bool {
    let Constraints { rows, row_lower, row_upper, .. } = Constraints::of(description);
    let values = &mut point.values[description.functions()..];
    rows.multiply(&point.x, values);
    values.iter().enumerate().all(|(i, &value)| {
        let broken = excess(value, row_lower[i], row_upper[i]);
        broken == F::ZERO || broken <= F::of(ROUNDING) * F::EPSILON * rows.row(i).dot_abs(&point.x)
    })
}

//! The nearest point that satisfies the bounds and the linear constraints.
//!
//! All later steps keep these, so the merit function and the filter leave them out.

use crate::ad::Real;
use crate::linalg::{axpy, norm_max, refill};
use crate::problem::{Point, excess};
use crate::qp::constraints::{Constraints, Shifted};
use crate::qp::dual::engine::{Engine, Outcome};
use crate::run::{Flow, Run};

/// Memory that holds nothing between calls.
#[derive(Clone, Debug, Default)]
pub struct Projection<F: Real> {
    engine: Engine<F>,
    bounds: Shifted<F>,
    zeros: Vec<F>,
}

impl<F: Real> Projection<F> {
    /// Moves the point, or ends the run with the rows in conflict.
    pub fn apply(&mut self, run: &mut Run<'_, F>, point: &mut Point<F>) -> Flow {
        let (description, Self { engine, bounds, zeros }) = (run.description, self);
        let constraints = Constraints::of(description);
        let values = &mut point.values[description.functions()..];
        constraints.rows.multiply(&point.x, values);
        let is_met = |i: usize| {
            let broken = excess(values[i], constraints.row_lower[i], constraints.row_upper[i]);
            broken == F::ZERO || broken <= F::of(8.0) * F::EPSILON * constraints.rows.row(i).dot_abs(&point.x)
        };
        if (0..values.len()).all(is_met) {
            return Ok(());
        }
        bounds.set(constraints, &point.x, values);
        let shifted = bounds.with(constraints.rows);
        engine.factor.reset(point.x.iter().map(|x| x.abs().max(F::ONE)), point.x.len());
        engine.reset(values.len());
        engine.magnitude = norm_max(&point.x);
        engine.tolerance = run.tolerances.feasibility / F::of(4.0);
        engine.load(shifted, 0, true);
        refill(zeros, point.x.len(), F::ZERO);
        let outcome = engine.solve(zeros, shifted);
        // If the pivots are stuck, the first steps will mend what is left.
        if outcome != Outcome::Stuck {
            axpy(F::ONE, &engine.x, &mut point.x);
            description.clamp(&mut point.x);
        }
        if outcome == Outcome::Infeasible {
            run.visit(&point.x);
            return Err(run.infeasible(engine.conflict(shifted, description.nonlinear)));
        }
        Ok(())
    }
}

//! The first point: one that satisfies the linear constraints, and at which the functions are finite.
//!
//! All later steps keep the linear constraints, so the merit function and the filter leave them out.

use super::iterate::Iterate;
use super::linearisation::is_usable;
use crate::ad::Real;
use crate::linalg::{axpy, irregular, norm_max, refill};
use crate::problem::excess;
use crate::qp::constraints::Constraints;
use crate::qp::dual::engine::{Engine, Outcome};
use crate::run::{Exit, Flow, Run};

/// The relative distances at which to look for finite values around a start that has none.
const NUDGES: [f64; 6] = [1e-4, 1e-2, -1e-2, 0.1, 1.0, -1.0];

/// Settles the current point, with its derivatives, at or near where it is.
pub fn settle<F: Real>(at: &mut Iterate<F>, engine: &mut Engine<F>, run: &mut Run<'_, F>) -> Flow {
    at.trial.x.copy_from_slice(&at.current.x);
    for attempt in 0..=NUDGES.len() {
        project(at, engine, run)?;
        let point = &mut at.current;
        if run.evaluate(point)? && (run.differentiate(point)? || is_usable(run.description, point)) {
            return Ok(());
        }
        point.x.copy_from_slice(&at.trial.x);
        if let Some(&distance) = NUDGES.get(attempt) {
            nudge(&mut point.x, F::of(distance), attempt as u32, run);
        }
    }
    Err(Exit::NOT_FINITE)
}

/// Moves each variable by an irregular part of `distance` times its size, away from a near bound.
pub fn nudge<F: Real>(x: &mut [F], distance: F, seed: u32, run: &Run<'_, F>) {
    let description = run.description;
    for (j, (x, &size)) in x.iter_mut().zip(run.sizes()).enumerate() {
        let (lower, upper) = (description.lower[j], description.upper[j]);
        let spread = F::of(0.25 + 0.75 * irregular(j as u32 + 17 * seed));
        let change = distance * spread * size.min(upper - lower);
        *x += if (lower..=upper).contains(&(*x + change)) { change } else { -change };
    }
    description.clamp(x);
}

/// Moves the current point to the nearest that satisfies the linear constraints.
fn project<F: Real>(at: &mut Iterate<F>, engine: &mut Engine<F>, run: &mut Run<'_, F>) -> Flow {
    let (description, point) = (run.description, &mut at.current);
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
    at.bounds.set(constraints, &point.x, values);
    let shifted = at.bounds.with(constraints.rows);
    engine.factor.reset(point.x.iter().map(|x| x.abs().max(F::ONE)), point.x.len());
    engine.reset(values.len());
    engine.magnitude = norm_max(&point.x);
    engine.tolerance = run.tolerances.feasibility / F::of(4.0);
    engine.load(shifted, 0, true);
    refill(&mut at.secant, point.x.len(), F::ZERO);
    match engine.solve(&at.secant, shifted) {
        Outcome::Infeasible => {
            axpy(F::ONE, &engine.x, &mut point.x);
            description.clamp(&mut point.x);
            run.visit(&point.x);
            return Err(run.infeasible(engine.conflict(shifted, description.nonlinear)));
        }
        // The first steps will mend what is left.
        Outcome::Stuck => {}
        Outcome::Optimal => axpy(F::ONE, &engine.x, &mut point.x),
    }
    description.clamp(&mut point.x);
    Ok(())
}

//! A way along narrow curved valleys, after the watchdog of Chamberlain, Powell, Lemaréchal and Pedersen (1982).
//!
//! A straight step leaves the floor of such a valley by the square of its length, so only very short ones lower the
//! objective. A long one may still be good: a few damped Newton steps from its end lead back to the floor, farther on.
//! If they do not, the iteration goes on as if they had not been tried.

use crate::ad::Real;
use crate::problem::Point;
use crate::run::{Flow, Run};
use crate::sqp::box_qp::BoxQp;
use crate::sqp::iterate::Iterate;
use crate::sqp::radius::Radius;

/// The most steps back to the floor. Newton's method needs more only if the first step was too long.
const MOST_STEPS: usize = 4;

/// The damping, as a multiple of `rise / length²`. A step of that length which rises so much above the floor finds a
/// false curvature of 4 such multiples along the valley, and twice that keeps the way back from sliding along it.
const DAMPING: f64 = 8.0;

/// Goes on from the rejected trial point, which is `length` away, in search of a scaled objective below `target`.
/// If it finds one, that is the trial point, with its derivatives. Either way the current point is as it was.
/// There must be no nonlinear rows. `anchor` is memory.
pub fn look_ahead<F: Real>(
    at: &mut Iterate<F>,
    (subproblem, anchor): (&mut BoxQp<F>, &mut Point<F>),
    (length, target): (F, F),
    run: &mut Run<'_, F>,
) -> Flow<bool> {
    anchor.assign(&at.current);
    let mut has_arrived = false;
    for _ in 0..MOST_STEPS {
        if !at.complete_trial(run)? {
            break;
        }
        at.advance(run);
        let ridge = F::of(DAMPING) * (at.model.objective - target) / (length * length);
        subproblem.load_hessian(at, ridge, run)?;
        at.reset_bounds();
        if !subproblem.minimise(&at.model, &mut at.bounds, Radius(length), &mut at.correction, run.interrupt) {
            break;
        }
        let objective = at.try_correction(run)?.objective;
        if objective <= target || !(objective < at.model.objective) {
            has_arrived = objective <= target && at.complete_trial(run)?;
            break;
        }
    }
    at.current.assign(anchor);
    at.model.update(run.description, &at.current);
    if !has_arrived {
        subproblem.load_hessian(at, F::ZERO, run)?;
    }
    Ok(has_arrived)
}

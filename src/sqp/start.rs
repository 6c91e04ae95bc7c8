//! The first iterate, at the start and after a move to another place.
//!
//! It satisfies the bounds and the linear constraints. All later steps keep these, so the merit function and the
//! filter leave them out.

use super::iterate::Iterate;
use crate::ad::Real;
use crate::linalg::assign;
use crate::parts::scaling::Scaling;
use crate::parts::start::{Slopes, find_start, leave_flat_start};
use crate::problem::Point;
use crate::qp::projection::{Projection, meets_rows};
use crate::run::{Flow, Run};

/// A projection errs by this many times ε of its length.
const ROUNDING: f64 = 16.0;

/// Memory that holds nothing between calls.
#[derive(Clone, Debug, Default)]
pub struct Starter<F: Real> {
    projection: Projection<F>,
    before: Vec<F>,
}

impl<F: Real> Starter<F> {
    /// Settles the current point, with its derivatives, at or near where it is. `is_guess` says whether the point is
    /// the user's own, and so may be a start of zeros.
    pub fn settle(
        &mut self,
        at: &mut Iterate<F>,
        scaling: &mut Scaling<F>,
        is_guess: bool,
        run: &mut Run<'_, F>,
    ) -> Flow {
        let Iterate { current, trial, .. } = at;
        let project = &mut |run: &mut Run<'_, F>, point: &mut Point<F>| self.project(run, scaling, point);
        find_start(run, (current, &mut trial.x), (&[], Slopes::Usable), project)?;
        if is_guess { leave_flat_start(run, (current, trial), (&[], Slopes::Usable), project) } else { Ok(()) }
    }

    fn project(&mut self, run: &mut Run<'_, F>, scaling: &mut Scaling<F>, point: &mut Point<F>) -> Flow {
        let description = run.description;
        if meets_rows(description, point) {
            return Ok(());
        }
        assign(&mut self.before, &point.x);
        scaling.choose_for_projection(description, point);
        self.projection.apply_in(run, point, &scaling.units)?;

        // A variable that is on a bound or at zero but for rounding is put there, lest its error pass for its size.
        let moves =
            point.x.iter().zip(&self.before).zip(&scaling.units).map(|((&to, &from), &unit)| (to - from).abs() / unit);
        let noise = F::of(ROUNDING) * F::EPSILON * moves.fold(F::ZERO, F::max);
        self.before.copy_from_slice(&point.x);
        for (j, x) in point.x.iter_mut().enumerate() {
            let marks = [description.lower[j], description.upper[j], F::ZERO];
            *x = marks.into_iter().find(|&mark| (*x - mark).abs() <= noise * scaling.units[j]).unwrap_or(*x);
        }
        if !meets_rows(description, point) {
            point.x.copy_from_slice(&self.before);
        }
        Ok(())
    }
}

//! Compares a problem with the one of a saved run: its description, its values and its gradients.

use super::context::Run;
use super::driver::{Driver, Job, Outcome};
use super::exit::Flow;
use super::fingerprint::{Likeness, Slopes, narrowed};
use super::set_up::{describe, fits, refusing_short_start};
use super::stable::Stable;
use crate::ad::Real;
use crate::problem::{Derivatives, Error, Form, Point};
use crate::solution::Solution;

impl<F: Real> Driver<F> {
    /// Takes the problem's description, and compares the problem with the one that gave `stable` and the iterate
    /// `latest`. Another problem is an error.
    pub(super) fn recognise(&mut self, job: &Job<'_, F>, stable: &Stable, latest: &Solution<F>) -> Outcome<Likeness> {
        let other = |cause| Error::OtherProblem { what: "checkpoint", cause };
        let unless_other = |likeness, cause| if likeness == Likeness::Other { Err(other(cause)) } else { Ok(likeness) };

        let (start, description) = (narrowed(&stable.start), &mut self.description);
        let mut compare =
            |form| match refusing_short_start(start.len(), || describe(job.problem, &start, form, description)) {
                Ok(None) if fits(latest, description) => stable.outline.compare(description, &start),
                _ => Likeness::Other,
            };
        // The release that saved the run may have found less in the problem's form.
        let outlines = [job.method.form(), Form::AsGiven].into_iter().map(&mut compare);
        let outline = { outlines }.find(|&outline| outline != Likeness::Other).unwrap_or(Likeness::Other);
        let outline = unless_other(outline, "its variables, bounds or constraints are not this problem's")?;
        if description.is_quadratic && outline == Likeness::Same {
            return Ok(outline);
        }

        self.reset(&latest.x)?;
        let mut run = job.run(&self.description, &mut self.record);
        (run.max_evaluations, run.slopes) = (u64::MAX, None);
        // A function that fails here says nothing about which problem this is. The run will meet the failure itself.
        let mut compare = |how: &dyn Fn(&mut Run<'_, F>) -> Flow<Likeness>| {
            refusing_short_start(start.len(), || Ok(how(&mut run).unwrap_or(Likeness::Same))).unwrap_or(Likeness::Other)
        };
        let values = compare(&|run| run.compare_values(&stable.slopes, latest));
        let values = unless_other(values, "its functions have other values at the saved point")?;
        let gradients = compare(&|run| run.compare_gradients(&stable.slopes));
        let gradients = unless_other(gradients, "its functions have other derivatives at the saved point")?;
        Ok(outline.max(values).max(gradients))
    }
}

impl<F: Real> Run<'_, F> {
    /// The point `x` with room for its derivatives, if the functions may be evaluated there.
    pub(super) fn point_at(&self, x: &[F], is_sparse: bool) -> Option<Point<F>> {
        let (description, mut point) = (self.description, Point::default());
        let is_inside = |j: usize| description.lower[j] <= x[j] && x[j] <= description.upper[j];
        (x.len() == description.variables() && (0..x.len()).all(is_inside)).then(|| {
            if is_sparse {
                point.reset_sparse(description, x)
            } else {
                point.reset(description, x)
            }
            point
        })
    }

    fn compare_values(&mut self, slopes: &Slopes, saved: &Solution<F>) -> Flow<Likeness> {
        let (description, sign) = (self.description, self.description.goal.sign::<F>());
        let values = saved.functions.iter().map(|&f| sign * f).chain(saved.constraints.iter().copied());
        // An iterate on the way to satisfying the linear constraints has no values.
        let known: Vec<_> = values.take(description.functions()).enumerate().filter(|(_, v)| v.is_finite()).collect();
        let Some(mut point) = self.point_at(&saved.x, true).filter(|_| !known.is_empty()) else {
            return Ok(Likeness::Same);
        };
        self.evaluate(&mut point)?;
        let compare =
            |(i, value): (usize, F)| Likeness::of(value.widen(), point.values[i].widen(), slopes.allowance(i, value));
        Ok(known.into_iter().map(compare).max().unwrap_or(Likeness::Same))
    }

    /// Different functions often agree at 0 or 1, where bounds and starts lie; their slopes seldom do.
    fn compare_gradients(&mut self, slopes: &Slopes) -> Flow<Likeness> {
        let has_gradients = self.description.derivatives != Derivatives::None && !self.description.is_quadratic;
        let Some(mut point) = self.point_at(&narrowed(&slopes.x), slopes.is_sparse).filter(|_| has_gradients) else {
            return Ok(Likeness::Same);
        };
        if !self.evaluate(&mut point)? {
            // A method may take gradients alone, where the values need not be finite.
            point.values.fill(F::ZERO);
        }
        Ok(if self.differentiate(&mut point)? { slopes.compare(self.description, &point) } else { Likeness::Other })
    }
}

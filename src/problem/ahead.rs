//! Evaluates the points of a gradient's differences in parallel, ahead of need.
//!
//! The steps for a variable depend on the values that its earlier steps gave. So each variable's differences are
//! rehearsed up to the first point that is not known, all those points are evaluated at once, and that is repeated until
//! none is missing. The real differences then take the very same steps, and find every value waiting.

use super::batch::Batch;
use super::evaluator::{Evaluator, call};
use super::halt::Halt;
use super::point::Point;
use crate::ad::Real;

/// A central difference takes two rounds. The few variables whose steps are still being sought after these go on alone.
const MOST_ROUNDS: usize = 8;

impl<F: Real> Evaluator<'_, F> {
    pub(super) fn evaluate_ahead(&self, batch: &dyn Batch<F>, point: &Point<F>, sizes: &[F]) -> Result<(), Halt> {
        let Self { description, problem, .. } = *self;
        let at = (&point.x[..], &point.values[..description.functions()], sizes);
        let mut allowed = usize::try_from(self.max_evaluations.saturating_sub(self.memory.count)).unwrap_or(usize::MAX);
        let mut unfinished: Vec<usize> = (0..point.x.len()).collect();
        for _ in 0..MOST_ROUNDS {
            let (mut rehearsal, mut missing) = (self.memory.differences.clone(), Vec::new());
            unfinished.retain(|&j| {
                let known = |x: &[F], values: &mut [F]| {
                    if !batch.knows(x) {
                        return Err(Some(x.to_vec()));
                    }
                    let functions = |x: &[F], values: &mut [F]| problem.values_to_difference(x, values);
                    call(functions, description, x, values, &mut 0, u64::MAX).map_err(|_| None)
                };
                let wanted = rehearsal.rehearse(description, at, j, known).err().flatten();
                wanted.map(|x| missing.push(x)).is_some()
            });
            missing.truncate(allowed);
            if missing.is_empty() {
                break;
            }
            allowed -= missing.len();
            batch.prepare(&missing, self.interrupt);
            self.interrupt.poll()?;
        }
        Ok(())
    }
}

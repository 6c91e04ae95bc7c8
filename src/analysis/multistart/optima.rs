//! Tells the optima apart, and counts how often each is found.

use std::collections::BTreeMap;

use super::starts::Starts;
use crate::ad::Real;
use crate::problem::Error;
use crate::solution::{Solution, Status};

/// The outcomes so far. They are taken in the order of their starts, so the threads' timing changes nothing.
#[derive(Default)]
pub struct Optima<F> {
    /// What turns the objective into one to minimise.
    sign: F,
    found: Vec<(Solution<F>, u64)>,
    /// Outcomes that arrived before those of earlier starts, and the start that is next.
    early: BTreeMap<usize, Result<Solution<F>, Error>>,
    next: usize,
    error: Option<Error>,
}

impl<F: Real> Optima<F> {
    pub fn new(sign: F) -> Self {
        Self { sign, ..Self::default() }
    }

    /// Takes the outcome of one start, and says whether the search should go on.
    pub fn offer(&mut self, starts: &Starts, start: usize, outcome: Result<Solution<F>, Error>) -> bool {
        self.early.insert(start, outcome);
        while self.error.is_none()
            && let Some(outcome) = self.early.remove(&self.next)
        {
            self.next += 1;
            match outcome {
                Ok(solution) if solution.status == Status::Optimal => self.add(starts, solution),
                Ok(_) => {}
                Err(error) => self.error = Some(error),
            }
        }
        self.error.is_none()
    }

    fn add(&mut self, starts: &Starts, solution: Solution<F>) {
        match self.found.iter_mut().find(|(known, _)| are_same(starts, known, &solution)) {
            Some((_, count)) => *count += 1,
            None => self.found.push((solution, 1)),
        }
    }

    /// The optima, best first.
    pub fn finish(mut self) -> Result<Vec<Solution<F>>, Error> {
        let cost = |solution: &Solution<F>| (self.sign * solution.objective).widen();
        self.found.sort_by(|a, b| cost(&a.0).total_cmp(&cost(&b.0)));
        self.found.iter_mut().for_each(|(solution, count)| solution.count("found", *count));
        self.error.map_or(Ok(self.found.into_iter().map(|(solution, _)| solution).collect()), Err)
    }
}

/// Two points are the same optimum if they are as close as two solves of a well-conditioned one end. A flat one is
/// located less exactly, so points with the same objective may be further apart.
fn are_same<F: Real>(starts: &Starts, a: &Solution<F>, b: &Solution<F>) -> bool {
    let size = a.objective.abs().max(b.objective.abs()).max(F::ONE);
    let is_level = (a.objective - b.objective).abs() <= F::by_precision(1e-4, 1e-9) * size;
    let tolerance = if is_level { F::by_precision(2e-2, 1e-3) } else { F::by_precision(2e-3, 1e-5) }.widen();
    a.x.iter().zip(&b.x).enumerate().all(|(j, (a, b))| {
        let (a, b) = (a.widen(), b.widen());
        (a - b).abs() <= tolerance * starts.length(j, [a, b])
    })
}

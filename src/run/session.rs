//! A run that is driven one iteration at a time, and can be saved between any two.

use std::cell::RefCell;

use super::driver::{Driver, Outcome};
use super::entry::{Entry, Instance, Task};
use super::fingerprint::{Outline, widened};
use super::method::{Start, Steps};
use super::progress::Progress;
use super::resume::{Resumed, Saved};
use super::stable::Stable;
use crate::ad::Real;
use crate::solution::Solution;

/// A run under argmin's executor, or with a checkpoint file.
#[derive(Clone, Debug)]
pub struct Session<M: Steps, F: Real> {
    instance: Instance<M, F>,
    stable: Stable,
    phase: Phase<F>,
}

#[derive(Clone, Debug)]
enum Phase<F> {
    /// Read from a file, and not yet compared with the problem.
    Loaded {
        has_memory: bool,
    },
    /// The method has begun again but not moved, so what was saved is still the result.
    Unchanged(Box<(Solution<F>, Progress)>),
    Running,
}

impl<M: Steps, F: Real> Session<M, F> {
    pub fn begin(task: &Task<'_, M, F>, start: Start<'_, F>) -> Outcome<Self> {
        let stable = Stable { start: widened(start.x), is_users_start: true, ..Stable::default() };
        let mut session = Self { instance: Instance::default(), stable, phase: Phase::Running };
        session.noting_slopes(task, |instance, task, _| (Entry::get().begin)(instance, task, start))?;
        session.stable.outline = Outline::new(&session.instance.driver.description);
        Ok(session)
    }

    /// A saved run, which must be [resumed](Self::resume) before anything else.
    pub fn load(stable: Stable, memory: Option<Instance<M, F>>) -> Self {
        Self { phase: Phase::Loaded { has_memory: memory.is_some() }, instance: memory.unwrap_or_default(), stable }
    }

    /// Takes up a loaded run, given the result and the iterate that were saved with it.
    pub fn resume(&mut self, task: &Task<'_, M, F>, solution: &Solution<F>, progress: &Progress) -> Outcome {
        let Phase::Loaded { has_memory } = self.phase else { return Ok(()) };
        let resumed = self.noting_slopes(task, |instance, task, stable| {
            (Entry::get().resume)(instance, task, Saved { stable, solution, has_memory })
        })?;
        self.stable.outline = Outline::new(&self.instance.driver.description);
        self.phase = match resumed {
            Resumed::Running => Phase::Running,
            Resumed::Unchanged => Phase::Unchanged(Box::new((solution.clone(), progress.clone()))),
        };
        Ok(())
    }

    pub fn iterate(&mut self, task: &Task<'_, M, F>) -> Outcome {
        self.phase = Phase::Running;
        self.noting_slopes(task, |instance, task, _| (Entry::get().iterate)(instance, task))
    }

    fn noting_slopes<T>(
        &mut self,
        task: &Task<'_, M, F>,
        work: impl FnOnce(&mut Instance<M, F>, &Task<'_, M, F>, &Stable) -> T,
    ) -> T {
        // Resuming reads the saved slopes while it takes new ones.
        let slopes = &mut self.stable.slopes;
        let slopes = RefCell::new(if self.phase.is_loaded() { slopes.clone() } else { std::mem::take(slopes) });
        let outcome = work(&mut self.instance, &Task { slopes: Some(&slopes), ..*task }, &self.stable);
        self.stable.slopes = slopes.into_inner();
        outcome
    }

    pub fn driver(&self) -> &Driver<F> {
        &self.instance.driver
    }

    pub fn is_loaded(&self) -> bool {
        self.phase.is_loaded()
    }

    /// Whether the run has nothing to add to the checkpoint that it came from.
    #[cfg(feature = "checkpoint")]
    pub fn is_as_saved(&self) -> bool {
        !matches!(self.phase, Phase::Running)
    }

    /// The start that the user gave, if it is known.
    #[cfg(feature = "checkpoint")]
    pub fn start(&self) -> Option<&[f64]> {
        self.stable.is_users_start.then_some(&self.stable.start)
    }

    /// What turns the user's objective into the one that is minimised.
    pub fn sign(&self) -> F {
        self.stable.outline.goal.sign()
    }

    /// Whether the latest iterate is the best so far.
    pub fn is_at_best(&self) -> bool {
        if let Phase::Running = self.phase { self.driver().is_at_best() } else { self.stable.latest.is_none() }
    }

    /// The latest iterate.
    pub fn progress(&mut self, task: &Task<'_, M, F>) -> &Progress {
        if let Phase::Unchanged(saved) = &self.phase {
            return &saved.1;
        }
        (Entry::get().update_progress)(&mut self.instance, task);
        &self.instance.driver.progress
    }

    /// Writes the result so far.
    pub fn write_solution(&mut self, task: &Task<'_, M, F>, solution: &mut Solution<F>) -> Outcome {
        (Entry::get().write_solution)(&mut self.instance, task, solution)?;
        if let Phase::Unchanged(saved) = &self.phase {
            let conflict = saved.0.conflict.clone().filter(|_| solution.status == saved.0.status);
            // The names and the ranges belong to the problem, and an earlier release may not have saved them.
            let Solution { status, error, names, ranges, .. } = std::mem::take(solution);
            *solution = Solution { status, error, names, ranges, conflict, ..saved.0.clone() };
        }
        Ok(())
    }

    /// What a checkpoint keeps: the stable part, and the memory if a run can go on from it.
    pub fn to_save(&self) -> (Stable, Option<&Instance<M, F>>) {
        let mut stable = self.stable.clone();
        let has_memory = match self.phase {
            Phase::Loaded { has_memory } => has_memory,
            Phase::Unchanged(_) => false,
            Phase::Running => {
                stable.latest = self.driver().latest_unless_best();
                !self.driver().status().is_interruption()
            }
        };
        (stable, has_memory.then_some(&self.instance))
    }
}

impl<F> Phase<F> {
    fn is_loaded(&self) -> bool {
        matches!(self, Self::Loaded { .. })
    }
}

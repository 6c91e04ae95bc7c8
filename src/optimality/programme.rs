//! The problem as the verifier sees it. Each entry `v(x)` has a range, which a *level* `t` may widen:
//!
//! ```text
//! lower − t width  ≤  v(x)  ≤  upper + t width
//! ```
//!
//! A minimax problem makes the level least, with a width of 1 for each objective function. So does the search for a
//! less infeasible point, in which the width of a constraint is its present violation.

use crate::ad::Real;
use crate::linalg::{larger, refill};
use crate::problem::{Description, Goal};

/// What is to be made least.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Aim {
    /// The first entry.
    #[default]
    Objective,
    /// The level.
    Level,
    /// Nothing: all the objective functions are to be zero, which is the best that their sizes can be.
    Root,
}

#[derive(Clone, Debug, Default)]
pub struct Programme<F> {
    pub aim: Aim,
    pub lower: Vec<F>,
    pub upper: Vec<F>,
    pub width: Vec<F>,
}

impl<F: Real> Programme<F> {
    fn set(&mut self, description: &Description<F>, aim: Aim, (lower, upper, width): (F, F, F)) {
        self.aim = aim;
        refill(&mut self.lower, description.objectives, lower);
        refill(&mut self.upper, description.objectives, upper);
        refill(&mut self.width, description.objectives, width);
        self.lower.extend_from_slice(&description.row_lower);
        self.upper.extend_from_slice(&description.row_upper);
        self.width.resize(self.lower.len(), F::ZERO);
    }

    /// The user's own problem.
    pub fn set_optimum(&mut self, description: &Description<F>) {
        match description.goal {
            Goal::MinimaxAbs => self.set(description, Aim::Level, (F::ZERO, F::ZERO, F::ONE)),
            goal if goal.is_minimax() => self.set(description, Aim::Level, (-F::INFINITY, F::ZERO, F::ONE)),
            _ => self.set(description, Aim::Objective, (-F::INFINITY, F::INFINITY, F::ZERO)),
        }
    }

    /// An exact fit.
    pub fn set_root(&mut self, description: &Description<F>) {
        self.set(description, Aim::Root, (F::ZERO, F::ZERO, F::ZERO));
    }

    /// The least violation. The caller then gives each violated constraint its width.
    pub fn set_least_violation(&mut self, description: &Description<F>) {
        self.set(description, Aim::Level, (-F::INFINITY, F::INFINITY, F::ZERO));
    }

    /// What is to be made least, for these values.
    pub fn objective(&self, values: &[F]) -> F {
        match self.aim {
            Aim::Objective => values[0],
            Aim::Root => F::ZERO,
            Aim::Level => (0..values.len())
                .filter(|&e| self.width[e] > F::ZERO)
                .map(|e| larger(values[e] - self.upper[e], self.lower[e] - values[e]) / self.width[e])
                .fold(-F::INFINITY, larger),
        }
    }

    /// The range of an entry where the objective has this value.
    #[inline]
    pub fn range(&self, entry: usize, objective: F) -> (F, F) {
        let widening = if self.width[entry] > F::ZERO { objective * self.width[entry] } else { F::ZERO };
        (self.lower[entry] - widening, self.upper[entry] + widening)
    }

    #[inline]
    pub fn is_equality(&self, entry: usize) -> bool {
        self.lower[entry] == self.upper[entry] && self.width[entry] == F::ZERO
    }
}

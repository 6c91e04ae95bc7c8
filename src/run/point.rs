//! A point with its values and first derivatives, as the solvers see it.
//!
//! Values, and multipliers likewise, lie in one vector of *entries*:
//!
//! ```text
//! [ objective functions | nonlinear constraints | linear constraints ]
//! ```
//!
//! Solvers only minimise: functions to be maximised arrive negated. With weights `w` on the objective
//! functions (1 if there is one; their sizes add up to 1) and multipliers `λ` on the constraints, the
//! Lagrangian is `Σ wᵢ fᵢ − Σ λᵢ cᵢ`, so `λᵢ ≥ 0` at a lower bound and `λᵢ ≤ 0` at an upper one.

use serde::{Deserialize, Serialize};

use crate::linalg::{Matrix, Row, assign, refill};
use crate::problem::{Description, Goal};
use crate::scalar::Real;

/// A point with its values and first derivatives.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Point<F> {
    pub x: Vec<F>,
    /// One for each entry.
    pub values: Vec<F>,
    /// The gradients of the objective functions and nonlinear constraints.
    pub jacobian: Matrix<F>,
    /// Whether the gradients are forward differences, which are too rough to verify an optimum.
    pub is_rough: bool,
}

impl<F: Real> Point<F> {
    /// Moves to `x`, with room for the values and derivatives.
    pub fn reset(&mut self, description: &Description<F>, x: &[F]) {
        assign(&mut self.x, x);
        refill(&mut self.values, description.objectives + description.constraints(), F::ZERO);
        self.jacobian.reset(description.functions(), x.len());
        self.is_rough = false;
    }

    /// Makes room for a [`reset`](Self::reset), and holds no point.
    pub fn reserve(&mut self, description: &Description<F>) {
        self.x.clear();
        self.x.reserve(description.variables());
        self.values.clear();
        self.values.reserve(description.objectives + description.constraints());
        self.jacobian.reserve(description.functions(), description.variables());
    }

    /// Becomes a copy of `other`, in the memory that it has.
    pub fn assign(&mut self, other: &Self) {
        assign(&mut self.x, &other.x);
        assign(&mut self.values, &other.values);
        self.jacobian.assign(&other.jacobian);
        self.is_rough = other.is_rough;
    }

    /// The gradient of an entry.
    #[inline(always)]
    pub fn normal<'a>(&'a self, description: &'a Description<F>, entry: usize) -> Row<'a, F> {
        match entry.checked_sub(description.functions()) {
            None => Row::Dense(self.jacobian.row(entry)),
            Some(linear) => description.linear.row(linear),
        }
    }

    /// The objective to minimise: the largest of the objective functions. NaN if any of them is.
    #[inline]
    pub fn objective(&self, description: &Description<F>) -> F {
        if !description.goal.is_minimax() {
            return self.values[0];
        }
        let functions = self.values[..description.objectives].iter();
        let signed = functions.map(|&f| if description.goal == Goal::MinimaxAbs { f.abs() } else { f });
        signed.fold(-F::INFINITY, |top, f| if f > top || f.is_nan() { f } else { top })
    }

    /// The function that attains the objective, and the sign with which it does.
    pub fn top_function(&self, description: &Description<F>) -> (usize, F) {
        let (objective, functions) = (self.objective(description), &self.values[..description.objectives]);
        let negated = || functions.iter().position(|&f| -f == objective).map(|i| (i, -F::ONE));
        functions.iter().position(|&f| f == objective).map(|i| (i, F::ONE)).or_else(negated).unwrap_or((0, F::ONE))
    }

    /// `gradient += alpha ∇L`, with the entries that `multipliers` reaches: leave out those of the
    /// linear constraints where they would cancel.
    pub fn add_lagrangian_gradient(
        &self,
        description: &Description<F>,
        multipliers: &[F],
        alpha: F,
        gradient: &mut [F],
    ) {
        for (entry, &multiplier) in multipliers.iter().enumerate().filter(|(_, m)| **m != F::ZERO) {
            let weight = if entry < description.objectives { multiplier } else { -multiplier };
            self.normal(description, entry).add_to(alpha * weight, gradient);
        }
    }
}

/// How far `value` lies outside its bounds.
#[inline]
pub fn excess<F: Real>(value: F, lower: F, upper: F) -> F {
    if value < lower {
        lower - value
    } else if value <= upper {
        F::ZERO
    } else {
        value - upper
    }
}

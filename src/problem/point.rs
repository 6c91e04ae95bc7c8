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

use super::description::{Description, Goal};
use crate::ad::Real;
use crate::linalg::sparse::{Pattern, SparseMatrix};
use crate::linalg::{Matrix, Row, assign, axpy, dot, refill};

/// A point with its values and first derivatives.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Point<F> {
    pub x: Vec<F>,
    /// One for each entry.
    pub values: Vec<F>,
    /// The gradients of the objective functions and nonlinear constraints, unless they are `sparse`.
    pub jacobian: Matrix<F>,
    /// The same gradients, in a point for a sparse method.
    pub sparse: Option<SparseMatrix<F>>,
    /// Whether the gradients are forward differences, which are too rough to verify an optimum.
    pub is_rough: bool,
}

impl<F: Real> Point<F> {
    /// Moves to `x`, with room for the values and derivatives.
    pub fn reset(&mut self, description: &Description<F>, x: &[F]) {
        assign(&mut self.x, x);
        refill(&mut self.values, description.objectives + description.constraints(), F::ZERO);
        self.jacobian.reset(description.functions(), x.len());
        (self.sparse, self.is_rough) = (None, false);
    }

    /// As [`reset`](Self::reset), for a point whose derivatives are to be sparse.
    pub fn reset_sparse(&mut self, description: &Description<F>, x: &[F]) {
        assign(&mut self.x, x);
        refill(&mut self.values, description.objectives + description.constraints(), F::ZERO);
        self.jacobian.reset(0, 0);
        self.sparse.get_or_insert_default();
        self.is_rough = false;
    }

    /// Moves to `x`, with the values of the linear constraints, NaN for those of the functions, and empty gradients.
    pub fn reset_unknown(&mut self, description: &Description<F>, x: &[F]) {
        self.reset_sparse(description, x);
        let (functions, linear) = self.values.split_at_mut(description.functions());
        functions.fill(F::nan());
        description.linear.multiply(x, linear);
        let gradients = self.sparse.get_or_insert_default();
        if gradients.pattern.rows() != functions.len() {
            let mut pattern = Pattern::new(x.len());
            functions.iter().for_each(|_| pattern.push_row([]));
            gradients.reset(&pattern.into());
        }
    }

    /// As [`reset`](Self::reset), with derivatives stored as those of `other` are.
    pub fn reset_like(&mut self, description: &Description<F>, other: &Self) {
        if other.sparse.is_some() {
            self.reset_sparse(description, &other.x)
        } else {
            self.reset(description, &other.x)
        }
    }

    /// The gradient of an objective function or a nonlinear constraint.
    #[inline(always)]
    pub fn gradient(&self, function: usize) -> Row<'_, F> {
        match &self.sparse {
            None => Row::Dense(self.jacobian.row(function)),
            Some(sparse) => sparse.row(function),
        }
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
        self.sparse.clone_from(&other.sparse);
        self.is_rough = other.is_rough;
    }

    /// Fills in all that the description alone gives: the linear constraints, and a quadratic objective.
    pub fn evaluate_quadratic(&mut self, description: &Description<F>) {
        let (functions, linear) = self.values.split_at_mut(description.functions());
        description.linear.multiply(&self.x, linear);
        functions.fill(F::nan());
        match description.as_quadratic() {
            Some(quadratic) => {
                let gradient = self.jacobian.row_mut(0);
                quadratic.hessian.multiply(&self.x, gradient);
                functions[0] =
                    quadratic.constant + dot(&quadratic.gradient, &self.x) + dot(gradient, &self.x) / F::of(2.0);
                axpy(F::ONE, &quadratic.gradient, gradient);
            }
            None => self.jacobian.entries_mut().fill(F::nan()),
        }
    }

    /// The gradient of an entry.
    #[inline(always)]
    pub fn normal<'a>(&'a self, description: &'a Description<F>, entry: usize) -> Row<'a, F> {
        match entry.checked_sub(description.functions()) {
            None => self.gradient(entry),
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

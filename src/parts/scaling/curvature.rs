//! The evidence of the second derivatives.
//!
//! A problem gives only the Hessian of a weighted sum of its functions. The objective's is had alone. The constraints'
//! are summed, each divided by its size so far, and each entry of the sum is put down to the constraint on which its
//! variable has most effect.

use super::evidence::{
    CONSTRAINT_CURVATURE, Earlier, OBJECTIVE_CURVATURE, add_curvature, of_entry, of_variable, rounding,
};
use super::fit::{Fit, NONE};
use crate::ad::Real;
use crate::linalg::sparse::SparseMatrix;
use crate::linalg::{Matrix, Row, irregular, refill};
use crate::problem::{Description, Point};
use crate::run::{Flow, Run};

/// The nonlinear constraint on which a variable has most effect, its slope there, and the variable's unit so far.
#[derive(Clone, Copy, Debug)]
struct Owner<F> {
    entry: Option<usize>,
    slope: F,
    unit: F,
    /// How much rounding in `x` could add to that slope.
    noise: F,
}

/// Memory that holds nothing between calls.
#[derive(Clone, Debug, Default)]
pub struct Curvature<F: Real> {
    /// The weight of each entry in the sum.
    weights: Vec<F>,
    owners: Vec<Owner<F>>,
    dense: Matrix<F>,
    sparse: Option<SparseMatrix<F>>,
}

impl<F: Real> Curvature<F> {
    pub fn reserve(&mut self, variables: usize, entries: usize) {
        self.weights.clear();
        self.weights.reserve(entries);
        self.owners.clear();
        self.owners.reserve(variables);
        self.dense.reserve(variables, variables);
    }

    /// Adds the objective's curvature: for a minimax goal, that of the largest function.
    pub fn add_objective(&mut self, fit: &mut Fit, run: &mut Run<'_, F>, point: &Point<F>) -> Flow {
        let description = run.description;
        refill(&mut self.weights, point.values.len(), F::ZERO);
        self.weights[point.top_function(description).0] = F::ONE;
        self.evaluate(run, point)?;
        let owner = |_, _| Some((of_entry(description, 0), 1.0));
        (0..point.x.len()).for_each(|j| add_curvature(fit, description, (j, self.row(j)), &owner, OBJECTIVE_CURVATURE));
        Ok(())
    }

    /// Adds the constraints' curvature to a fit that has been solved, and so has sizes for them.
    pub fn add_constraints(
        &mut self,
        fit: &mut Fit,
        run: &mut Run<'_, F>,
        point: &Point<F>,
        earlier: Earlier<'_, F>,
    ) -> Flow {
        let description = run.description;
        self.weigh_constraints(fit, description, point);
        self.evaluate(run, point)?;
        if self.discount_rounding(fit, description, &point.x) {
            fit.solve(true);
            self.weigh_constraints(fit, description, point);
            self.evaluate(run, point)?;
        }
        let Self { owners, weights, .. } = &*self;
        // Where rounding in one variable accounts for the slope in another, a constraint has a size that is
        // itself only rounding, and a weight that swamps the others.
        let is_rounding = |j: usize, k: usize, curvature: F| {
            curvature.abs() * earlier.error_in(&point.x, k) * owners[j].unit >= F::ONE
        };
        for j in 0..point.x.len() {
            let owner = |k: usize, curvature: F| {
                let entry = owners[if owners[j].slope > F::ZERO { j } else { k }].entry?;
                let is_sound = !is_rounding(j, k, curvature) && !is_rounding(k, j, curvature);
                is_sound.then(|| (of_entry(description, entry), weights[entry].widen()))
            };
            add_curvature(fit, description, (j, self.row(j)), &owner, CONSTRAINT_CURVATURE);
        }
        Ok(())
    }

    /// Discounts the constraints' slopes in each variable in which they are all no more than rounding errors, as that
    /// of `y (x − x₀)` in `y` is when `x` has been set to `x₀`. Many such would outvote the true evidence. False if
    /// there are none.
    fn discount_rounding(&mut self, fit: &mut Fit, description: &Description<F>, x: &[F]) -> bool {
        let mut owners = std::mem::take(&mut self.owners);
        for j in 0..x.len() {
            for (k, curvature) in self.row(j).nonzeros().filter(|&(k, curvature)| k <= j && curvature.is_finite()) {
                owners[j].noise += rounding::<F>() * (curvature * x[k]).abs();
                owners[k].noise += rounding::<F>() * (curvature * x[j]).abs();
            }
        }
        self.owners = owners;
        let is_rounding = |owner: &Owner<F>| F::ZERO < owner.slope && owner.slope <= owner.noise;
        let has_rounding = self.owners.iter().any(is_rounding);
        if has_rounding {
            let sizes = of_entry(description, description.objectives)..of_entry(description, description.functions());
            let owner = |unknown: u32| self.owners.get(unknown.checked_sub(of_variable(0))? as usize);
            fit.discount(|[size, unit, third]| {
                third == NONE && sizes.contains(&size) && owner(unit).is_some_and(is_rounding)
            });
        }
        has_rounding
    }

    /// Sets the weights, which are irregular so that the Hessians do not cancel, and the owners. A constraint with no
    /// slope and no distance from its bound has no size, and is left out.
    fn weigh_constraints(&mut self, fit: &Fit, description: &Description<F>, point: &Point<F>) {
        let sized = (description.objectives..description.functions()).filter(|&e| fit.knows(of_entry(description, e)));
        let entry = sized.clone().next_back();
        refill(&mut self.weights, point.values.len(), F::ZERO);
        self.owners.clear();
        self.owners.extend((0..point.x.len()).map(|j| Owner {
            entry,
            slope: F::ZERO,
            noise: F::ZERO,
            unit: fit.value(of_variable(j)),
        }));
        for entry in sized {
            let weight: F = fit.value(of_entry(description, entry));
            self.weights[entry] = weight * F::of(0.5 + irregular(entry as u32));
            for (j, slope) in point.gradient(entry).nonzeros() {
                let (owner, slope) = (&mut self.owners[j], weight * slope.abs());
                if slope > owner.slope {
                    (owner.entry, owner.slope) = (Some(entry), slope);
                }
            }
        }
    }

    /// Takes the Hessian in the form that the point's slopes have. Entries that are not finite are no evidence.
    fn evaluate(&mut self, run: &mut Run<'_, F>, point: &Point<F>) -> Flow<bool> {
        if point.sparse.is_some() {
            return run.sparse_hessian(&point.x, &self.weights, self.sparse.get_or_insert_default());
        }
        self.sparse = None;
        run.hessian(&point.x, &self.weights, &mut self.dense)
    }

    fn row(&self, j: usize) -> Row<'_, F> {
        self.sparse.as_ref().map_or_else(|| Row::Dense(self.dense.row(j)), |sparse| sparse.row(j))
    }
}

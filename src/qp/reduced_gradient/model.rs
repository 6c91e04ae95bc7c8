//! The problem in scaled standard form.
//!
//! Each row gets a slack, so that the constraints are `E x = 0` with `E = [A I]`, and bounds on all the
//! variables. The scales are those of the [equilibration](crate::linalg::equilibration).

use serde::{Deserialize, Serialize};

use crate::ad::Real;
use crate::linalg::equilibration::{Data, Equilibration, copy_scaled};
use crate::linalg::sparse::Compressed;
use crate::linalg::{RowMatrix, assign, norm_max, refill};
use crate::problem::Description;
use crate::qp::constraints::Constraints;

/// A smooth objective is likely to suit the user's units, so they are changed only by at least this factor.
const GROSS: f64 = 32.0;

/// The scaled problem. Variables `0..structurals` are the user's; the slacks follow.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Model<F> {
    pub structurals: usize,
    /// The columns of `E`, and the rows of `A`.
    pub columns: Compressed<F>,
    pub rows: RowMatrix<F>,
    pub lower: Vec<F>,
    pub upper: Vec<F>,
    /// A variable times its scale is the user's variable, or minus the value of the user's row.
    pub scales: Vec<F>,
    /// Whether the objective is `costᵀx + ½ xᵀ hessian x`.
    pub is_quadratic: bool,
    pub hessian: RowMatrix<F>,
    pub cost: Vec<F>,
    /// The largest size in each variable's row of the Hessian.
    pub bends: Vec<F>,
    #[serde(skip)]
    by_rows: Compressed<F>,
    #[serde(skip)]
    equilibration: Equilibration<F>,
}

impl<F: Real> Model<F> {
    /// Takes the problem. The variables' units are chosen here, unless some are `given`.
    pub fn load(&mut self, description: &Description<F>, is_scaled: bool, given: &[F]) {
        let (n, m) = (description.variables(), description.constraints());
        (self.structurals, self.is_quadratic) = (n, description.is_quadratic);
        let stored = description.linear.values().len();
        self.by_rows.clear();
        self.by_rows.reserve(stored);
        self.columns.reserve(stored + m);
        (0..m).for_each(|i| self.by_rows.push_line(description.linear.row(i).nonzeros().map(|(j, a)| (j as u32, a))));
        self.columns.transpose(&self.by_rows, n);
        refill(&mut self.scales, n + m, F::ONE);
        self.equilibration.is_fitted = false;
        if is_scaled {
            self.choose_scales(description, given);
        }
        let (of_columns, of_rows) = self.scales.split_at(n);
        for (j, &scale) in of_columns.iter().enumerate() {
            self.columns.line_mut(j).iter_mut().for_each(|(i, a)| *a *= scale / of_rows[*i as usize]);
        }
        copy_scaled(&description.linear, |i| of_rows[i].recip(), of_columns, &mut self.rows);
        (0..m).for_each(|i| self.columns.push_line([(i as u32, F::ONE)]));

        self.cost.clear();
        refill(&mut self.bends, n + m, F::ZERO);
        self.hessian.reset(n);
        if let Some(quadratic) = description.as_quadratic() {
            self.cost.extend(quadratic.gradient.iter().zip(of_columns).map(|(&c, &scale)| c * scale));
            copy_scaled(&quadratic.hessian, |j| of_columns[j], of_columns, &mut self.hessian);
            (0..n).for_each(|j| self.bends[j] = norm_max(self.hessian.row(j).values()));
        }
        self.load_bounds(description);
    }

    pub fn load_bounds(&mut self, description: &Description<F>) {
        let Description { lower, upper, row_lower, row_upper, .. } = description;
        for (bounds, own, of_rows) in [(&mut self.lower, lower, row_upper), (&mut self.upper, upper, row_lower)] {
            let unscaled = own.iter().copied().chain(of_rows.iter().map(|&bound| -bound));
            bounds.clear();
            bounds.extend(unscaled.zip(&self.scales).map(|(bound, &scale)| bound / scale));
        }
    }

    /// Moves each bound inwards by a share of its size, or of its distance from the other if that is less.
    pub fn narrow(&mut self, share: F) {
        for (lower, upper) in self.lower.iter_mut().zip(&mut self.upper) {
            let width = *upper - *lower;
            let margin =
                |bound: F| if bound.is_finite() { share * width.min(bound.abs().max(F::ONE)) } else { F::ZERO };
            (*lower, *upper) = (*lower + margin(*lower), *upper - margin(*upper));
        }
    }

    /// Whether the scales were fitted to data that were far out of scale.
    pub fn is_fitted(&self) -> bool {
        self.equilibration.is_fitted
    }

    /// The number of variables, slacks included.
    pub fn variables(&self) -> usize {
        self.scales.len()
    }

    pub fn constraints(&self) -> usize {
        self.variables() - self.structurals
    }

    /// How far variable `j` would lie outside its bounds at `value`; negative within them.
    #[inline]
    pub fn excess(&self, j: usize, value: F) -> F {
        let (below, above) = (self.lower[j] - value, value - self.upper[j]);
        if below > above { below } else { above }
    }

    /// Writes the user's variables.
    pub fn unscale(&self, x: &[F], user: &mut [F]) {
        user.iter_mut().zip(x).zip(&self.scales).for_each(|((user, &x), &scale)| *user = x * scale);
    }

    fn choose_scales(&mut self, description: &Description<F>, given: &[F]) {
        let (constraints, equilibration) = (Constraints::of(description), &mut self.equilibration);
        if description.is_quadratic || !given.is_empty() {
            constraints.equilibrate(description.as_quadratic(), given, equilibration);
        } else {
            // Such a variable's bounds are often tiny or huge only to keep a function defined.
            let n = self.structurals;
            let size = |index: usize| if index < n { F::ZERO } else { constraints.size(index) };
            let data = Data { rows: constraints.rows, hessian: None, slopes: &[], size: &size };
            equilibration.choose(data, &[]);
            equilibration.units.truncate(n);
            equilibration
                .units
                .iter_mut()
                .filter(|unit| unit.max(unit.recip()) < F::of(GROSS))
                .for_each(|unit| *unit = F::ONE);
            equilibration.complete(data);
        }
        assign(&mut self.scales, &equilibration.units);
    }
}

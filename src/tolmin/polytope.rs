//! The feasible set, `lowerₖ ≤ aₖᵀx ≤ upperₖ`, in the solver's own units.
//!
//! Constraints `0..m` are the rows and `m..m + n` the bounds, whose normals are unit vectors. Each
//! variable is measured in a unit that is a power of two, so conversion is exact, and each row is
//! divided by its largest entry. Nothing that follows can thus depend on how a row was scaled.

use serde::{Deserialize, Serialize};

use crate::ad::Real;
use crate::linalg::{Row, RowMatrix, assign};
use crate::problem::Description;

/// Powell's `relacc`: a sum is zero if it is at most this part of the sum of the sizes of its terms.
/// His 100 ε would leave single precision only five digits.
pub fn rounding<F: Real>() -> F {
    F::by_precision(10.0, 100.0) * F::EPSILON
}

/// The relative error that a sum has even when all goes well, and that is not worth correcting.
pub fn last_bits<F: Real>() -> F {
    F::of(4.0) * F::EPSILON
}

/// Which limit of a constraint is meant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Side {
    Lower,
    Upper,
    /// The two limits are equal.
    Both,
}

/// One limit of one constraint.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Face {
    pub index: usize,
    pub side: Side,
}

impl Face {
    /// The limit of constraint `index` that is approached when its value changes by `change`.
    pub fn towards<F: Real>(index: usize, change: F) -> Self {
        Self { index, side: if change > F::ZERO { Side::Upper } else { Side::Lower } }
    }

    /// The sign of a change of value that leaves the feasible set; 0 for an equality. A multiplier
    /// has the wrong sign if its product with this is positive.
    pub fn outward<F: Real>(self) -> F {
        match self.side {
            Side::Lower => -F::ONE,
            Side::Upper => F::ONE,
            Side::Both => F::ZERO,
        }
    }
}

/// The rows and the bounds.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Polytope<F> {
    pub rows: RowMatrix<F>,
    pub lower: Vec<F>,
    pub upper: Vec<F>,
    /// What the value 1 of each constraint is in the user's units. The last `n` are the variables' units.
    pub units: Vec<F>,
    /// `0..n` and 1, from which the normal of a bound is borrowed.
    columns: Vec<u32>,
    one: [F; 1],
}

impl<F: Real> Polytope<F> {
    /// Takes the user's constraints, with about `sizes` as the units of the variables.
    pub fn reset(&mut self, description: &Description<F>, sizes: &[F]) {
        let (m, n) = (description.linear.rows(), description.variables());
        self.units.clear();
        self.units.resize(m, F::ONE);
        self.units.extend(sizes.iter().map(|size| size.log2().round().exp2()));
        let (row_units, units) = self.units.split_at_mut(m);
        self.rows.reset(n);
        for (i, row_unit) in row_units.iter_mut().enumerate() {
            let entries = description.linear.row(i).nonzeros().map(|(j, a)| (j, a * units[j]));
            let largest = entries.clone().fold(F::ZERO, |most, (_, a)| most.max(a.abs()));
            if largest > F::ZERO {
                *row_unit = largest;
            }
            self.rows.push_sparse(entries.map(|(j, a)| (j, a / largest)));
        }
        for (ours, rows, bounds) in [
            (&mut self.lower, &description.row_lower, &description.lower),
            (&mut self.upper, &description.row_upper, &description.upper),
        ] {
            assign(ours, rows);
            ours.extend_from_slice(bounds);
            ours.iter_mut().zip(&self.units).for_each(|(limit, &unit)| *limit /= unit);
        }
        self.columns.clear();
        self.columns.extend(0..n as u32);
        self.one = [F::ONE];
    }

    /// `n`.
    pub fn variables(&self) -> usize {
        self.columns.len()
    }

    /// `m + n`.
    pub fn constraints(&self) -> usize {
        self.lower.len()
    }

    /// What the value 1 of each variable is in the user's units.
    pub fn variable_units(&self) -> &[F] {
        &self.units[self.rows.rows()..]
    }

    /// The variable that constraint `index` bounds, unless it is a row.
    #[inline]
    pub fn variable(&self, index: usize) -> Option<usize> {
        index.checked_sub(self.rows.rows())
    }

    /// `aₖ`.
    #[inline]
    pub fn normal(&self, index: usize) -> Row<'_, F> {
        match self.variable(index) {
            Some(j) => Row::Sparse(&self.columns[j..=j], &self.one),
            None => self.rows.row(index),
        }
    }

    /// The value of the constraint on `face`.
    #[inline]
    pub fn limit(&self, face: Face) -> F {
        if face.side == Side::Lower { self.lower[face.index] } else { self.upper[face.index] }
    }

    pub fn is_equality(&self, index: usize) -> bool {
        self.lower[index] == self.upper[index]
    }

    /// `products[k] = aₖᵀv` for all constraints.
    pub fn multiply(&self, v: &[F], products: &mut [F]) {
        let (rows, bounds) = products.split_at_mut(self.rows.rows());
        self.rows.multiply(v, rows);
        bounds.copy_from_slice(v);
    }
}

/// Empties `vector`, and lets it take `most` entries without allocating.
pub fn make_room<T>(vector: &mut Vec<T>, most: usize) {
    vector.clear();
    vector.reserve(most);
}

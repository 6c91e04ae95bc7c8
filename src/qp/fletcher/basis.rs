//! The working set as a system of coordinates.
//!
//! Constraint `c < n` is variable `c`, and constraint `n + i` is row `i`. At any time `n` of them,
//! with independent normals, are *coordinates*: their values fix `x`. Fletcher's operator `C*` is
//! the inverse of the matrix of those normals, and its rows are the *edges*, each of which changes
//! one coordinate and keeps the others. Most normals are unit vectors, so we store only the inverse
//! of `A[rows that are coordinates, variables that are not]`. Those variables are called *basic*.
//!
//! Vectors here have an entry for every constraint.

use serde::{Deserialize, Serialize};

use super::tolerance;
use crate::linalg::{Element, Matrix, RowMatrix, norm_max, refill};

/// The place of a constraint that is in neither list.
const NOWHERE: u32 = u32::MAX;

/// A vector with fewer than one nonzero in this many entries is multiplied by index.
const SPARSE_BELOW: usize = 8;

/// An inverse that is merely worn is kept for this many exchanges, since a new one may be no better.
const LEAST_SERVICE: usize = 10;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Basis<F: Element> {
    n: usize,
    /// Entry `(q, p)` is the rate at which `variables[q]` changes with `rows[p]`.
    inverse: Matrix<F>,
    variables: Vec<usize>,
    /// Constraint numbers, so at least `n`.
    rows: Vec<usize>,
    /// Where each constraint stands in `variables` or `rows`.
    place: Vec<u32>,
    /// Exchanges since the last factorisation.
    pub updates: usize,
    by_variable: Vec<F>,
    by_row: Vec<F>,
}

impl<F: Element> Basis<F> {
    /// Makes room for `n` variables and `m` rows, of which at most `rank` are independent.
    pub fn reset(&mut self, n: usize, m: usize, rank: usize) {
        let capacity = rank + 1;
        self.n = n;
        if self.inverse.rows() != capacity {
            self.inverse.reset(capacity, capacity);
        }
        refill(&mut self.variables, capacity, 0);
        refill(&mut self.rows, capacity, 0);
        refill(&mut self.by_variable, capacity, F::ZERO);
        refill(&mut self.by_row, capacity, F::ZERO);
        refill(&mut self.place, n + m, NOWHERE);
        self.clear();
    }

    /// Makes the variables the coordinates.
    pub fn clear(&mut self) {
        self.variables.clear();
        self.rows.clear();
        self.place.fill(NOWHERE);
        self.updates = 0;
    }

    #[inline]
    pub fn is_coordinate(&self, c: usize) -> bool {
        (self.place[c] == NOWHERE) == (c < self.n)
    }

    /// Whether there is room for one more exchange of a variable for a row.
    pub fn has_room(&self) -> bool {
        self.rows.len() < self.inverse.rows()
    }

    /// The rows among the coordinates.
    pub fn rows(&self) -> &[usize] {
        &self.rows
    }

    /// The largest size of an entry of `v` that belongs to a basic variable.
    #[inline]
    pub fn largest_basic(&self, v: &[F]) -> F {
        self.variables.iter().fold(F::ZERO, |most, &j| if v[j].abs() > most { v[j].abs() } else { most })
    }

    /// Writes `gradient` as a combination of the coordinates' normals: the slope along each edge.
    #[inline]
    pub fn express(&mut self, a: &RowMatrix<F>, gradient: &[F], slopes: &mut [F]) {
        let (of_variables, of_rows) = slopes.split_at_mut(self.n);
        of_variables.copy_from_slice(gradient);
        of_rows.fill(F::ZERO);
        self.eliminate(a, slopes);
    }

    /// Writes the normal of constraint `c` as a combination of the coordinates' normals.
    pub fn express_normal(&mut self, a: &RowMatrix<F>, c: usize, slopes: &mut [F]) {
        slopes.fill(F::ZERO);
        match c.checked_sub(self.n) {
            Some(i) => a.row(i).add_to(F::ONE, &mut slopes[..self.n]),
            None => slopes[c] = F::ONE,
        }
        self.eliminate(a, slopes);
    }

    /// Moves what `slopes` has in the basic variables to the coordinates. Only rounding errors stay
    /// behind, so a second call is a step of iterative refinement.
    pub fn eliminate(&mut self, a: &RowMatrix<F>, slopes: &mut [F]) {
        let (n, k) = (self.n, self.rows.len());
        let (basic, weights) = (&mut self.by_variable[..k], &mut self.by_row[..k]);
        basic.iter_mut().zip(&self.variables).for_each(|(entry, &j)| *entry = slopes[j]);
        weights.fill(F::ZERO);
        self.inverse.add_transposed(0, F::ONE, basic, weights);
        for (&weight, &c) in weights.iter().zip(&self.rows) {
            if weight != F::ZERO {
                slopes[c] += weight;
                a.row(c - n).add_to(-weight, &mut slopes[..n]);
            }
        }
    }

    /// Corrects the basic variables in `v`, so that the coordinates have the values given there.
    pub fn complete(&mut self, a: &RowMatrix<F>, v: &mut [F]) {
        let n = self.n;
        for (residual, &c) in self.by_row.iter_mut().zip(&self.rows) {
            *residual = v[c] - a.row(c - n).dot(&v[..n]);
        }
        self.remove_residuals(v);
    }

    /// The direction in which coordinate `c` changes at the rate `sign`, and the others stay.
    pub fn edge(&mut self, a: &RowMatrix<F>, c: usize, sign: F, edge: &mut [F]) {
        let n = self.n;
        edge.fill(F::ZERO);
        edge[c] = sign;
        if c >= n {
            let p = self.place[c] as usize;
            self.variables.iter().enumerate().for_each(|(q, &j)| edge[j] = sign * self.inverse[(q, p)]);
            return;
        }
        for (residual, &row) in self.by_row.iter_mut().zip(&self.rows) {
            *residual = -sign * a.row(row - n).entry(c);
        }
        self.remove_residuals(edge);
    }

    /// Fills in the rates of the other rows along `direction`. Those of the coordinates, which are
    /// known, show how accurate the inverse still is: true if it needs factorising again.
    pub fn find_rates(&mut self, a: &RowMatrix<F>, norms: &[F], direction: &mut [F]) -> bool {
        let n = self.n;
        self.by_variable.iter_mut().zip(&self.rows).for_each(|(wanted, &c)| *wanted = direction[c]);
        let (d, rates) = direction.split_at_mut(n);
        a.multiply(d, rates);
        let mut error = F::ZERO;
        for ((residual, &wanted), &c) in self.by_row.iter_mut().zip(&self.by_variable).zip(&self.rows) {
            *residual = wanted - std::mem::replace(&mut rates[c - n], wanted);
            error = if residual.abs() > error * norms[c] { residual.abs() / norms[c] } else { error };
        }
        let error = if error > F::ZERO { error / norm_max(d) } else { error };
        if error > tolerance::inexact() {
            self.remove_residuals(direction);
            for c in (n..direction.len()).filter(|&c| !self.is_coordinate(c)) {
                direction[c] = a.row(c - n).dot(&direction[..n]);
            }
        }
        let worn = tolerance::worn::<F>();
        error > worn && self.updates >= LEAST_SERVICE || error > worn.sqrt() && self.updates > 0
    }

    /// Adds the product of the inverse with `by_row` to the basic variables in `v`.
    fn remove_residuals(&mut self, v: &mut [F]) {
        let k = self.rows.len();
        let (residuals, change) = (&self.by_row[..k], &mut self.by_variable[..k]);
        if residuals.iter().filter(|&&r| r != F::ZERO).count() * SPARSE_BELOW < k {
            for (p, &residual) in residuals.iter().enumerate().filter(|(_, r)| **r != F::ZERO) {
                self.variables.iter().enumerate().for_each(|(q, &j)| v[j] += residual * self.inverse[(q, p)]);
            }
        } else {
            self.inverse.multiply(0, residuals, change);
            change.iter().zip(&self.variables).for_each(|(&change, &j)| v[j] += change);
        }
    }

    /// Fletcher's vertex exchange: `entering` becomes a coordinate in place of `leaving`, given the
    /// [`edge`](Self::edge) of the one and the [normal](Self::express_normal) of the other.
    pub fn exchange(&mut self, leaving: usize, edge: &[F], entering: usize, normal: &[F]) {
        let (n, k) = (self.n, self.rows.len());
        let per_pivot = normal[leaving].recip();
        debug_assert!(self.is_coordinate(leaving) && !self.is_coordinate(entering) && edge[leaving] == F::ONE);
        gather(edge, &self.variables, &mut self.by_variable[..k]);
        gather(normal, &self.rows, &mut self.by_row[..k]);
        self.inverse.add_outer(0, -per_pivot, &self.by_variable[..k], &self.by_row[..k]);

        // Border the inverse with the new basic variable and the new row, then delete the old ones.
        if leaving < n {
            self.inverse.row_mut(k).iter_mut().zip(&self.by_row[..k]).for_each(|(entry, &a)| *entry = -a * per_pivot);
            self.by_variable[k] = F::ONE;
            self.place[leaving] = k as u32;
            self.variables.push(leaving);
        }
        if entering >= n {
            (0..self.variables.len()).for_each(|q| self.inverse[(q, k)] = self.by_variable[q] * per_pivot);
            self.place[entering] = k as u32;
            self.rows.push(entering);
        }
        if leaving >= n {
            let (p, last) = swap_remove(&mut self.rows, &mut self.place, leaving);
            (0..self.variables.len()).for_each(|q| self.inverse[(q, p)] = self.inverse[(q, last)]);
        }
        if entering < n {
            let (q, last) = swap_remove(&mut self.variables, &mut self.place, entering);
            if q != last {
                let (target, source) = self.inverse.two_rows(q, last);
                target[..last].copy_from_slice(&source[..last]);
            }
        }
        self.updates += 1;
    }
}

/// Writes the length of each row, or 1 for a row of zeros.
pub fn measure_rows<F: Element>(a: &RowMatrix<F>, norms: &mut [F]) {
    a.measure(0, norms);
    norms.iter_mut().filter(|length| !length.is_normal()).for_each(|length| *length = F::ONE);
}

/// Copies the entries `at` of `from`, dropping those that are only noise.
fn gather<F: Element>(from: &[F], at: &[usize], to: &mut [F]) {
    to.iter_mut().zip(at).for_each(|(to, &c)| *to = from[c]);
    let least = tolerance::negligible::<F>() * norm_max(to);
    to.iter_mut().for_each(|entry| *entry = if entry.abs() < least { F::ZERO } else { *entry });
}

/// Puts the last member of `list` in the place of `c`. Returns that place, and the last.
fn swap_remove(list: &mut Vec<usize>, place: &mut [u32], c: usize) -> (usize, usize) {
    let (at, last) = (place[c] as usize, list.len() - 1);
    place[list[last]] = at as u32;
    place[c] = NOWHERE;
    list.swap_remove(at);
    (at, last)
}

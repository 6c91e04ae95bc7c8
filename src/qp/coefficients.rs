//! The kinds of matrix from which a [`Qp`](super::Qp) is built.

use nalgebra::{Dim, RawStorage};
use nalgebra_sparse::{CooMatrix, CscMatrix, CsrMatrix};

use crate::ad::Real;
use crate::linalg::RowMatrix;
use crate::problem::Error;

/// A matrix: any of nalgebra's, or nalgebra-sparse's `CooMatrix`, `CscMatrix` or `CsrMatrix`.
pub trait Coefficients<F: Real>: sealed::Rows<F> {}

impl<F: Real, M: sealed::Rows<F>> Coefficients<F> for M {}

mod sealed {
    pub trait Rows<F> {
        /// The numbers of rows and columns.
        fn size(&self) -> (usize, usize);
        /// Appends the rows to a matrix with as many columns.
        fn append_to(&self, matrix: &mut crate::linalg::RowMatrix<F>);
    }
}

impl<F: Real, R: Dim, C: Dim, S: RawStorage<F, R, C>> sealed::Rows<F> for nalgebra::Matrix<F, R, C, S> {
    fn size(&self) -> (usize, usize) {
        self.shape()
    }

    fn append_to(&self, matrix: &mut RowMatrix<F>) {
        let mut row = vec![F::ZERO; self.ncols()];
        for i in 0..self.nrows() {
            row.iter_mut().enumerate().for_each(|(j, entry)| *entry = self[(i, j)]);
            matrix.push_dense(&row);
        }
    }
}

macro_rules! sparse_rows {
    ($($kind:ident),*) => {$(
        impl<F: Real> sealed::Rows<F> for $kind<F> {
            fn size(&self) -> (usize, usize) {
                (self.nrows(), self.ncols())
            }

            fn append_to(&self, matrix: &mut RowMatrix<F>) {
                append_triplets(self.nrows(), self.triplet_iter().map(|(i, j, &v)| (i, j, v)).collect(), matrix);
            }
        }
    )*};
}

sparse_rows!(CooMatrix, CscMatrix, CsrMatrix);

/// Appends `rows` rows given by (row, column, entry) triplets. Those of one position add up.
pub(super) fn append_triplets<F: Real>(rows: usize, mut triplets: Vec<(usize, usize, F)>, matrix: &mut RowMatrix<F>) {
    triplets.sort_by_key(|&(i, j, _)| (i, j));
    let mut rest = triplets.as_slice();
    for i in 0..rows {
        let row;
        (row, rest) = rest.split_at(rest.iter().take_while(|triplet| triplet.0 == i).count());
        let positions = row.chunk_by(|a, b| a.1 == b.1);
        matrix.push_sparse(positions.map(|run| (run[0].1, run.iter().map(|triplet| triplet.2).sum())));
    }
}

/// The symmetric part of a square matrix whose triangles differ by no more than rounding errors.
pub(super) fn symmetrise<F: Real>(matrix: RowMatrix<F>) -> Result<RowMatrix<F>, Error> {
    // Relative to the entries and to their diagonals' geometric mean, which bounds the terms of a
    // product such as AᵀDA. It leaves room for sums of a few thousand terms.
    let tolerance = F::by_precision(1e-4, 1e-11);
    let entry = |i: usize, j: usize| matrix.row(i).entry(j);
    let entries = || (0..matrix.rows()).flat_map(|i| matrix.row(i).nonzeros().map(move |(j, value)| (i, j, value)));
    let mut is_exact = true;
    for (row, column, value) in entries() {
        let mirror = entry(column, row);
        if mirror != value {
            let size = value.abs().max(entry(row, row).abs().sqrt() * entry(column, column).abs().sqrt());
            if (value - mirror).abs() > tolerance * size {
                return Err(Error::Asymmetric { row, column, entry: value.widen(), mirror: mirror.widen() });
            }
            is_exact = false;
        }
    }
    if is_exact {
        return Ok(matrix);
    }
    let halves = entries().flat_map(|(i, j, value)| [(i, j, F::of(0.5) * value), (j, i, F::of(0.5) * value)]);
    let mut mean = RowMatrix::default();
    mean.reset(matrix.columns());
    append_triplets(matrix.rows(), halves.collect(), &mut mean);
    Ok(mean)
}

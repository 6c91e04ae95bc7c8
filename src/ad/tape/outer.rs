//! Dense outer products, gathered so that one matrix product adds many of them to a Hessian.

use std::ops::Range;

use faer::{MatMut, MatRef};

use crate::linalg::{Element, axpy};

/// The products gathered before they are added: enough for the matrix product to run at full speed.
const BATCH: usize = 128;

/// Fewer products than this are quicker one by one.
const FEW: usize = 4;

/// A sum of products `u vᵀ`, where `u` has `n` entries and `v` one for each of some columns.
#[derive(Default)]
pub struct OuterProducts<F> {
    n: usize,
    columns: Range<usize>,
    left: Vec<F>,
    right: Vec<F>,
    product: Vec<F>,
}

impl<F: Element> OuterProducts<F> {
    /// Becomes the empty sum.
    pub fn reset(&mut self, n: usize, columns: Range<usize>) {
        (self.n, self.columns) = (n, columns);
        self.left.clear();
        self.right.clear();
    }

    /// Begins a product with this `v`, and returns its zeroed `u`. Earlier ones may be added to `matrix` first.
    pub fn push(&mut self, v: &[F], matrix: &mut [F]) -> &mut [F] {
        if self.left.len() == BATCH * self.n {
            self.add_to(matrix);
        }
        self.right.extend_from_slice(v);
        let start = self.left.len();
        self.left.resize(start + self.n, F::ZERO);
        &mut self.left[start..]
    }

    /// Moves the sum into the columns of `matrix`, which has order `n`.
    pub fn add_to(&mut self, matrix: &mut [F]) {
        let (n, width, count) = (self.n, self.columns.len(), self.left.len() / self.n);
        if count < FEW {
            for (u, v) in self.left.chunks_exact(n).zip(self.right.chunks_exact(width)) {
                matrix.chunks_exact_mut(n).zip(u).for_each(|(row, &u)| axpy(u, v, &mut row[self.columns.clone()]));
            }
        } else {
            self.product.resize(n * width, F::ZERO);
            F::blocked_product(
                MatMut::from_row_major_slice_mut(&mut self.product, n, width),
                MatRef::from_column_major_slice(&self.left, n, count),
                MatRef::from_row_major_slice(&self.right, count, width),
            );
            for (row, part) in matrix.chunks_exact_mut(n).zip(self.product.chunks_exact(width)) {
                axpy(F::ONE, part, &mut row[self.columns.clone()]);
            }
        }
        self.left.clear();
        self.right.clear();
    }
}

//! Appends many normals to a [`Conjugate`] at once.
//!
//! One at a time, each normal takes three passes over `Z`, which for a large `Z` wait on memory. A
//! *panel* of normals shares those passes. Its images are one product with `Z`, and are made triangular
//! by reflections `I − τ v vᵀ`, which then reach `Z` in two more products (Bischof and Van Loan 1987).

use super::conjugate::{Conjugate, free_square};
use super::element::Element;
use super::matrix::Matrix;
use super::rows::Row;
use super::vector::{axpy, dot, norm, norm_max, scale};

/// The normals in a panel: enough for products to run at full speed, few enough to stay in the first cache.
pub const PANEL: usize = 24;

/// With fewer variables, `Z` fits in the first cache and panels gain nothing.
const FEWEST_VARIABLES: usize = 56;

/// Nor do they with fewer normals.
const FEWEST_NORMALS: usize = 6;

/// Reflections with less than one nonzero in this many entries are applied singly, passing over the zeros.
const SPARSE: usize = 4;

/// Normals that wait to be appended.
#[derive(Clone, Debug, Default)]
pub struct Panel<F> {
    /// The normals; later, the products of the reflections with `Z`.
    normals: Matrix<F>,
    /// Their images; later, each `v`.
    images: Matrix<F>,
    count: usize,
    /// The leading images that came straight from sparse normals.
    known: usize,
}

impl<F: Element> Panel<F> {
    /// Whether a panel is the faster way to append this many normals of `n` entries.
    pub fn suits(normals: usize, n: usize) -> bool {
        n >= FEWEST_VARIABLES && normals >= FEWEST_NORMALS
    }

    /// Becomes empty, with room for normals of `n` entries.
    pub fn reset(&mut self, n: usize) {
        if Self::suits(PANEL, n) && self.images.columns() != n {
            self.normals.reset_aligned(PANEL, n);
            self.images.reset_aligned(PANEL, n);
        }
        (self.count, self.known) = (0, 0);
    }

    /// Takes one more normal, of at most [`PANEL`].
    pub fn push(&mut self, factor: &Conjugate<F>, normal: Row<'_, F>) {
        if matches!(normal, Row::Sparse(..)) && self.known == self.count {
            factor.image(normal, self.images.row_mut(self.count));
            self.known += 1;
        } else {
            self.normals.row_mut(self.count).fill(F::ZERO);
            normal.add_to(F::ONE, self.normals.row_mut(self.count));
        }
        self.count += 1;
    }

    /// Appends the normals in order, passing over each that has less than the part `dependence` of its
    /// image outside the span of those before it. `appended` is told the place in the panel of each other.
    pub fn append_to(&mut self, factor: &mut Conjugate<F>, dependence: F, mut appended: impl FnMut(usize)) {
        let (first, unknown) = (factor.len(), self.count - self.known);
        if unknown > 0 {
            let images = self.images.view_mut().subrows_mut(self.known, unknown);
            F::blocked_product(images, self.normals.view().subrows(self.known, unknown), factor.z.view().transpose());
        }
        let (mut taus, mut reflections) = ([F::ZERO; PANEL], 0);
        for k in 0..self.count {
            if free_square(self.images.row(k), factor.len(), dependence) > F::ZERO {
                if k > reflections {
                    let (to, from) = self.images.two_rows(reflections, k);
                    to.copy_from_slice(from);
                }
                taus[reflections] = self.triangulate(factor, reflections, k + 1);
                reflections += 1;
                appended(k);
            }
        }
        self.reflect(&mut factor.z, first, &taus[..reflections]);
    }

    /// Makes image `k` a column of `R`, and replaces it by the `v` of the reflection that does so, which
    /// the images from `waiting` on undergo too. Returns `τ`.
    fn triangulate(&mut self, factor: &mut Conjugate<F>, k: usize, waiting: usize) -> F {
        let q = factor.len();
        // Leading with the largest entry leaves alone every row whose entry is zero.
        let (tail, most) = (&self.images.row(k)[q..], norm_max(&self.images.row(k)[q..]));
        let largest = tail.iter().position(|entry| entry.abs() == most).unwrap_or(0);
        if largest > 0 {
            let (first, other) = factor.z.two_rows(q, q + largest);
            first.swap_with_slice(other);
        }
        (0..self.count).for_each(|i| self.images.row_mut(i).swap(q, q + largest));
        let (above, v) = self.images.row_mut(k).split_at_mut(q);
        let length = norm(v).copysign(v[0]);
        factor.r.push_column(above, -length);
        above.fill(F::ZERO);
        scale(length.recip(), v);
        v[0] += F::ONE;
        let tau = v[0].recip();
        for later in waiting..self.count {
            let (v, image) = self.images.two_rows(k, later);
            let weight = dot(&v[q..], &image[q..]);
            if weight != F::ZERO {
                axpy(-tau * weight, &v[q..], &mut image[q..]);
            }
        }
        tau
    }

    /// Applies the reflections to the rows of `z` from `first` on.
    fn reflect(&mut self, z: &mut Matrix<F>, first: usize, taus: &[F]) {
        let (count, height) = (taus.len(), z.rows() - first);
        let v = |k: usize| &self.images.row(k)[first..];
        let nonzeros: usize = (0..count).map(|k| v(k).iter().filter(|&&entry| entry != F::ZERO).count()).sum();
        if nonzeros * SPARSE <= count * height {
            for (k, &tau) in taus.iter().enumerate() {
                let product = self.normals.row_mut(0);
                product.fill(F::ZERO);
                z.add_transposed(first, F::ONE, v(k), product);
                z.add_outer(first, -tau, v(k), product);
            }
            return;
        }
        let vectors = self.images.view().submatrix(0, first, count, height);
        F::blocked_product(self.normals.view_mut().subrows_mut(0, count), vectors, z.view().subrows(first, height));
        // Each reflection meets a `Z` that those before it have changed.
        for (k, &tau) in taus.iter().enumerate() {
            for earlier in 0..k {
                let (change, product) = self.normals.two_rows(earlier, k);
                axpy(dot(&v(earlier)[k..], &v(k)[k..]), change, product);
            }
            scale(-tau, self.normals.row_mut(k));
        }
        let changes = self.normals.view().subrows(0, count);
        F::blocked_add_product(z.view_mut().subrows_mut(first, height), vectors.transpose(), changes);
    }
}

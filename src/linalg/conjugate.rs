//! The factorisation of Goldfarb and Idnani (1983): a metric `B` and a set of normals `N`, held as
//!
//! ```text
//! Z Zᵀ = B⁻¹,      Z = [Z₁ Z₂],      Z₁ᵀN = R (upper triangular),      Z₂ᵀN = 0.
//! ```
//!
//! The columns of `Z` are conjugate directions, and those of `Z₂` span the null space of the normals.
//! We call `Zᵀa` the *image* of a vector `a`. Every change costs O(n²).

use serde::{Deserialize, Serialize};

use super::{Element, Matrix, Row, Triangle, axpy, dot, norm, norm_max, scale};

/// A normal with no more nonzeros than this is multiplied in a column at a time,
/// because row by row the loops would be too short.
const FEW_NONZEROS: usize = 6;

/// `Z` and `R`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Conjugate<F: Element> {
    /// Row `k` is column `k` of `Z`.
    pub z: Matrix<F>,
    pub r: Triangle<F>,
    work: Vec<F>,
    #[serde(skip)]
    spare: Vec<F>,
}

impl<F: Element> Conjugate<F> {
    /// No normals, with room for `most`, and the diagonal metric in which `lengths` are unit steps.
    pub fn reset(&mut self, lengths: impl ExactSizeIterator<Item = F>, most: usize) {
        let n = lengths.len();
        self.z.reset_aligned(n, n);
        lengths.enumerate().for_each(|(j, length)| self.z[(j, j)] = length);
        self.clear(most);
    }

    /// Keeps the metric and drops all normals, leaving room for `most`.
    pub fn clear(&mut self, most: usize) {
        let n = self.z.rows();
        self.r.reset(most.min(n) + 1);
        self.work.resize(n, F::ZERO);
        self.spare.resize(n, F::ZERO);
    }

    /// The number of normals.
    pub fn len(&self) -> usize {
        self.r.order()
    }

    /// Multiplies `Z` by `factor`, which divides the metric by its square.
    pub fn scale(&mut self, factor: F) {
        scale(factor, self.z.entries_mut());
        (0..self.len()).for_each(|i| scale(factor, self.r.row_mut(i)));
    }

    /// `image = Zᵀa`.
    #[inline]
    pub fn image(&self, a: Row<'_, F>, image: &mut [F]) {
        match a {
            Row::Dense(a) => self.z.multiply(0, a, image),
            Row::Sparse([], _) => image.fill(F::ZERO),
            Row::Sparse(at, _) if at.len() > FEW_NONZEROS => {
                image.iter_mut().enumerate().for_each(|(k, entry)| *entry = a.dot(self.z.row(k)));
            }
            Row::Sparse(at, entries) => {
                let column =
                    |k: usize| self.z.entries().chunks_exact(self.z.stride()).map(move |row| row[at[k] as usize]);
                image.iter_mut().zip(column(0)).for_each(|(image, z)| *image = entries[0] * z);
                for (k, &entry) in entries.iter().enumerate().skip(1) {
                    image.iter_mut().zip(column(k)).for_each(|(image, z)| *image += entry * z);
                }
            }
        }
    }

    /// `direction = Z₂ Z₂ᵀa`, from the image of `a`: the way to change `aᵀx` that costs least.
    #[inline]
    pub fn free_direction(&self, image: &[F], direction: &mut [F]) {
        direction.fill(F::ZERO);
        self.z.add_transposed(self.len(), F::ONE, &image[self.len()..], direction);
    }

    /// Appends a normal that is independent of the others, given its image, which is overwritten,
    /// and its [`free_direction`](Self::free_direction).
    pub fn push(&mut self, image: &mut [F], direction: &[F]) {
        let q = self.len();
        let diagonal = self.gather(&mut image[q..], direction);
        self.r.push_column(&image[..q], diagonal);
    }

    /// Reflects the columns of `Z₂` so that a vector with `Z₂ᵀa = tail` has only a first entry there,
    /// which is returned. `direction` is `Z₂ tail`; `tail` is overwritten.
    pub fn gather(&mut self, tail: &mut [F], direction: &[F]) -> F {
        let q = self.len();
        reflect(&mut self.z, q, tail, direction, &mut self.work)
    }

    /// Deletes normal `k`. `image`, if not empty, is the image of some vector and remains so.
    pub fn remove(&mut self, k: usize, image: &mut [F]) {
        self.r.remove_column(k, |i, rotation| {
            self.z.rotate_rows(i, i + 1, rotation);
            if !image.is_empty() {
                (image[i], image[i + 1]) = rotation.turn(image[i], image[i + 1]);
            }
        });
    }

    /// The BFGS update of the metric for the step `s = Z u` and a change of gradient with the given
    /// image, where `uᵀimage > 0`. It is the product form of Brodlie, Gourlay and Greenstadt (1973),
    /// `Z ← Z + s wᵀ`, after which `R` is made triangular again. `u` and `image` are overwritten.
    pub fn bfgs(&mut self, s: &[F], u: &mut [F], image: &mut [F]) {
        let (q, curvature) = (self.len(), dot(u, image));
        debug_assert!(curvature > F::ZERO);
        let w = image;
        scale(-curvature.recip(), w);
        axpy((curvature.sqrt() * norm(u)).recip(), u, w);
        self.z.add_outer(0, F::ONE, w, s);

        // Now ZᵀN = [R; 0] + w (Nᵀs)ᵀ, and Nᵀs = Rᵀu₁ is zero for a step that kept to the normals.
        let along_normals = &mut u[..q];
        if along_normals.iter().all(|&u| u == F::ZERO) {
            return;
        }
        self.r.multiply_transposed(along_normals);
        if q < w.len() {
            let mut direction = std::mem::take(&mut self.spare);
            direction.resize(w.len(), F::ZERO);
            self.free_direction(w, &mut direction);
            w[q] = self.gather(&mut w[q..], &direction);
            self.spare = direction;
        }
        let end = w.len().min(q + 1);
        self.r.add_outer(&mut w[..end], along_normals, |i, rotation| self.z.rotate_rows(i, i + 1, rotation));
    }
}

/// `‖Z₂ᵀa‖²` from the image of `a`, with `q` normals; zero if no more than the part `dependence` of the
/// image lies outside their span.
#[inline]
pub fn free_square<F: Element>(image: &[F], q: usize, dependence: F) -> F {
    let (held, free) = image.split_at(q);
    let square = dot(free, free);
    if square > dependence * dependence * dot(held, held) { square } else { F::ZERO }
}

/// Exchanges row `q` of `z` with the one that has the largest entry of `tail`, and returns that entry's
/// place. A reflection that leads with it leaves alone every row whose entry is zero.
#[inline]
pub(super) fn lead_with_largest<F: Element>(z: &mut Matrix<F>, q: usize, tail: &[F]) -> usize {
    let most = norm_max(tail);
    let largest = tail.iter().position(|entry| entry.abs() == most).unwrap_or(0);
    if largest > 0 {
        let (first, other) = z.two_rows(q, q + largest);
        first.swap_with_slice(other);
    }
    largest
}

/// [`Conjugate::gather`], on the rows of `z` from `q` on.
#[inline]
fn reflect<F: Element>(z: &mut Matrix<F>, q: usize, tail: &mut [F], direction: &[F], work: &mut [F]) -> F {
    let length = norm(tail);
    if length == F::ZERO {
        return length;
    }
    let largest = lead_with_largest(z, q, tail);
    tail.swap(0, largest);
    let (length, reciprocal) = (length.copysign(tail[0]), length.recip().copysign(tail[0]));
    work.iter_mut().zip(direction).zip(z.row(q)).for_each(|((work, &along), &own)| *work = own + reciprocal * along);
    tail[0] += length;
    z.add_outer(q, -tail[0].recip(), tail, work);
    -length
}

//! The factorisation of Goldfarb and Idnani (1983): a metric `B` and a set of normals `N`, held as
//!
//! ```text
//! Z Zᵀ = B⁻¹,      Z = [Z₁ Z₂],      Z₁ᵀN = R (upper triangular),      Z₂ᵀN = 0.
//! ```
//!
//! The columns of `Z` are conjugate directions, and those of `Z₂` span the null space of the normals.
//! We call `Zᵀa` the *image* of a vector `a`. Every change costs O(n²).

use pulp::Simd;
use serde::{Deserialize, Serialize};

use super::element::Element;
use super::matrix::{Matrix, add_outer_with};
use super::pack::{in_packs, with_packs};
use super::rows::Row;
use super::short::by_length;
use super::triangle::Triangle;
use super::vector::{dot, is_safe_square, norm, scale};
use super::{pack, short};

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
        let entries = self.z.entries_mut();
        with_packs!(|simd| in_packs!(simd, entries.len(), |at| at.set(entries, at.get(entries) * factor)));
        (0..self.len()).for_each(|i| scale(factor, self.r.row_mut(i)));
    }

    /// `image = Zᵀa`.
    #[inline]
    pub fn image(&self, a: Row<'_, F>, image: &mut [F]) {
        match a {
            Row::Dense(a) => self.z.multiply(0, a, image),
            Row::Sparse(at, entries) => {
                let (z, stride) = (self.z.entries(), self.z.stride());
                match (at, entries) {
                    (&[j], &[a]) => gather(z, stride, [j], [a], image),
                    (&[j, k], &[a, b]) => gather(z, stride, [j, k], [a, b], image),
                    (&[j, k, l], &[a, b, c]) => gather(z, stride, [j, k, l], [a, b, c], image),
                    (&[j, k, l, m], &[a, b, c, d]) => gather(z, stride, [j, k, l, m], [a, b, c, d], image),
                    _ => image.iter_mut().zip(z.chunks_exact(stride)).for_each(|(image, row)| *image = a.dot(row)),
                }
            }
        }
    }

    /// `direction = Z₂ Z₂ᵀa`, from the image of `a`: the way to change `aᵀx` that costs least.
    #[inline]
    pub fn free_direction(&self, image: &[F], direction: &mut [F]) {
        self.z.multiply_transposed(self.len(), &image[self.len()..], direction);
    }

    /// [`free_square`] and, unless that is zero, [`free_direction`](Self::free_direction).
    #[inline]
    pub fn free_part(&self, image: &[F], dependence: F, direction: &mut [F]) -> F {
        #[inline(always)]
        fn unrolled<S: Simd, F: Element, const N: usize>(
            simd: S,
            rows: (&[F], usize),
            tail: &[F],
            direction: &mut [F],
        ) -> F {
            let mut sum = [F::ZERO; N];
            let square = combine(simd, rows, tail, &mut sum);
            direction.copy_from_slice(&sum);
            square
        }
        let q = self.len();
        if image.len() <= short::LONGEST {
            let (rows, (held, tail)) = ((self.z.onwards(q), self.z.stride()), image.split_at(q));
            let square = with_packs!(|simd| by_length!(direction.len(), unrolled(simd, rows, tail, direction)));
            return if square > dependence * dependence * dot(held, held) { square } else { F::ZERO };
        }
        let square = free_square(image, q, dependence);
        if square > F::ZERO {
            self.free_direction(image, direction);
        }
        square
    }

    /// Appends a normal that is independent of the others, given its image, which is overwritten,
    /// and its [`free_direction`](Self::free_direction).
    #[inline]
    pub fn push(&mut self, image: &mut [F], direction: &[F]) {
        let q = self.len();
        let diagonal = self.gather(&mut image[q..], direction);
        self.r.push_column(&image[..q], diagonal);
    }

    /// Reflects the columns of `Z₂` so that a vector with `Z₂ᵀa = tail` has only a first entry there,
    /// which is returned. `direction` is `Z₂ tail`; `tail` is overwritten.
    pub fn gather(&mut self, tail: &mut [F], direction: &[F]) -> F {
        #[inline(always)]
        fn unrolled<S: Simd, F: Element, const N: usize>(
            simd: S,
            rows: (&mut [F], usize),
            tail: &mut [F],
            direction: &[F],
        ) -> F {
            reflect(simd, rows, tail, &mut std::array::from_fn::<F, N, _>(|j| direction[j]))
        }
        if let [only] = *tail {
            return only;
        }
        let (q, stride) = (self.len(), self.z.stride());
        let rows = (self.z.onwards_mut(q), stride);
        if direction.len() <= short::LONGEST {
            return with_packs!(|simd| by_length!(direction.len(), unrolled(simd, rows, tail, direction)));
        }
        self.work.copy_from_slice(direction);
        with_packs!(|simd| reflect(simd, rows, tail, &mut self.work))
    }

    /// Deletes normal `k`. `image`, if not empty, is the image of some vector and remains so.
    #[inline]
    pub fn remove(&mut self, k: usize, image: &mut [F]) {
        if k + 1 == self.len() { self.r.truncate(k) } else { self.remove_inner(k, image) }
    }

    fn remove_inner(&mut self, k: usize, image: &mut [F]) {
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
        let (q, w) = (self.len(), &mut image[..u.len()]);
        with_packs!(|simd| {
            let (curvature, length) = (pack::dot(simd, u, w), pack::norm(simd, u));
            debug_assert!(curvature > F::ZERO);
            let (of_u, of_image) = ((curvature.sqrt() * length).recip(), curvature.recip());
            in_packs!(simd, u.len(), |at| at.set(w, at.get(u) * of_u - at.get(w) * of_image));
        });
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

/// The products of the rows of `z` with a vector that has only these entries.
#[inline(always)]
fn gather<F: Element, const K: usize>(z: &[F], stride: usize, at: [u32; K], entries: [F; K], image: &mut [F]) {
    assert!(at.iter().all(|&j| (j as usize) < stride));
    for (image, row) in image.iter_mut().zip(z.chunks_exact(stride)) {
        *image = (1..K).fold(entries[0] * row[at[0] as usize], |sum, k| sum + entries[k] * row[at[k] as usize]);
    }
}

/// `‖Z₂ᵀa‖²` from the image of `a`, with `q` normals; zero if no more than the part `dependence` of the
/// image lies outside their span.
#[inline]
pub fn free_square<F: Element>(image: &[F], q: usize, dependence: F) -> F {
    let (held, free) = image.split_at(q);
    let (held, free) = with_packs!(|simd| (pack::dot(simd, held, held), pack::dot(simd, free, free)));
    if free > dependence * dependence * held { free } else { F::ZERO }
}

/// `direction = Σ tailₖ rowₖ`; returns the squared length of `tail`.
#[inline(always)]
fn combine<S: Simd, F: Element>(simd: S, (rows, stride): (&[F], usize), tail: &[F], direction: &mut [F]) -> F {
    let (n, mut square) = (direction.len(), F::ZERO);
    for (k, &entry) in tail.iter().enumerate() {
        pack::axpy(simd, entry, &rows[k * stride..][..n], direction);
        square += entry * entry;
    }
    square
}

/// [`Conjugate::gather`], on rows of the length of `work`, which arrives as `direction`.
#[inline(always)]
fn reflect<S: Simd, F: Element>(simd: S, (rows, stride): (&mut [F], usize), tail: &mut [F], work: &mut [F]) -> F {
    let (n, mut square, mut most, mut largest) = (work.len(), F::ZERO, F::ZERO, 0);
    for (k, &entry) in tail.iter().enumerate() {
        square += entry * entry;
        (most, largest) = if entry.abs() > most { (entry.abs(), k) } else { (most, largest) };
    }
    if most == F::ZERO {
        return most;
    }
    // A reflection that leads with the largest entry leaves alone every row whose entry is zero.
    if largest > 0 {
        let (first, other) = rows.split_at_mut(largest * stride);
        first[..n].swap_with_slice(&mut other[..n]);
        tail.swap(0, largest);
    }
    let length = if is_safe_square(square) { square.sqrt() } else { norm(tail) }.copysign(tail[0]);
    let (own, reciprocal) = (&rows[..n], length.recip());
    in_packs!(simd, n, |at| at.set(work, at.get(own) + at.get(work) * reciprocal));
    tail[0] += length;
    add_outer_with(simd, rows, stride, -tail[0].recip(), tail, work);
    -length
}

//! The factorisation of Goldfarb and Idnani (1983): a metric `B` and a set of normals `N`, held as
//!
//! ```text
//! Z Zᵀ = B⁻¹,      Z = [Z₁ Z₂],      Z₁ᵀN = R (upper triangular),      Z₂ᵀN = 0.
//! ```
//!
//! The columns of `Z` are conjugate directions, and those of `Z₂` span the null space of the normals.
//! We call `Zᵀa` the *image* of a vector `a`. Every change costs O(n²).

use serde::{Deserialize, Serialize};

use super::vector::is_safe_square;
use super::{Element, Matrix, Row, Triangle, in_packs, norm, pack, scale, with_packs};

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

/// Exchanges row `q` of `z` with the one whose entry of `tail` has the size `most`, and returns that
/// entry's place. A reflection that leads with the largest leaves alone every row whose entry is zero.
#[inline(always)]
pub(super) fn lead_with<F: Element>(z: &mut Matrix<F>, q: usize, tail: &[F], most: F) -> usize {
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
    if let [only] = *tail {
        return only;
    }
    let length = with_packs!(|simd| {
        let [square, most] = in_packs!(simd, tail.len(), |at, square: sum, most: largest| {
            let entry = at.get(tail);
            (square, most) = (square + entry * entry, most.max(entry.abs()));
        });
        if most == F::ZERO {
            return most;
        }
        let length = if is_safe_square(square) { square.sqrt() } else { norm(tail) };
        tail.swap(0, lead_with(z, q, tail, most));
        let length = length.copysign(tail[0]);
        let (own, reciprocal) = (z.row(q), length.recip());
        let (direction, work) = (&direction[..own.len()], &mut work[..own.len()]);
        in_packs!(simd, own.len(), |at| at.set(work, at.get(own) + at.get(direction) * reciprocal));
        length
    });
    if length == F::ZERO {
        return length;
    }
    tail[0] += length;
    z.add_outer(q, -tail[0].recip(), tail, work);
    -length
}

//! Operations on vectors. Short ones run in line; the rest use the processor's widest registers.

use super::element::Element;
use super::simd;
use super::simd::vectorised;

/// Below this length, choosing an instruction set costs more than it saves.
pub const SHORT: usize = 12;

vectorised! { fn long_dot<'a, F>(simd = a.len(), a: &'a [F], b: &'a [F]) -> F { simd::dot::<_, F, false>(simd, a, b) } }
vectorised! {
    fn long_dot_abs<'a, F>(simd = a.len(), a: &'a [F], b: &'a [F]) -> F { simd::dot::<_, F, true>(simd, a, b) }
}
vectorised! {
    fn long_axpy<'a, F>(simd = y.len(), alpha: F, x: &'a [F], y: &'a mut [F]) -> () { simd::axpy(simd, alpha, x, y) }
}
vectorised! {
    fn long_rotate<'a, F>(simd = x.len(), c: F, s: F, x: &'a mut [F], y: &'a mut [F]) -> () {
        simd::rotate(simd, c, s, x, y)
    }
}

/// `b` if it is greater than `a`, so NaN in `b` is passed over. It is one instruction, and `max` several.
#[inline(always)]
pub fn larger<F: Element>(a: F, b: F) -> F {
    if b > a { b } else { a }
}

/// `b` if it is less than `a`.
#[inline(always)]
pub fn smaller<F: Element>(a: F, b: F) -> F {
    if b < a { b } else { a }
}

/// `Σ aᵢ bᵢ`.
#[inline]
pub fn dot<F: Element>(a: &[F], b: &[F]) -> F {
    debug_assert_eq!(a.len(), b.len());
    if a.len() < SHORT { a.iter().zip(b).fold(F::ZERO, |sum, (&a, &b)| sum + a * b) } else { long_dot(a, b) }
}

/// `Σ |aᵢ bᵢ|`: the scale of the rounding error in [`dot`].
#[inline]
pub fn dot_abs<F: Element>(a: &[F], b: &[F]) -> F {
    debug_assert_eq!(a.len(), b.len());
    if a.len() < SHORT {
        a.iter().zip(b).fold(F::ZERO, |sum, (&a, &b)| sum + (a * b).abs())
    } else {
        long_dot_abs(a, b)
    }
}

/// `y += alpha x`.
#[inline]
pub fn axpy<F: Element>(alpha: F, x: &[F], y: &mut [F]) {
    debug_assert_eq!(x.len(), y.len());
    if y.len() < SHORT {
        y.iter_mut().zip(x).for_each(|(y, &x)| *y += alpha * x);
    } else {
        long_axpy(alpha, x, y);
    }
}

/// `x *= alpha`.
#[inline]
pub fn scale<F: Element>(alpha: F, x: &mut [F]) {
    x.iter_mut().for_each(|x| *x *= alpha);
}

/// Whether a sum of squares has neither overflowed nor lost digits to underflow.
#[inline(always)]
pub fn is_safe_square<F: Element>(square: F) -> bool {
    square > F::min_positive_value() / F::EPSILON && square < F::INFINITY
}

/// The Euclidean length, without overflow or underflow in the squares.
#[inline]
pub fn norm<F: Element>(x: &[F]) -> F {
    let square = dot(x, x);
    if is_safe_square(square) || square.is_nan() {
        return square.sqrt();
    }
    let largest = norm_max(x);
    if largest == F::ZERO || largest == F::INFINITY {
        return largest;
    }
    largest * x.iter().map(|&v| (v / largest) * (v / largest)).sum::<F>().sqrt()
}

/// The largest size of an entry; NaNs are passed over.
#[inline]
pub fn norm_max<F: Element>(x: &[F]) -> F {
    let larger = |most: F, v: &F| larger(most, v.abs());
    if x.len() < SHORT {
        return x.iter().fold(F::ZERO, larger);
    }
    // Separate chains, which the compiler puts in vector registers.
    let (eights, rest) = x.as_chunks::<8>();
    let most = eights.iter().fold([F::ZERO; 8], |most, eight| std::array::from_fn(|k| larger(most[k], &eight[k])));
    most.iter().chain(rest).fold(F::ZERO, larger)
}

/// Whether no entry is NaN or infinite.
#[inline]
pub fn all_finite<F: Element>(x: &[F]) -> bool {
    // A finite sum of squares settles it at the speed of a dot product.
    x.len() >= SHORT && long_dot(x, x).is_finite() || x.iter().all(|&v| v * F::ZERO == F::ZERO)
}

/// Makes `vector` hold `len` copies of `value`, in the memory that it has.
#[inline]
pub fn refill<T: Clone>(vector: &mut Vec<T>, len: usize, value: T) {
    vector.clear();
    vector.resize(len, value);
}

/// Makes `vector` a copy of `source`, in the memory that it has.
#[inline]
pub fn assign<T: Copy>(vector: &mut Vec<T>, source: &[T]) {
    vector.clear();
    vector.extend_from_slice(source);
}

/// A Givens rotation: `(x, y)` becomes `(c x + s y, c y − s x)`.
#[derive(Clone, Copy, Debug)]
pub struct Rotation<F> {
    /// The cosine.
    pub c: F,
    /// The sine.
    pub s: F,
}

impl<F: Element> Rotation<F> {
    /// The rotation that takes `(a, b)` to `(r, 0)`, and `r`.
    #[inline]
    pub fn zeroing(a: F, b: F) -> (Self, F) {
        if b == F::ZERO {
            return (Self { c: F::ONE, s: F::ZERO }, a);
        }
        let square = a * a + b * b;
        let r = if is_safe_square(square) { square.sqrt() } else { a.hypot(b) };
        (Self { c: a / r, s: b / r }, r)
    }

    /// Rotates two numbers.
    #[inline]
    pub fn turn(self, x: F, y: F) -> (F, F) {
        (self.c * x + self.s * y, self.c * y - self.s * x)
    }

    /// Rotates two vectors, entry by entry.
    #[inline]
    pub fn apply(self, x: &mut [F], y: &mut [F]) {
        debug_assert_eq!(x.len(), y.len());
        if self.s == F::ZERO && self.c == F::ONE {
        } else if x.len() < SHORT {
            x.iter_mut().zip(y).for_each(|(x, y)| (*x, *y) = self.turn(*x, *y));
        } else {
            long_rotate(self.c, self.s, x, y);
        }
    }
}

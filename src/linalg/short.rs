//! Matrix products for rows of a few entries. Each length has its own loop, in which the vector stays
//! in registers. Rows begin `stride` apart in `a`.

use pulp::Simd;

use super::element::Element;
use super::pack::{axpy, dot, with_packs};

/// The longest row that has its own loops.
pub const LONGEST: usize = 12;

/// Calls `kernel::<_, _, N>` for the `N` that is `length`, unless that is 0.
macro_rules! by_length {
    ($length:expr, $kernel:ident $arguments:tt) => {
        by_length!($length, $kernel $arguments, 1 2 3 4 5 6 7 8 9 10 11 12)
    };
    ($length:expr, $kernel:ident $arguments:tt, $($n:literal)*) => {
        match $length {
            $($n => $kernel::<_, _, $n> $arguments,)*
            _ => Default::default(),
        }
    };
}

pub(super) use by_length;

/// `y = A x`.
pub fn multiply<F: Element>(a: &[F], stride: usize, x: &[F], y: &mut [F]) {
    #[inline(always)]
    fn kernel<S: Simd, F: Element, const N: usize>(simd: S, a: &[F], stride: usize, x: &[F], y: &mut [F]) {
        let x: [F; N] = std::array::from_fn(|j| x[j]);
        for (i, y) in y.iter_mut().enumerate() {
            *y = dot(simd, &x, &a[i * stride..i * stride + N]);
        }
    }
    if x.is_empty() {
        return y.fill(F::ZERO);
    }
    with_packs!(|simd| by_length!(x.len(), kernel(simd, a, stride, x, y)));
}

/// `y += alpha Aᵀx`, or `y = alpha Aᵀx` unless `is_added`.
pub fn transposed<F: Element>(a: &[F], stride: usize, (alpha, is_added): (F, bool), x: &[F], y: &mut [F]) {
    #[inline(always)]
    fn kernel<S: Simd, F: Element, const N: usize>(
        simd: S,
        (a, stride): (&[F], usize),
        (alpha, is_added): (F, bool),
        x: &[F],
        y: &mut [F],
    ) {
        let mut sums = [F::ZERO; N];
        if is_added {
            sums.copy_from_slice(y);
        }
        for (i, &x) in x.iter().enumerate() {
            axpy(simd, alpha * x, &a[i * stride..i * stride + N], &mut sums);
        }
        y.copy_from_slice(&sums);
    }
    with_packs!(|simd| by_length!(y.len(), kernel(simd, (a, stride), (alpha, is_added), x, y)));
}

/// `A += alpha u vᵀ`.
pub fn add_outer<F: Element>(a: &mut [F], stride: usize, alpha: F, u: &[F], v: &[F]) {
    #[inline(always)]
    fn kernel<S: Simd, F: Element, const N: usize>(simd: S, a: &mut [F], stride: usize, alpha: F, u: &[F], v: &[F]) {
        let v: [F; N] = std::array::from_fn(|j| v[j]);
        for (i, &u) in u.iter().enumerate() {
            axpy(simd, alpha * u, &v, &mut a[i * stride..i * stride + N]);
        }
    }
    with_packs!(|simd| by_length!(v.len(), kernel(simd, a, stride, alpha, u, v)));
}

//! The innermost loops, written once for every instruction set and both precisions.
//!
//! They are inlined into a function that [`vectorised!`] compiles for each instruction set, so a
//! matrix operation chooses its instructions once, not once a row. Slices are split by index, never
//! by address, so results do not depend on where memory lies and a resumed run repeats exactly.

use pulp::Simd;

use super::Element;

/// Defines `fn name<F>(arguments)`, whose body sees `simd`, the best instruction set of this processor.
macro_rules! vectorised {
    ($(#[$doc:meta])* $visibility:vis fn $name:ident<$life:lifetime, $F:ident>($simd:ident $(, $argument:ident: $type:ty)*)
     -> $output:ty $body:block) => {
        $(#[$doc])*
        $visibility fn $name<$life, $F: $crate::linalg::Element>($($argument: $type),*) -> $output {
            struct Call<$life, $F> { $($argument: $type),* }
            impl<$F: $crate::linalg::Element> ::pulp::WithSimd for Call<'_, $F> {
                type Output = $output;
                #[inline(always)]
                fn with_simd<S: ::pulp::Simd>(self, $simd: S) -> $output {
                    let Self { $($argument),* } = self;
                    $body
                }
            }
            ::pulp::Arch::new().dispatch(Call { $($argument),* })
        }
    };
}
pub(crate) use vectorised;

/// `Σ map(aᵢ) bᵢ`, in four chains to hide the latency of addition.
#[inline(always)]
fn sum_of_products<S: Simd, F: Element, const ABS: bool>(simd: S, a: &[F], b: &[F]) -> F {
    let ((a, a_tail), (b, b_tail)) = (F::packs::<S>(a), F::packs::<S>(&b[..a.len()]));
    macro_rules! map {
        ($pack:expr) => {
            if ABS { F::pack_abs(simd, $pack) } else { $pack }
        };
    }
    let mut sum = F::pack_mul(simd, map!(F::pack_load(simd, a_tail)), map!(F::pack_load(simd, b_tail)));
    let ((a_fours, a), (b_fours, b)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
    if !a_fours.is_empty() {
        let mut sums = [F::pack_splat(simd, F::ZERO); 4];
        for (a, b) in a_fours.iter().zip(b_fours) {
            for k in 0..4 {
                sums[k] = F::pack_fma(simd, map!(a[k]), map!(b[k]), sums[k]);
            }
        }
        let halves = [F::pack_add(simd, sums[0], sums[1]), F::pack_add(simd, sums[2], sums[3])];
        sum = F::pack_add(simd, sum, F::pack_add(simd, halves[0], halves[1]));
    }
    for (&a, &b) in a.iter().zip(b) {
        sum = F::pack_fma(simd, map!(a), map!(b), sum);
    }
    F::pack_sum(simd, sum)
}

/// `Σ aᵢ bᵢ`.
#[inline(always)]
pub fn dot<S: Simd, F: Element>(simd: S, a: &[F], b: &[F]) -> F {
    sum_of_products::<S, F, false>(simd, a, b)
}

/// `Σ |aᵢ bᵢ|`.
#[inline(always)]
pub fn dot_abs<S: Simd, F: Element>(simd: S, a: &[F], b: &[F]) -> F {
    sum_of_products::<S, F, true>(simd, a, b)
}

/// The products of four rows with `x`, which is loaded once.
#[inline(always)]
pub fn dot_four<S: Simd, F: Element>(simd: S, rows: [&[F]; 4], x: &[F]) -> [F; 4] {
    let n = x.len();
    let (x, x_tail) = F::packs::<S>(x);
    let rows = [
        F::packs::<S>(&rows[0][..n]),
        F::packs::<S>(&rows[1][..n]),
        F::packs::<S>(&rows[2][..n]),
        F::packs::<S>(&rows[3][..n]),
    ];
    let x_tail = F::pack_load(simd, x_tail);
    let mut sums = [x_tail; 4];
    for k in 0..4 {
        sums[k] = F::pack_mul(simd, F::pack_load(simd, rows[k].1), x_tail);
    }
    for (i, &x) in x.iter().enumerate() {
        for k in 0..4 {
            sums[k] = F::pack_fma(simd, rows[k].0[i], x, sums[k]);
        }
    }
    [F::pack_sum(simd, sums[0]), F::pack_sum(simd, sums[1]), F::pack_sum(simd, sums[2]), F::pack_sum(simd, sums[3])]
}

/// `y += alpha x`, over the length of `y`.
#[inline(always)]
pub fn axpy<S: Simd, F: Element>(simd: S, alpha: F, x: &[F], y: &mut [F]) {
    let ((x, x_tail), (y, y_tail)) = (F::packs::<S>(&x[..y.len()]), F::packs_mut::<S>(y));
    let alpha = F::pack_splat(simd, alpha);
    for (&x, y) in x.iter().zip(y) {
        *y = F::pack_fma(simd, alpha, x, *y);
    }
    if !y_tail.is_empty() {
        let sum = F::pack_fma(simd, alpha, F::pack_load(simd, x_tail), F::pack_load(simd, y_tail));
        F::pack_store(simd, y_tail, sum);
    }
}

/// `y += Σ alphaₖ rowₖ` for four rows; `y` is loaded and stored once.
#[inline(always)]
pub fn axpy_four<S: Simd, F: Element>(simd: S, alpha: [F; 4], rows: [&[F]; 4], y: &mut [F]) {
    let n = y.len();
    let (y, y_tail) = F::packs_mut::<S>(y);
    let rows = [
        F::packs::<S>(&rows[0][..n]),
        F::packs::<S>(&rows[1][..n]),
        F::packs::<S>(&rows[2][..n]),
        F::packs::<S>(&rows[3][..n]),
    ];
    let alpha = [
        F::pack_splat(simd, alpha[0]),
        F::pack_splat(simd, alpha[1]),
        F::pack_splat(simd, alpha[2]),
        F::pack_splat(simd, alpha[3]),
    ];
    for (i, y) in y.iter_mut().enumerate() {
        let mut sum = *y;
        for k in 0..4 {
            sum = F::pack_fma(simd, alpha[k], rows[k].0[i], sum);
        }
        *y = sum;
    }
    if !y_tail.is_empty() {
        let mut sum = F::pack_load(simd, y_tail);
        for k in 0..4 {
            sum = F::pack_fma(simd, alpha[k], F::pack_load(simd, rows[k].1), sum);
        }
        F::pack_store(simd, y_tail, sum);
    }
}

/// `(x, y) = (c x + s y, c y − s x)`.
#[inline(always)]
pub fn rotate<S: Simd, F: Element>(simd: S, c: F, s: F, x: &mut [F], y: &mut [F]) {
    let ((y, y_tail), (x, x_tail)) = (F::packs_mut::<S>(&mut y[..x.len()]), F::packs_mut::<S>(x));
    let (c, s, minus_s) = (F::pack_splat(simd, c), F::pack_splat(simd, s), F::pack_splat(simd, -s));
    for (x, y) in x.iter_mut().zip(y) {
        let (a, b) = (*x, *y);
        *x = F::pack_fma(simd, s, b, F::pack_mul(simd, c, a));
        *y = F::pack_fma(simd, minus_s, a, F::pack_mul(simd, c, b));
    }
    if !x_tail.is_empty() {
        let (a, b) = (F::pack_load(simd, x_tail), F::pack_load(simd, y_tail));
        F::pack_store(simd, x_tail, F::pack_fma(simd, s, b, F::pack_mul(simd, c, a)));
        F::pack_store(simd, y_tail, F::pack_fma(simd, minus_s, a, F::pack_mul(simd, c, b)));
    }
}

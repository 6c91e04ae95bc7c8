//! The innermost loops, written once for every instruction set and both precisions.
//!
//! They are inlined into a function that [`vectorised!`] compiles for each instruction set, so a
//! matrix operation chooses its instructions once, not once a row. Slices are split by index, never
//! by address, so results do not depend on where memory lies and a resumed run repeats exactly.
//!
//! A slice is a *body* of whole packs and a *last* pack that ends where the slice ends, and so may
//! overlap the body. Sums mask the overlap; updates compute the last pack before they write the body.
//! That is several times cheaper than a partial load or store.

use pulp::{Arch, Simd};

use super::element::{Element, Lanes};

/// The widest instruction set of this processor whose packs are no longer than `length`.
#[inline(always)]
pub fn instructions<F>(length: usize) -> Arch {
    match (Arch::new(), length.saturating_mul(size_of::<F>())) {
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        (Arch::V4(simd), ..64) => Arch::V3(*simd),
        (widest, _) => widest,
    }
}

/// Defines `fn name<F>(arguments)`, whose body sees `simd`, the best instruction set of this processor.
/// `simd = length` chooses the best for rows of that length.
macro_rules! vectorised {
    ($(#[$doc:meta])* $visibility:vis fn $name:ident<$life:lifetime, $F:ident>($simd:ident $(= $length:expr)? $(, $argument:ident: $type:ty)*)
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
            let length = usize::MAX$(.min($length))?;
            $crate::linalg::instructions::<$F>(length).dispatch(Call { $($argument),* })
        }
    };
}
pub(crate) use vectorised;

/// The numbers in a pack.
#[inline(always)]
fn lanes<S: Simd, F: Element>() -> usize {
    size_of::<F::Pack<S>>() / size_of::<F>()
}

/// The pack that begins at `at`.
#[inline(always)]
fn load<S: Simd, F: Element>(x: &[F], at: usize) -> F::Pack<S> {
    F::packs::<S>(&x[at..at + lanes::<S, F>()])[0]
}

#[inline(always)]
fn store<S: Simd, F: Element>(x: &mut [F], at: usize, pack: F::Pack<S>) {
    F::packs_mut::<S>(&mut x[at..at + lanes::<S, F>()])[0] = pack;
}

/// A body and a last pack.
type Split<'a, S, F> = (&'a [<F as Lanes>::Pack<S>], <F as Lanes>::Pack<S>);

/// The body and the last pack of the first `n` entries, which must fill a pack.
#[inline(always)]
fn split<S: Simd, F: Element>(x: &[F], n: usize) -> Split<'_, S, F> {
    let x = &x[..n];
    (F::packs::<S>(&x[..n - 1]), load::<S, F>(x, n - lanes::<S, F>()))
}

/// The last pack of `n` entries, with zeros where it overlaps the body.
#[inline(always)]
fn unshared<S: Simd, F: Element>(simd: S, last: F::Pack<S>, n: usize) -> F::Pack<S> {
    let own = (n - 1) % lanes::<S, F>() + 1;
    F::pack_and(simd, last, load::<S, F>(F::MASK, F::MASK.len() / 2 + own - lanes::<S, F>()))
}

/// `Σ aᵢ bᵢ` or `Σ |aᵢ bᵢ|`, over the length of `a`, in four chains to hide the latency of addition.
#[inline(always)]
pub fn dot<S: Simd, F: Element, const ABS: bool>(simd: S, a: &[F], b: &[F]) -> F {
    let n = a.len();
    if n < lanes::<S, F>() {
        return a.iter().zip(b).fold(F::ZERO, |sum, (&a, &b)| sum + if ABS { (a * b).abs() } else { a * b });
    }
    macro_rules! map {
        ($pack:expr) => {
            if ABS { F::pack_abs(simd, $pack) } else { $pack }
        };
    }
    let ((a, a_last), (b, b_last)) = (split::<S, F>(a, n), split::<S, F>(b, n));
    let mut sum = unshared::<S, F>(simd, map!(F::pack_mul(simd, a_last, b_last)), n);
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

/// Four rows of `n` entries, `stride` apart.
#[inline(always)]
fn four_rows<S: Simd, F: Element>(a: &[F], stride: usize, n: usize) -> [Split<'_, S, F>; 4] {
    let (b, c, d) = (&a[stride..], &a[2 * stride..], &a[3 * stride..]);
    [split::<S, F>(a, n), split::<S, F>(b, n), split::<S, F>(c, n), split::<S, F>(d, n)]
}

/// `y = A x`, for rows that begin `stride` apart in `a`. Each pack of `x` serves four rows.
#[inline(always)]
pub fn multiply<S: Simd, F: Element>(simd: S, a: &[F], stride: usize, x: &[F], y: &mut [F]) {
    let (m, n) = (y.len(), x.len());
    if m < 4 || n < lanes::<S, F>() {
        for (i, y) in y.iter_mut().enumerate() {
            *y = dot::<S, F, false>(simd, x, &a[i * stride..]);
        }
        return;
    }
    let (x, x_last) = split::<S, F>(x, n);
    let x_last = unshared::<S, F>(simd, x_last, n);
    for group in 0..m.div_ceil(4) {
        let first = (4 * group).min(m - 4);
        let rows = four_rows::<S, F>(&a[first * stride..], stride, n);
        let mut sums = [x_last; 4];
        for k in 0..4 {
            sums[k] = F::pack_mul(simd, rows[k].1, x_last);
        }
        for (i, &x) in x.iter().enumerate() {
            for k in 0..4 {
                sums[k] = F::pack_fma(simd, rows[k].0[i], x, sums[k]);
            }
        }
        for (y, sum) in y[first..first + 4].iter_mut().zip(sums) {
            *y = F::pack_sum(simd, sum);
        }
    }
}

/// `y += alpha x`, over the length of `y`.
#[inline(always)]
pub fn axpy<S: Simd, F: Element>(simd: S, alpha: F, x: &[F], y: &mut [F]) {
    let n = y.len();
    if n < lanes::<S, F>() {
        return y.iter_mut().zip(x).for_each(|(y, &x)| *y += alpha * x);
    }
    let (alpha, (x, x_last), end) = (F::pack_splat(simd, alpha), split::<S, F>(x, n), n - lanes::<S, F>());
    let last = F::pack_fma(simd, alpha, x_last, load::<S, F>(y, end));
    for (&x, y) in x.iter().zip(F::packs_mut::<S>(&mut y[..n - 1])) {
        *y = F::pack_fma(simd, alpha, x, *y);
    }
    store::<S, F>(y, end, last);
}

/// Where pack `k` of the `K` that cover `n` entries begins.
#[inline(always)]
fn place<S: Simd, F: Element, const K: usize>(k: usize, n: usize) -> usize {
    if k + 1 < K { k * lanes::<S, F>() } else { n - lanes::<S, F>() }
}

/// The `K` packs that cover `x`.
#[inline(always)]
fn cover<S: Simd, F: Element, const K: usize>(x: &[F]) -> [F::Pack<S>; K] {
    let mut packs = [load::<S, F>(x, 0); K];
    for (k, pack) in packs.iter_mut().enumerate() {
        *pack = load::<S, F>(x, place::<S, F, K>(k, x.len()));
    }
    packs
}

/// Runs `$short::<K>` if `K ≤ 4` packs cover a row, so that a vector stays in registers.
macro_rules! return_if_short {
    ($n:expr, $short:ident $arguments:tt) => {
        match $n.div_ceil(lanes::<S, F>()) {
            _ if $n < lanes::<S, F>() => {}
            1 => return $short::<S, F, 1> $arguments,
            2 => return $short::<S, F, 2> $arguments,
            3 => return $short::<S, F, 3> $arguments,
            4 => return $short::<S, F, 4> $arguments,
            _ => {}
        }
    };
}

/// `y += alpha Aᵀx`, for rows that begin `stride` apart in `a`. Each pack of `y` takes four rows.
#[inline(always)]
pub fn add_transposed<S: Simd, F: Element>(simd: S, a: &[F], stride: usize, alpha: F, x: &[F], y: &mut [F]) {
    let n = y.len();
    return_if_short!(n, add_short_rows(simd, a, stride, alpha, x, y));
    let (fours, rest) = if n < lanes::<S, F>() { (&[][..], x) } else { x.as_chunks::<4>() };
    for (group, x) in fours.iter().enumerate() {
        if *x == [F::ZERO; 4] {
            continue;
        }
        let (rows, end) = (four_rows::<S, F>(&a[4 * group * stride..], stride, n), n - lanes::<S, F>());
        let mut last = load::<S, F>(y, end);
        let mut weights = [last; 4];
        for k in 0..4 {
            weights[k] = F::pack_splat(simd, alpha * x[k]);
            last = F::pack_fma(simd, weights[k], rows[k].1, last);
        }
        for (i, y) in F::packs_mut::<S>(&mut y[..n - 1]).iter_mut().enumerate() {
            let mut sum = *y;
            for k in 0..4 {
                sum = F::pack_fma(simd, weights[k], rows[k].0[i], sum);
            }
            *y = sum;
        }
        store::<S, F>(y, end, last);
    }
    for (i, &x) in rest.iter().enumerate() {
        axpy(simd, alpha * x, &a[(4 * fours.len() + i) * stride..], y);
    }
}

#[inline(always)]
fn add_short_rows<S: Simd, F: Element, const K: usize>(
    simd: S,
    a: &[F],
    stride: usize,
    alpha: F,
    x: &[F],
    y: &mut [F],
) {
    let (n, mut sums) = (y.len(), cover::<S, F, K>(y));
    for (i, &x) in x.iter().enumerate() {
        let (weight, row) = (F::pack_splat(simd, alpha * x), cover::<S, F, K>(&a[i * stride..][..n]));
        for k in 0..K {
            sums[k] = F::pack_fma(simd, weight, row[k], sums[k]);
        }
    }
    for k in (0..K).rev() {
        store::<S, F>(y, place::<S, F, K>(k, n), sums[k]);
    }
}

/// `A += alpha u vᵀ`, for rows that begin `stride` apart in `a`.
#[inline(always)]
pub fn add_outer<S: Simd, F: Element>(simd: S, a: &mut [F], stride: usize, alpha: F, u: &[F], v: &[F]) {
    return_if_short!(v.len(), add_to_short_rows(simd, a, stride, alpha, u, v));
    for (i, &u) in u.iter().enumerate() {
        if u != F::ZERO {
            axpy(simd, alpha * u, v, &mut a[i * stride..][..v.len()]);
        }
    }
}

#[inline(always)]
fn add_to_short_rows<S: Simd, F: Element, const K: usize>(
    simd: S,
    a: &mut [F],
    stride: usize,
    alpha: F,
    u: &[F],
    v: &[F],
) {
    let (n, v) = (v.len(), cover::<S, F, K>(v));
    for (i, &u) in u.iter().enumerate() {
        let (weight, row) = (F::pack_splat(simd, alpha * u), &mut a[i * stride..][..n]);
        let old = cover::<S, F, K>(row);
        for k in (0..K).rev() {
            store::<S, F>(row, place::<S, F, K>(k, n), F::pack_fma(simd, weight, v[k], old[k]));
        }
    }
}

/// `(x, y) = (c x + s y, c y − s x)`.
#[inline(always)]
pub fn rotate<S: Simd, F: Element>(simd: S, c: F, s: F, x: &mut [F], y: &mut [F]) {
    let (n, y) = (x.len(), &mut y[..x.len()]);
    if n < lanes::<S, F>() {
        return x.iter_mut().zip(y).for_each(|(x, y)| (*x, *y) = (c * *x + s * *y, c * *y - s * *x));
    }
    let (c, s, minus_s) = (F::pack_splat(simd, c), F::pack_splat(simd, s), F::pack_splat(simd, -s));
    macro_rules! turn {
        ($x:expr, $y:expr) => {
            (
                F::pack_fma(simd, s, $y, F::pack_mul(simd, c, $x)),
                F::pack_fma(simd, minus_s, $x, F::pack_mul(simd, c, $y)),
            )
        };
    }
    let end = n - lanes::<S, F>();
    let last = turn!(load::<S, F>(x, end), load::<S, F>(y, end));
    for (x, y) in F::packs_mut::<S>(&mut x[..n - 1]).iter_mut().zip(F::packs_mut::<S>(&mut y[..n - 1])) {
        (*x, *y) = turn!(*x, *y);
    }
    store::<S, F>(x, end, last.0);
    store::<S, F>(y, end, last.1);
}

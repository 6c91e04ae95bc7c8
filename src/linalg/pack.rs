//! Passes over vectors that read like scalar code and run in vector registers.
//!
//! An iteration makes dozens of passes over vectors of a few entries, where the loops' own cost is most
//! of the time. [`with_packs!`] chooses the instructions once for a whole step, and within it
//! [`in_packs!`] does many operations in one pass: on whole packs, and then on the entries that are left.
//! Packs never overlap, so a load finds the store that wrote it, and nothing is fused, so each entry is
//! rounded as in scalar code.

use std::ops::{Add, BitAnd, BitOr, Div, Mul, Not, Range, Sub};

use pulp::Simd;

use super::element::Element;
use super::vector::is_safe_square;

/// The instructions for short vectors, which would seldom fill more than 256 bits.
#[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
#[inline(always)]
pub fn short_instructions() -> Option<pulp::x86::V3> {
    pulp::x86::V3::try_new()
}

/// Elsewhere the compiler may use vector instructions unasked.
#[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
#[inline(always)]
pub fn short_instructions() -> Option<pulp::Scalar> {
    Some(pulp::Scalar)
}

/// Keeps the version for processors without vector instructions out of the way of the other.
#[inline(never)]
pub fn apart<T>(work: impl FnOnce() -> T) -> T {
    work()
}

/// Evaluates an expression in which `simd` is this processor's instructions. What the expression calls
/// with `simd` must be `#[inline(always)]`.
macro_rules! with_packs {
    (|$simd:ident| $body:expr) => {
        match $crate::linalg::pack::short_instructions() {
            Some($simd) => ::pulp::Simd::vectorize(
                $simd,
                #[inline(always)]
                || $body,
            ),
            None => $crate::linalg::pack::apart(|| {
                let $simd = ::pulp::Scalar;
                $body
            }),
        }
    };
}
pub(crate) use with_packs;

/// Runs a block at each [`Place`] in vectors of `F` with `n` entries. Further parameters are packs that
/// begin as zeros and carry over; the result lists the `sum` or the `largest` lane of each.
macro_rules! in_packs {
    ($simd:expr, $n:expr, |$at:ident $(, $total:ident: $reduce:ident)*| $body:expr) => {{
        let (simd, n): (_, usize) = ($simd, $n);
        let lanes = $crate::linalg::pack::lanes::<_, F>(simd);
        $(let mut $total = $crate::linalg::pack::Pack::splat(simd, F::ZERO);)*
        let mut next = 0;
        while next <= n && lanes <= n - next {
            let $at = $crate::linalg::pack::Place(simd, next);
            $body;
            next += lanes;
        }
        $(let mut $total = $crate::linalg::pack::Pack::splat(::pulp::Scalar, $total.$reduce());)*
        for _ in 1..lanes {
            if next >= n {
                break;
            }
            let $at = $crate::linalg::pack::Place(::pulp::Scalar, next);
            $body;
            next += 1;
        }
        let totals: [F; _] = [$($total.$reduce()),*];
        totals
    }};
}
pub(crate) use in_packs;

/// The numbers in a pack.
#[inline(always)]
pub fn lanes<S: Simd, F: Element>(_: S) -> usize {
    size_of::<F::Pack<S>>() / size_of::<F>()
}

/// Where a pack begins.
#[derive(Clone, Copy)]
pub struct Place<S>(pub S, pub usize);

impl<S: Simd> Place<S> {
    #[inline(always)]
    pub fn get<F: Element>(self, vector: &[F]) -> Pack<S, F> {
        Pack(self.0, F::packs::<S>(&vector[self.1..][..lanes::<S, F>(self.0)])[0])
    }

    #[inline(always)]
    pub fn set<F: Element>(self, vector: &mut [F], value: impl Operand<S, F>) {
        F::packs_mut::<S>(&mut vector[self.1..][..lanes::<S, F>(self.0)])[0] = value.lanes(self.0);
    }

    /// The entries that the pack covers.
    #[inline(always)]
    pub fn indices<F: Element>(self) -> Range<usize> {
        self.1..self.1 + lanes::<S, F>(self.0)
    }

    #[inline(always)]
    pub fn add<F: Element>(self, vector: &mut [F], value: Pack<S, F>) {
        self.set(vector, self.get(vector) + value);
    }
}

/// Neighbouring entries of a vector.
#[derive(Clone, Copy)]
pub struct Pack<S: Simd, F: Element>(S, F::Pack<S>);

/// The truth of a comparison in each lane. As with numbers, one with NaN is false.
#[derive(Clone, Copy)]
pub struct Mask<S: Simd, F: Element>(S, F::Mask<S>);

/// A pack, or a number that stands in every lane.
pub trait Operand<S: Simd, F: Element>: Copy {
    fn lanes(self, simd: S) -> F::Pack<S>;
}

impl<S: Simd, F: Element> Operand<S, F> for F {
    #[inline(always)]
    fn lanes(self, simd: S) -> F::Pack<S> {
        F::pack_splat(simd, self)
    }
}

impl<S: Simd, F: Element> Operand<S, F> for Pack<S, F> {
    #[inline(always)]
    fn lanes(self, _: S) -> F::Pack<S> {
        self.1
    }
}

macro_rules! arithmetic {
    ($($operator:ident $method:ident $lanes:ident),*) => {$(
        impl<S: Simd, F: Element, O: Operand<S, F>> $operator<O> for Pack<S, F> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: O) -> Self {
                Self(self.0, F::$lanes(self.0, self.1, other.lanes(self.0)))
            }
        }
    )*};
}

arithmetic!(Add add pack_add, Sub sub pack_sub, Mul mul pack_mul, Div div pack_div);

impl<S: Simd, F: Element> Pack<S, F> {
    #[inline(always)]
    pub fn splat(simd: S, value: F) -> Self {
        Self(simd, F::pack_splat(simd, value))
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        Self(self.0, F::pack_abs(self.0, self.1))
    }

    /// `numerator / self`.
    #[inline(always)]
    pub fn dividing(self, numerator: F) -> Self {
        Self::splat(self.0, numerator) / self
    }

    #[inline(always)]
    pub fn is_below(self, other: impl Operand<S, F>) -> Mask<S, F> {
        Mask(self.0, F::pack_below(self.0, self.1, other.lanes(self.0)))
    }

    #[inline(always)]
    pub fn is_above(self, other: impl Operand<S, F>) -> Mask<S, F> {
        Mask(self.0, F::pack_below(self.0, other.lanes(self.0), self.1))
    }

    #[inline(always)]
    pub fn is_at_most(self, other: impl Operand<S, F>) -> Mask<S, F> {
        Mask(self.0, F::pack_at_most(self.0, self.1, other.lanes(self.0)))
    }

    #[inline(always)]
    pub fn equals(self, other: impl Operand<S, F>) -> Mask<S, F> {
        Mask(self.0, F::pack_equal(self.0, self.1, other.lanes(self.0)))
    }

    #[inline(always)]
    pub fn is_finite(self) -> Mask<S, F> {
        self.abs().is_below(F::INFINITY)
    }

    /// As [`larger`](super::larger): NaN in `other` is passed over.
    #[inline(always)]
    pub fn max(self, other: impl Operand<S, F>) -> Self {
        // The instruction gives its second operand if either is NaN; pulp's scalar form does more, slowly.
        if lanes::<S, F>(self.0) == 1 {
            return self.is_below(other).select(other, self);
        }
        Self(self.0, F::pack_max(self.0, other.lanes(self.0), self.1))
    }

    #[inline(always)]
    pub fn sum(self) -> F {
        F::pack_sum(self.0, self.1)
    }

    /// The largest lane, of which none may be NaN.
    #[inline(always)]
    pub fn largest(self) -> F {
        F::pack_largest(self.0, self.1)
    }
}

impl<S: Simd, F: Element> Mask<S, F> {
    #[inline(always)]
    pub fn select(self, if_true: impl Operand<S, F>, if_false: impl Operand<S, F>) -> Pack<S, F> {
        Pack(self.0, F::pack_select(self.0, self.1, if_true.lanes(self.0), if_false.lanes(self.0)))
    }

    #[inline(always)]
    pub fn any(self) -> bool {
        F::mask_first(self.0, self.1) < lanes::<S, F>(self.0)
    }

    /// `value` where this holds, and zero elsewhere.
    #[inline(always)]
    pub fn then(self, value: impl Operand<S, F>) -> Pack<S, F> {
        self.select(value, F::ZERO)
    }
}

impl<S: Simd, F: Element> BitAnd for Mask<S, F> {
    type Output = Self;
    #[inline(always)]
    fn bitand(self, other: Self) -> Self {
        Self(self.0, F::mask_and(self.0, self.1, other.1))
    }
}

impl<S: Simd, F: Element> BitOr for Mask<S, F> {
    type Output = Self;
    #[inline(always)]
    fn bitor(self, other: Self) -> Self {
        Self(self.0, F::mask_or(self.0, self.1, other.1))
    }
}

impl<S: Simd, F: Element> Not for Mask<S, F> {
    type Output = Self;
    #[inline(always)]
    fn not(self) -> Self {
        Self(self.0, F::mask_not(self.0, self.1))
    }
}

/// `Σ aᵢ bᵢ`, over the length of `a`.
#[inline(always)]
pub fn dot<S: Simd, F: Element>(simd: S, a: &[F], b: &[F]) -> F {
    let b = &b[..a.len()];
    in_packs!(simd, a.len(), |at, total: sum| total = total + at.get(a) * at.get(b))[0]
}

/// The Euclidean length.
#[inline(always)]
pub fn norm<S: Simd, F: Element>(simd: S, x: &[F]) -> F {
    let square = dot(simd, x, x);
    if is_safe_square(square) { square.sqrt() } else { super::vector::norm(x) }
}

/// The largest size of an entry; NaNs are passed over.
#[inline(always)]
pub fn norm_max<S: Simd, F: Element>(simd: S, x: &[F]) -> F {
    in_packs!(simd, x.len(), |at, most: largest| most = most.max(at.get(x).abs()))[0]
}

/// `y += alpha x`, over the length of `y`.
#[inline(always)]
pub fn axpy<S: Simd, F: Element>(simd: S, alpha: F, x: &[F], y: &mut [F]) {
    let x = &x[..y.len()];
    in_packs!(simd, y.len(), |at| at.add(y, at.get(x) * alpha));
}

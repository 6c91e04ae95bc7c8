//! The two floating-point types, and how each fills a vector register.

use std::fmt::{Debug, Display, LowerExp};
use std::iter::Sum;

use argmin::core::ArgminFloat;
use num_traits::NumAssign;
use pulp::Simd;
use serde::{Serialize, de::DeserializeOwned};

use super::blocked::Blocked;

/// `f32` or `f64`. Other crates cannot name this trait, so they cannot implement it.
pub trait Element:
    ArgminFloat
    + NumAssign
    + Sum
    + Default
    + Debug
    + Display
    + LowerExp
    + Send
    + Sync
    + Serialize
    + DeserializeOwned
    + Lanes
    + Blocked
{
    /// `"f32"` or `"f64"`.
    const NAME: &'static str;
    /// 0.
    const ZERO: Self;
    /// 1.
    const ONE: Self;
    /// The spacing of the numbers just above 1.
    const EPSILON: Self;
    /// Positive infinity.
    const INFINITY: Self;

    /// The nearest number of this precision.
    fn of(value: f64) -> Self;

    /// The same number as an `f64`, exactly.
    fn widen(self) -> f64;

    /// A constant that differs with the precision.
    #[inline(always)]
    fn by_precision(single: f64, double: f64) -> Self {
        Self::of(if size_of::<Self>() == 4 { single } else { double })
    }
}

/// The operations that the kernels need on a register full of numbers.
#[allow(missing_docs)]
pub trait Lanes: Sized + 'static {
    type Pack<S: Simd>: Copy;
    type Mask<S: Simd>: Copy;
    /// Zeros, then as many numbers with every bit set: each half would fill the widest pack.
    const MASK: &'static [Self; 32];
    /// The whole packs in a slice.
    fn packs<S: Simd>(slice: &[Self]) -> &[Self::Pack<S>];
    fn packs_mut<S: Simd>(slice: &mut [Self]) -> &mut [Self::Pack<S>];
    fn pack_splat<S: Simd>(simd: S, value: Self) -> Self::Pack<S>;
    fn pack_and<S: Simd>(simd: S, a: Self::Pack<S>, b: Self::Pack<S>) -> Self::Pack<S>;
    fn pack_abs<S: Simd>(simd: S, a: Self::Pack<S>) -> Self::Pack<S>;
    fn pack_add<S: Simd>(simd: S, a: Self::Pack<S>, b: Self::Pack<S>) -> Self::Pack<S>;
    fn pack_sub<S: Simd>(simd: S, a: Self::Pack<S>, b: Self::Pack<S>) -> Self::Pack<S>;
    fn pack_mul<S: Simd>(simd: S, a: Self::Pack<S>, b: Self::Pack<S>) -> Self::Pack<S>;
    fn pack_div<S: Simd>(simd: S, a: Self::Pack<S>, b: Self::Pack<S>) -> Self::Pack<S>;
    fn pack_max<S: Simd>(simd: S, a: Self::Pack<S>, b: Self::Pack<S>) -> Self::Pack<S>;
    /// `a b + c`.
    fn pack_fma<S: Simd>(simd: S, a: Self::Pack<S>, b: Self::Pack<S>, c: Self::Pack<S>) -> Self::Pack<S>;
    fn pack_sum<S: Simd>(simd: S, a: Self::Pack<S>) -> Self;
    fn pack_largest<S: Simd>(simd: S, a: Self::Pack<S>) -> Self;
    fn pack_below<S: Simd>(simd: S, a: Self::Pack<S>, b: Self::Pack<S>) -> Self::Mask<S>;
    fn pack_at_most<S: Simd>(simd: S, a: Self::Pack<S>, b: Self::Pack<S>) -> Self::Mask<S>;
    fn pack_equal<S: Simd>(simd: S, a: Self::Pack<S>, b: Self::Pack<S>) -> Self::Mask<S>;
    fn pack_select<S: Simd>(simd: S, mask: Self::Mask<S>, a: Self::Pack<S>, b: Self::Pack<S>) -> Self::Pack<S>;
    fn mask_and<S: Simd>(simd: S, a: Self::Mask<S>, b: Self::Mask<S>) -> Self::Mask<S>;
    fn mask_or<S: Simd>(simd: S, a: Self::Mask<S>, b: Self::Mask<S>) -> Self::Mask<S>;
    fn mask_not<S: Simd>(simd: S, a: Self::Mask<S>) -> Self::Mask<S>;
    /// The first lane that is true, or the number of lanes.
    fn mask_first<S: Simd>(simd: S, a: Self::Mask<S>) -> usize;
}

/// Implements methods of [`Lanes`] by those of `Simd` that have the same arguments.
macro_rules! forward {
    ($($ours:ident = $theirs:ident($($argument:ident: $type:ty),*) -> $output:ty;)*) => {$(
        #[inline(always)]
        fn $ours<S: Simd>(simd: S, $($argument: $type),*) -> $output {
            simd.$theirs($($argument),*)
        }
    )*};
}

macro_rules! element {
    ($float:ident, $pack:ident, $mask:ident, $split:ident, $split_mut:ident, $splat:ident, $and:ident, $abs:ident,
     $add:ident, $sub:ident, $mul:ident, $div:ident, $fma:ident, $sum:ident, $largest:ident, $below:ident,
     $at_most:ident, $equal:ident, $select:ident, $both:ident, $either:ident, $not:ident, $first:ident,
     $max:ident) => {
        impl Element for $float {
            const NAME: &'static str = stringify!($float);
            const ZERO: Self = 0.0;
            const ONE: Self = 1.0;
            const EPSILON: Self = $float::EPSILON;
            const INFINITY: Self = $float::INFINITY;

            #[inline(always)]
            fn of(value: f64) -> Self {
                value as $float
            }
            #[inline(always)]
            fn widen(self) -> f64 {
                self.into()
            }
        }

        impl Lanes for $float {
            type Pack<S: Simd> = S::$pack;
            type Mask<S: Simd> = S::$mask;
            const MASK: &'static [Self; 32] = &{
                let (mut mask, mut i) = ([0.0; 32], 16);
                while i < 32 {
                    mask[i] = $float::from_bits(!0);
                    i += 1;
                }
                mask
            };

            #[inline(always)]
            fn packs<S: Simd>(slice: &[Self]) -> &[S::$pack] {
                S::$split(slice).0
            }
            #[inline(always)]
            fn packs_mut<S: Simd>(slice: &mut [Self]) -> &mut [S::$pack] {
                S::$split_mut(slice).0
            }
            forward! {
                pack_splat = $splat(value: Self) -> S::$pack;
                pack_and = $and(a: S::$pack, b: S::$pack) -> S::$pack;
                pack_abs = $abs(a: S::$pack) -> S::$pack;
                pack_add = $add(a: S::$pack, b: S::$pack) -> S::$pack;
                pack_sub = $sub(a: S::$pack, b: S::$pack) -> S::$pack;
                pack_mul = $mul(a: S::$pack, b: S::$pack) -> S::$pack;
                pack_div = $div(a: S::$pack, b: S::$pack) -> S::$pack;
                pack_max = $max(a: S::$pack, b: S::$pack) -> S::$pack;
                pack_fma = $fma(a: S::$pack, b: S::$pack, c: S::$pack) -> S::$pack;
                pack_sum = $sum(a: S::$pack) -> Self;
                pack_largest = $largest(a: S::$pack) -> Self;
                pack_below = $below(a: S::$pack, b: S::$pack) -> S::$mask;
                pack_at_most = $at_most(a: S::$pack, b: S::$pack) -> S::$mask;
                pack_equal = $equal(a: S::$pack, b: S::$pack) -> S::$mask;
                pack_select = $select(mask: S::$mask, a: S::$pack, b: S::$pack) -> S::$pack;
                mask_and = $both(a: S::$mask, b: S::$mask) -> S::$mask;
                mask_or = $either(a: S::$mask, b: S::$mask) -> S::$mask;
                mask_not = $not(a: S::$mask) -> S::$mask;
                mask_first = $first(a: S::$mask) -> usize;
            }
        }
    };
}

#[rustfmt::skip]
element!(f32, f32s, m32s, as_simd_f32s, as_mut_simd_f32s, splat_f32s, and_f32s, abs_f32s,
    add_f32s, sub_f32s, mul_f32s, div_f32s, mul_add_e_f32s, reduce_sum_f32s, reduce_max_f32s, less_than_f32s,
    less_than_or_equal_f32s, equal_f32s, select_f32s, and_m32s, or_m32s, not_m32s, first_true_m32s,
    max_f32s);
#[rustfmt::skip]
element!(f64, f64s, m64s, as_simd_f64s, as_mut_simd_f64s, splat_f64s, and_f64s, abs_f64s,
    add_f64s, sub_f64s, mul_f64s, div_f64s, mul_add_e_f64s, reduce_sum_f64s, reduce_max_f64s, less_than_f64s,
    less_than_or_equal_f64s, equal_f64s, select_f64s, and_m64s, or_m64s, not_m64s, first_true_m64s,
    max_f64s);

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
    /// Zeros, then as many numbers with every bit set: each half would fill the widest pack.
    const MASK: &'static [Self; 32];
    /// The whole packs in a slice.
    fn packs<S: Simd>(slice: &[Self]) -> &[Self::Pack<S>];
    fn packs_mut<S: Simd>(slice: &mut [Self]) -> &mut [Self::Pack<S>];
    fn pack_splat<S: Simd>(simd: S, value: Self) -> Self::Pack<S>;
    fn pack_and<S: Simd>(simd: S, a: Self::Pack<S>, b: Self::Pack<S>) -> Self::Pack<S>;
    fn pack_abs<S: Simd>(simd: S, a: Self::Pack<S>) -> Self::Pack<S>;
    fn pack_add<S: Simd>(simd: S, a: Self::Pack<S>, b: Self::Pack<S>) -> Self::Pack<S>;
    fn pack_mul<S: Simd>(simd: S, a: Self::Pack<S>, b: Self::Pack<S>) -> Self::Pack<S>;
    /// `a b + c`.
    fn pack_fma<S: Simd>(simd: S, a: Self::Pack<S>, b: Self::Pack<S>, c: Self::Pack<S>) -> Self::Pack<S>;
    fn pack_sum<S: Simd>(simd: S, a: Self::Pack<S>) -> Self;
}

macro_rules! element {
    ($float:ident, $pack:ident, $split:ident, $split_mut:ident, $splat:ident, $and:ident,
     $abs:ident, $add:ident, $mul:ident, $fma:ident, $sum:ident) => {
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
            #[inline(always)]
            fn pack_splat<S: Simd>(simd: S, value: Self) -> S::$pack {
                simd.$splat(value)
            }
            #[inline(always)]
            fn pack_and<S: Simd>(simd: S, a: S::$pack, b: S::$pack) -> S::$pack {
                simd.$and(a, b)
            }
            #[inline(always)]
            fn pack_abs<S: Simd>(simd: S, a: S::$pack) -> S::$pack {
                simd.$abs(a)
            }
            #[inline(always)]
            fn pack_add<S: Simd>(simd: S, a: S::$pack, b: S::$pack) -> S::$pack {
                simd.$add(a, b)
            }
            #[inline(always)]
            fn pack_mul<S: Simd>(simd: S, a: S::$pack, b: S::$pack) -> S::$pack {
                simd.$mul(a, b)
            }
            #[inline(always)]
            fn pack_fma<S: Simd>(simd: S, a: S::$pack, b: S::$pack, c: S::$pack) -> S::$pack {
                simd.$fma(a, b, c)
            }
            #[inline(always)]
            fn pack_sum<S: Simd>(simd: S, a: S::$pack) -> Self {
                simd.$sum(a)
            }
        }
    };
}

#[rustfmt::skip]
element!(f32, f32s, as_simd_f32s, as_mut_simd_f32s, splat_f32s, and_f32s,
    abs_f32s, add_f32s, mul_f32s, mul_add_e_f32s, reduce_sum_f32s);
#[rustfmt::skip]
element!(f64, f64s, as_simd_f64s, as_mut_simd_f64s, splat_f64s, and_f64s,
    abs_f64s, add_f64s, mul_f64s, mul_add_e_f64s, reduce_sum_f64s);

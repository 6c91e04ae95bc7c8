//! Large factorisations and products, which faer does in cache-sized blocks.
//!
//! The functions are not generic, so faer is compiled once, in this crate.

use faer::dyn_stack::{MemStack, StackReq};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::matmul;
use faer::linalg::triangular_inverse::invert_upper_triangular;
use faer::{Accum, MatMut, MatRef, Par};

/// Orders below this are faster in our own kernels, which have no set-up cost.
pub const LARGE: usize = 96;

/// faer's routines for one precision.
pub trait Blocked: Sized {
    /// Sizes the scratch memory of a factorisation of order `n`.
    fn reserve_for_cholesky(n: usize, scratch: &mut Vec<std::mem::MaybeUninit<u8>>);
    /// Overwrites the upper triangle of `a` with `R`, where `RᵀR = A`. False if `A` is not positive definite.
    fn blocked_cholesky(a: MatMut<'_, Self>, scratch: &mut Vec<std::mem::MaybeUninit<u8>>) -> bool;
    /// Writes the upper triangle of `R⁻¹`.
    fn blocked_inverse(inverse: MatMut<'_, Self>, r: MatRef<'_, Self>);
    /// `product = a b`.
    fn blocked_product(product: MatMut<'_, Self>, a: MatRef<'_, Self>, b: MatRef<'_, Self>);
    /// `sum += a b`.
    fn blocked_add_product(sum: MatMut<'_, Self>, a: MatRef<'_, Self>, b: MatRef<'_, Self>);
}

macro_rules! blocked {
    ($float:ty) => {
        impl Blocked for $float {
            fn reserve_for_cholesky(n: usize, scratch: &mut Vec<std::mem::MaybeUninit<u8>>) {
                let need: StackReq = cholesky_in_place_scratch::<Self>(n, Par::Seq, Default::default());
                scratch.resize(need.unaligned_bytes_required(), std::mem::MaybeUninit::uninit());
            }
            fn blocked_cholesky(a: MatMut<'_, Self>, scratch: &mut Vec<std::mem::MaybeUninit<u8>>) -> bool {
                Self::reserve_for_cholesky(a.nrows(), scratch);
                let (lower, stack) = (a.transpose_mut(), MemStack::new(scratch));
                cholesky_in_place(lower, Default::default(), Par::Seq, stack, Default::default()).is_ok()
            }
            fn blocked_inverse(inverse: MatMut<'_, Self>, r: MatRef<'_, Self>) {
                invert_upper_triangular(inverse, r, Par::Seq);
            }
            fn blocked_product(product: MatMut<'_, Self>, a: MatRef<'_, Self>, b: MatRef<'_, Self>) {
                matmul(product, Accum::Replace, a, b, 1.0, Par::Seq);
            }
            fn blocked_add_product(sum: MatMut<'_, Self>, a: MatRef<'_, Self>, b: MatRef<'_, Self>) {
                matmul(sum, Accum::Add, a, b, 1.0, Par::Seq);
            }
        }
    };
}

blocked!(f32);
blocked!(f64);

//! How an optimum moves with a parameter `p` (Fiacco, 1976).
//!
//! With the active set fixed, the optimum satisfies `∇L = 0` in the free variables and `v = b` for the held functions
//! and constraints, where `L = Σ yₑ vₑ`. Their derivative by `p` is
//!
//! ```text
//! H x′ + Jᵀ y′ = −∂∇L/∂p        J x′ = −∂(v − b)/∂p
//! ```
//!
//! and the objective moves at the rate `∂(L − yᵀb)/∂p`. The matrix is factorised once for all parameters. A parameter is
//! a plain `f64`, so the right side is a difference of exact gradients, in which a variable at a bound moves with it.
//! A minimax problem has one more variable, the level that its active functions share.

mod difference;
mod kkt;
mod margin;
mod rates;
mod sample;
mod system;

pub use rates::{Rates, Sensitivity};

//! Vector kernels and factor updates. Nothing here knows of optimisation.

mod blocked;
mod conjugate;
mod element;
mod matrix;
mod rows;
mod simd;
pub mod sparse;
mod triangle;
mod vector;

pub use blocked::LARGE;
pub use conjugate::Conjugate;
pub use element::Element;
pub use matrix::Matrix;
pub use rows::{Row, RowMatrix};
pub(crate) use simd::vectorised;
pub use triangle::Triangle;
pub use vector::{Rotation, all_finite, assign, axpy, dot, dot_abs, norm, norm_max, refill, scale};

//! Vector kernels and factor updates. Nothing here knows of optimisation.

mod blocked;
mod conjugate;
mod element;
mod matrix;
mod panel;
mod rows;
mod simd;
pub mod sparse;
#[cfg(test)]
mod tests;
mod triangle;
mod vector;

pub use conjugate::{Conjugate, free_square};
pub use element::Element;
pub use matrix::Matrix;
pub use panel::{PANEL, Panel};
pub use rows::{Row, RowMatrix};
pub(crate) use simd::{instructions, vectorised};
pub use triangle::Triangle;
pub use vector::{Rotation, all_finite, assign, axpy, dot, dot_abs, norm, norm_max, refill, scale};

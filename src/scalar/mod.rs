//! The numbers that users' functions compute with.

use crate::linalg::Element;

/// The precision of a solve: `f32` or `f64`.
pub trait Real: Element {}

impl Real for f32 {}
impl Real for f64 {}

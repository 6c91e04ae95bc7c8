//! The reduced_gradient method.

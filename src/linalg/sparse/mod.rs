//! Sparse factorisations.

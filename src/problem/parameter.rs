//! The vector types that argmin pipelines use for their parameters.

use nalgebra::{DVector, SVector};

use crate::ad::Real;

/// A vector of variables: `Vec`, nalgebra's `DVector` or `SVector`, or ndarray's `Array1` (feature `ndarray`).
///
/// Implement it to run a solver in an argmin pipeline that has a vector type of its own.
pub trait Parameter: Clone {
    /// The precision.
    type Real: Real;

    /// The number of entries, if the type fixes it.
    const LENGTH: Option<usize> = None;

    /// A vector with these entries.
    fn from_entries(entries: &[Self::Real]) -> Self;

    /// The entries, in order.
    fn entries(&self) -> impl ExactSizeIterator<Item = Self::Real>;
}

impl<F: Real> Parameter for Vec<F> {
    type Real = F;

    fn from_entries(entries: &[F]) -> Self {
        entries.to_vec()
    }
    fn entries(&self) -> impl ExactSizeIterator<Item = F> {
        self.iter().copied()
    }
}

impl<F: Real> Parameter for DVector<F> {
    type Real = F;

    fn from_entries(entries: &[F]) -> Self {
        Self::from_column_slice(entries)
    }
    fn entries(&self) -> impl ExactSizeIterator<Item = F> {
        self.iter().copied()
    }
}

impl<F: Real, const N: usize> Parameter for SVector<F, N> {
    type Real = F;
    const LENGTH: Option<usize> = Some(N);

    fn from_entries(entries: &[F]) -> Self {
        Self::from_column_slice(entries)
    }
    fn entries(&self) -> impl ExactSizeIterator<Item = F> {
        self.iter().copied()
    }
}

#[cfg(feature = "ndarray")]
impl<F: Real> Parameter for ndarray::Array1<F> {
    type Real = F;

    fn from_entries(entries: &[F]) -> Self {
        Self::from_vec(entries.to_vec())
    }
    fn entries(&self) -> impl ExactSizeIterator<Item = F> {
        self.iter().copied()
    }
}

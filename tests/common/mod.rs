//! Comparisons that all the test crates share. None of them lets a NaN pass.
#![allow(dead_code, reason = "each crate uses only some")]

/// The largest of the values and 0, or NaN if any is NaN. `f64::max` would skip a NaN.
pub fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(0.0, |most, value| if value > most || value.is_nan() { value } else { most })
}

/// The largest difference between the entries of two vectors of one length.
#[track_caller]
pub fn largest_error(found: &[f64], expected: &[f64]) -> f64 {
    assert_eq!(found.len(), expected.len(), "{found:?} and {expected:?} differ in length");
    largest(found.iter().zip(expected).map(|(a, b)| if a == b { 0.0 } else { (a - b).abs() }))
}

/// Whether each entry is within `tolerance` of the expected one, relative to that or to 1 if it is smaller.
pub fn is_near(found: &[f64], expected: &[f64], tolerance: f64) -> bool {
    let agrees = |a: f64, b: f64| a == b || b.is_finite() && (a - b).abs() <= tolerance * b.abs().max(1.0);
    found.len() == expected.len() && found.iter().zip(expected).all(|(&a, &b)| agrees(a, b))
}

/// Fails unless the vectors pass [`is_near`].
#[track_caller]
pub fn assert_near(found: &[f64], expected: &[f64], tolerance: f64) {
    assert!(is_near(found, expected, tolerance), "{found:?} is not within {tolerance:e} of {expected:?}");
}

/// Fails unless each entry is within the absolute `tolerance` of the expected one.
#[track_caller]
pub fn assert_within(found: &[f64], expected: &[f64], tolerance: f64) {
    assert!(largest_error(found, expected) <= tolerance, "{found:?} is not within {tolerance:e} of {expected:?}");
}

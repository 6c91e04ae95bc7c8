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

/// A quantity as a user might state it: `unit × (plain + origin)`.
#[derive(Clone, Copy, Debug)]
pub struct Frame {
    pub unit: f64,
    pub origin: f64,
}

impl Frame {
    /// A unit within so many decimal orders of 1 and, half of the time, a whole-numbered origin within so many of 0.
    pub fn random(rng: &mut fastrand::Rng, (unit_orders, origin_orders): (f64, f64)) -> Self {
        let origin =
            if origin_orders > 0.0 && rng.bool() { 10_f64.powf(origin_orders * rng.f64().sqrt()) } else { 0.0 };
        Self { unit: 10_f64.powf(unit_orders * (2.0 * rng.f64() - 1.0)), origin: origin.round() }
    }

    pub fn raw(self, plain: f64) -> f64 {
        self.unit * (plain + self.origin)
    }

    pub fn plain(self, raw: f64) -> f64 {
        raw / self.unit - self.origin
    }
}

/// Fails if there are any faults, and shows the first few.
#[track_caller]
pub fn assert_none(faults: &[String]) {
    assert!(faults.is_empty(), "{} faults: {:#?}", faults.len(), &faults[..faults.len().min(25)]);
}

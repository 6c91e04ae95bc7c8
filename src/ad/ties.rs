//! Notices when a function takes a branch that holds at one point alone.
//!
//! nalgebra returns the identity for a rotation whose angle is zero, and skips a reflection whose vector is zero. The
//! value is right, but it has lost its dependence on the variables, so the chain rule gives a wrong derivative of a
//! smooth function. The numbers count such *ties*, and the derivatives at a point that has some are taken as the limit
//! of those beside it. A tie is one of these, in a number that depends on the variables:
//!
//! - a test for equality with another number, which holds;
//! - a comparison or root of one of nalgebra's squared norms, which vanishes;
//! - the arc cosine of 1.
//!
//! Other comparisons divide the space into regions, and either side's derivative serves on the border.

use std::cell::Cell;

use num_traits::Float;

use super::kind::Kind;
use crate::linalg::Element;

thread_local! {
    static TIES: Cell<usize> = const { Cell::new(0) };
    /// The latest squared norm that vanished, or NaN.
    static NORM: Cell<f64> = const { Cell::new(f64::NAN) };
}

/// What `evaluate` returns, and the number of ties that it met. An evaluation that encloses it sees none of them.
#[inline]
pub fn count<R>(evaluate: impl FnOnce() -> R) -> (R, usize) {
    let (ties, norm) = (TIES.replace(0), NORM.replace(f64::NAN));
    let result = evaluate();
    NORM.set(norm);
    (result, TIES.replace(ties))
}

/// Counts ties that an earlier evaluation met, whose trace is being used again.
pub fn add(ties: usize) {
    TIES.set(TIES.get().saturating_add(ties));
}

/// The guard keeps a trace from being used beside the tie.
#[cold]
fn note<K: Kind>(number: K) {
    number.observe(number.value().widen().to_bits());
    add(1);
}

/// Whether a squared norm is as small as those that nalgebra takes for zero, which are up to ε².
#[inline(always)]
fn vanishes<K: Kind>(square: K) -> bool {
    square.value().abs() <= K::Float::of(4.0) * K::Float::EPSILON * K::Float::EPSILON && !square.is_constant()
}

/// `a` and `b` have been tested for equality, and are equal.
#[inline(always)]
pub fn note_equal<K: Kind>(a: K, b: K) {
    if !(a.is_constant() && b.is_constant()) {
        note(a);
    }
}

/// `square` is a squared norm. It is smooth itself, so it makes a tie only if it is then [used](note_use).
#[inline(always)]
pub fn note_norm<K: Kind>(square: K) {
    if vanishes(square) {
        NORM.set(square.value().widen());
    }
}

/// `number` is compared with another, or its root is taken.
#[inline(always)]
pub fn note_use<K: Kind>(number: K) {
    if vanishes(number) && NORM.get() == number.value().widen() {
        note(number);
    }
}

/// The arc cosine of `cosine` is taken.
#[inline(always)]
pub fn note_cosine<K: Kind>(cosine: K) {
    if cosine.value() >= K::Float::ONE - K::Float::of(4.0) * K::Float::EPSILON && !cosine.is_constant() {
        note(cosine);
    }
}

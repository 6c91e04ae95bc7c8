//! What a run needs to go on without its method's memory, beside its options and its [`Solution`] so far.
//!
//! These types are stored, and every later release reads them. A field may be added, but none renamed or retyped.

use serde::{Deserialize, Serialize};

use super::fingerprint::{Outline, Slopes, narrowed, widened};
use crate::ad::Real;
use crate::solution::Solution;

/// The part of a saved run that depends on no method.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Stable {
    /// The point at which the problem was described.
    pub start: Vec<f64>,
    /// Whether that is the user's start, which format 1 did not keep.
    pub is_users_start: bool,
    pub outline: Outline,
    pub slopes: Slopes,
    /// The latest iterate, unless it is the best, which the solution holds.
    pub latest: Option<Iterate>,
}

/// An iterate, with the names and signs of a [`Solution`].
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Iterate {
    pub x: Vec<f64>,
    pub functions: Vec<f64>,
    pub weights: Vec<f64>,
    pub constraints: Vec<f64>,
    pub multipliers: Vec<f64>,
    pub bound_multipliers: Vec<f64>,
}

impl Iterate {
    pub fn new<F: Real>(solution: &Solution<F>) -> Self {
        Self {
            x: widened(&solution.x),
            functions: widened(&solution.functions),
            weights: widened(&solution.weights),
            constraints: widened(&solution.constraints),
            multipliers: widened(&solution.multipliers),
            bound_multipliers: widened(&solution.bound_multipliers),
        }
    }

    /// A warm start at this iterate, with the Hessian estimate of `best`.
    pub fn replace_in<F: Real>(&self, best: &Solution<F>) -> Solution<F> {
        Solution {
            x: narrowed(&self.x),
            functions: narrowed(&self.functions),
            weights: narrowed(&self.weights),
            constraints: narrowed(&self.constraints),
            multipliers: narrowed(&self.multipliers),
            bound_multipliers: narrowed(&self.bound_multipliers),
            ..best.clone()
        }
    }
}

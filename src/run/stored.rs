//! How a [`Solution`] is stored.

use std::borrow::Cow;
use std::sync::Arc;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Conflict, Solution, Status};
use crate::linalg::Matrix;
use crate::scalar::Real;

#[derive(Serialize, Deserialize)]
#[serde(remote = "Solution", bound = "")]
struct Stored<F: Real> {
    status: Status,
    method: Cow<'static, str>,
    x: Vec<F>,
    objective: F,
    gradient: Vec<F>,
    functions: Vec<F>,
    weights: Vec<F>,
    constraints: Vec<F>,
    multipliers: Vec<F>,
    bound_multipliers: Vec<F>,
    violation: F,
    stationarity: F,
    iterations: u64,
    evaluations: u64,
    regular: Option<bool>,
    conflict: Option<Conflict>,
    #[serde(skip)]
    error: Option<Arc<dyn std::error::Error + Send + Sync>>,
    statistics: Vec<(Cow<'static, str>, u64)>,
    is_hand_written: bool,
    metric: Matrix<F>,
}

impl<F: Real> Serialize for Solution<F> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Stored::serialize(self, serializer)
    }
}

impl<'de, F: Real> Deserialize<'de> for Solution<F> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Stored::deserialize(deserializer)
    }
}

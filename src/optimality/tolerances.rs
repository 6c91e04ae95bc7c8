//! The tolerances of the verdicts.

/// The relative tolerances of the optimality check.
#[derive(Clone, Copy, Debug)]
pub struct Tolerances<F> {
    pub optimality: F,
    pub feasibility: F,
}

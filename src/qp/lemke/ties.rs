//! The perturbation of `q` by which the [ratio test](super::ratio) breaks ties.

use serde::{Deserialize, Serialize};

use crate::linalg::{Element, axpy, irregular_factor, refill};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Ties<F: Element> {
    /// The coefficient of `ε` in each unknown.
    pub(super) nudge: Vec<F>,
    pub(super) tied: Vec<usize>,
    /// The coefficients of the higher powers, for the best candidate so far.
    pub(super) best: Vec<F>,
    pub(super) random: u32,
}

impl<F: Element> Ties<F> {
    pub fn reset(&mut self, unknowns: usize) {
        refill(&mut self.nudge, unknowns, F::ZERO);
        refill(&mut self.best, unknowns, F::ZERO);
        refill(&mut self.tied, unknowns, 0);
        self.random = 0;
    }

    /// Follows a pivot. After the first, any positive coefficients will do for the basic variables.
    pub fn follow(&mut self, leaving: usize, direction: &[F], is_first: bool) {
        if is_first {
            for (nudge, &rate) in self.nudge.iter_mut().zip(direction) {
                *nudge = if rate == F::ZERO { rate } else { irregular_factor(&mut self.random) };
            }
        } else {
            axpy(-self.nudge[leaving] / direction[leaving], direction, &mut self.nudge);
        }
        self.nudge[leaving] = F::ZERO;
    }
}

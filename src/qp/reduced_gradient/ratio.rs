//! How far the bounds let a step go: the EXPAND procedure of Gill, Murray, Saunders and Wright (1989).
//!
//! Bounds may be broken by a tolerance that grows a little at every step. So every step is positive and
//! lowers the objective, which is the rule against cycling, and among bounds that are met almost together
//! we can take the one with the largest pivot (Harris 1973). A variable that leaves stays where it is,
//! perhaps just off its bound, until the tolerance has doubled or the run is about to end.

use serde::{Deserialize, Serialize};

use super::direction::Direction;
use super::model::Model;
use crate::ad::Real;

/// The bound that ends a step.
#[derive(Clone, Copy, Debug)]
pub struct Block<F> {
    pub variable: usize,
    pub is_upper: bool,
    pub step: F,
    /// The variable's value after that step, free of rounding.
    value: F,
}

impl<F: Real> Block<F> {
    /// Moves `x` along a direction, by no more than the step to the `block`. True if it gets there.
    pub fn advance(block: Option<Self>, direction: &Direction<F>, step: F, x: &mut [F]) -> bool {
        direction.moves.iter().for_each(|&(j, rate)| x[j as usize] += step * rate);
        block.filter(|block| step >= block.step).map(|block| x[block.variable] = block.value).is_some()
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Expand<F> {
    /// The most by which a scaled variable may break a bound.
    pub tolerance: F,
    steps: u32,
    /// The variables that might block, with their rates and their distances from the bound.
    #[serde(skip)]
    near: Vec<(u32, F, F)>,
}

impl<F: Real> Expand<F> {
    /// The steps in which the working tolerance grows from half of the whole.
    fn period() -> F {
        F::by_precision(200.0, 5000.0)
    }

    /// Begins again, once the nonbasic variables are on their bounds.
    pub fn restart(&mut self) {
        self.steps = 0;
    }

    pub fn is_spent(&self) -> bool {
        F::of(self.steps.into()) >= Self::period()
    }

    pub fn ratio_test(&mut self, model: &Model<F>, x: &[F], direction: &Direction<F>) -> Option<Block<F>> {
        self.steps += 1;
        let growth = F::of(0.5) * self.tolerance / Self::period();
        let working = F::of(0.5) * self.tolerance + growth * F::of(self.steps.into());
        // ε^⅔ of the largest rate: anything less may be rounding, and would make `B` nearly singular.
        let least_rate = F::by_precision(2.4e-5, 3.7e-11) * direction.largest;
        let mut longest = F::INFINITY;
        self.near.clear();
        for &(variable, rate) in &direction.moves {
            let j = variable as usize;
            let (above, below) = (model.upper[j] - x[j], x[j] - model.lower[j]);
            let (distance, speed) = (if rate > F::ZERO { above } else { below }, rate.abs());
            if distance < longest * speed && speed > least_rate {
                longest = longest.min((distance + working).max(growth) / speed);
                self.near.push((variable, rate, distance));
            }
        }
        let within = self.near.iter().filter(|&&(_, rate, distance)| distance / rate.abs() <= longest);
        let &(variable, rate, distance) =
            within.reduce(|best, next| if next.1.abs() > best.1.abs() { next } else { best })?;
        let (variable, is_upper) = (variable as usize, rate > F::ZERO);
        let bound = if is_upper { model.upper[variable] } else { model.lower[variable] };
        let value = if distance >= growth { bound } else { x[variable] + growth.copysign(rate) };
        Some(Block { variable, is_upper, step: distance.max(growth) / rate.abs(), value })
    }
}

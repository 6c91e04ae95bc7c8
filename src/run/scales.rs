//! The sizes that the optimality check measures against, learnt from the run itself.
//!
//! A variable's *size* is its magnitude, but not less than the largest that it has had (or 1, if that
//! is less). A function's *reach* is `Σ |∂f/∂xⱼ| sizeⱼ`: how much it changes when the variables change
//! by their size. Reach scales with the function, and does not depend on the variables' units.
//!
//! A gradient can vanish at the solution, so we also keep each function's reach at an iterate some way
//! off. That iterate follows the run, so a steep start does not loosen the test at the end.

use serde::{Deserialize, Serialize};

use super::Point;
use crate::linalg::{assign, dot_abs, norm_max, refill};
use crate::problem::Description;
use crate::scalar::Real;

/// "Some way off": a change in one variable by this part of its size.
const FAR: f64 = 0.1;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Scales<F> {
    /// The size of each variable at the latest iterate.
    pub sizes: Vec<F>,
    /// The least size of each variable.
    least: Vec<F>,
    /// For each function: its reach at the latest iterate, some way off, at the first, and the largest so far.
    pub reach: Vec<F>,
    pub far_reach: Vec<F>,
    pub first_reach: Vec<F>,
    pub most_reach: Vec<F>,
    /// The iterate that will next be "some way off", and its reaches. Empty at first.
    anchor: Vec<F>,
    anchor_reach: Vec<F>,
    /// The anchor before that, or the first iterate.
    far: Vec<F>,
    /// For each variable: the steepest slope that the objective has had, before the latest iterate.
    pub most_slope: Vec<F>,
    /// The largest variable at the start, or 1.
    pub first_x: F,
    /// The objective's size plus its reach, at the first iterate.
    pub first_objective: F,
}

impl<F: Real> Scales<F> {
    pub fn reset(&mut self, description: &Description<F>, start: &[F]) {
        // A zero says nothing of a variable's units, and nor does a zero with a rounding error.
        let zero = F::of(16.0) * F::EPSILON * norm_max(start).min(F::ONE);
        self.least.clear();
        self.least.extend(start.iter().map(|&x| if x.abs() <= zero { F::ONE } else { x.abs().min(F::ONE) }));
        self.sizes.clear();
        self.sizes.extend(start.iter().zip(&self.least).map(|(x, &least)| x.abs().max(least)));
        for reach in
            [&mut self.reach, &mut self.far_reach, &mut self.first_reach, &mut self.most_reach, &mut self.anchor_reach]
        {
            refill(reach, description.functions(), F::ZERO);
        }
        refill(&mut self.most_slope, start.len(), F::ZERO);
        assign(&mut self.far, start);
        self.anchor.clear();
        self.anchor.reserve(start.len());
        (self.first_x, self.first_objective) = (norm_max(start).max(F::ONE), F::ZERO);
    }

    pub fn remember_slopes(&mut self, slopes: &[F]) {
        self.most_slope.iter_mut().zip(slopes).for_each(|(most, &slope)| *most = most.max(slope.abs()));
    }

    /// Takes in a new iterate.
    pub fn follow(&mut self, description: &Description<F>, point: &Point<F>) {
        for ((size, least), x) in self.sizes.iter_mut().zip(&mut self.least).zip(&point.x) {
            let x = x.abs();
            if x > *least {
                *least = if x < F::ONE { x } else { F::ONE };
            }
            *size = if x > *least { x } else { *least };
        }
        for (i, (reach, most)) in self.reach.iter_mut().zip(&mut self.most_reach).enumerate() {
            let gradient = point.jacobian.row(i);
            *reach = dot_abs(gradient, &self.sizes);
            if !reach.is_finite() {
                *reach = gradient.iter().zip(&self.sizes).map(|(&g, &s)| (g * s).abs()).filter(|v| v.is_finite()).sum();
            }
            *most = most.max(*reach);
        }
        if self.anchor.is_empty() {
            self.anchor_reach.copy_from_slice(&self.reach);
            self.first_reach.copy_from_slice(&self.reach);
            self.first_objective = point.objective(description).abs() + norm_max(&self.reach[..description.objectives]);
        } else if self.anchor.iter().zip(&point.x).zip(&self.sizes).all(|((&a, &x), &s)| (x - a).abs() < F::of(FAR) * s)
        {
            return;
        }
        self.far_reach.copy_from_slice(&self.anchor_reach);
        self.anchor_reach.copy_from_slice(&self.reach);
        self.far.copy_from_slice(if self.anchor.is_empty() { &point.x } else { &self.anchor });
        assign(&mut self.anchor, &point.x);
    }

    /// An earlier iterate that is as far from `x` as any that is kept, and its relative distance.
    pub fn farthest(&self, x: &[F]) -> (&[F], F) {
        let distance = |to: &[F]| (0..x.len()).fold(F::ZERO, |most, j| most.max((to[j] - x[j]).abs() / self.sizes[j]));
        let (far, anchor) = (distance(&self.far), distance(&self.anchor));
        if far >= anchor { (&self.far, far) } else { (&self.anchor, anchor) }
    }
}

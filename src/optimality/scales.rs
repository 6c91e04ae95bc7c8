//! The sizes that the optimality check measures against, learnt from the run itself.
//!
//! A variable's *size* is its magnitude, but not less than the largest that it has had (or 1, if that
//! is less). A function's *reach* is `Σ |∂f/∂xⱼ| sizeⱼ`: how much it changes when the variables change
//! by their size. Reach scales with the function, and does not depend on the variables' units.
//!
//! A gradient can vanish at the solution, so we also keep each function's reach at an iterate some way
//! off. That iterate follows the run, so a steep start does not loosen the test at the end.

use serde::{Deserialize, Serialize};

use crate::ad::Real;
use crate::linalg::{Row, assign, dot_abs, in_packs, larger, norm_max, pack, refill, with_packs};
use crate::problem::Description;
use crate::problem::Point;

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
    /// The largest variable at the latest iterate.
    pub largest_x: F,
    /// The largest variable at the start, or 1.
    pub first_x: F,
    /// The objective's size plus its reach, at the first iterate.
    pub first_objective: F,
}

impl<F: Real> Scales<F> {
    pub fn reset(&mut self, description: &Description<F>, start: &[F]) {
        // A zero says nothing of a variable's units, and nor does a zero with a rounding error.
        self.largest_x = norm_max(start);
        let zero = F::of(16.0) * F::EPSILON * self.largest_x.min(F::ONE);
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
        (self.first_x, self.first_objective) = (self.largest_x.max(F::ONE), F::ZERO);
    }

    /// Takes in a new iterate, and the objective's `slopes` at the one before.
    pub fn follow(&mut self, description: &Description<F>, point: &Point<F>, slopes: &[F]) {
        let (n, is_first) = (point.x.len(), self.anchor.is_empty());
        let is_far = with_packs!(|simd| {
            let (sizes, least, most_slope) = (&mut self.sizes[..n], &mut self.least[..n], &mut self.most_slope[..n]);
            let (slopes, anchor) = (&slopes[..n], if is_first { &point.x[..] } else { &self.anchor[..n] });
            let [far, largest] = in_packs!(simd, n, |at, far: largest, largest: largest| {
                let x = at.get(&point.x);
                let floor = at.get(least).max(x.abs().min(F::ONE));
                let size = floor.max(x.abs());
                largest = largest.max(x.abs());
                at.set(least, floor);
                at.set(sizes, size);
                at.set(most_slope, at.get(most_slope).max(at.get(slopes).abs()));
                far = (x - at.get(anchor)).abs().is_below(size * F::of(FAR)).select(far, F::ONE);
            });
            for (i, (latest, most)) in self.reach.iter_mut().zip(&mut self.most_reach).enumerate() {
                *latest = match point.gradient(i) {
                    Row::Dense(row) => Some(pack::dot_abs(simd, sizes, row))
                        .filter(|sum| sum.is_finite())
                        .unwrap_or_else(|| reach(row, sizes)),
                    sparse => sparse.dot_abs(sizes),
                };
                *most = larger(*most, *latest);
            }
            self.largest_x = largest;
            far > F::ZERO
        });
        if is_first {
            self.anchor_reach.copy_from_slice(&self.reach);
            self.first_reach.copy_from_slice(&self.reach);
            self.first_objective = point.objective(description).abs() + norm_max(&self.reach[..description.objectives]);
            assign(&mut self.anchor, &point.x);
        } else if !is_far {
            return;
        }
        std::mem::swap(&mut self.far_reach, &mut self.anchor_reach);
        std::mem::swap(&mut self.far, &mut self.anchor);
        self.anchor_reach.copy_from_slice(&self.reach);
        self.anchor.copy_from_slice(&point.x);
    }

    /// An earlier iterate that is as far from `x` as any that is kept, and its relative distance.
    pub fn farthest(&self, x: &[F]) -> (&[F], F) {
        let distance = |to: &[F]| (0..x.len()).fold(F::ZERO, |most, j| most.max((to[j] - x[j]).abs() / self.sizes[j]));
        let (far, anchor) = (distance(&self.far), distance(&self.anchor));
        if far >= anchor { (&self.far, far) } else { (&self.anchor, anchor) }
    }
}

/// The reach of a function for variables of these sizes, from those of its slopes that are finite.
pub fn reach<F: Real>(gradient: &[F], sizes: &[F]) -> F {
    let terms = || gradient.iter().zip(sizes).map(|(&slope, &size)| (slope * size).abs());
    Some(dot_abs(gradient, sizes))
        .filter(|sum| sum.is_finite())
        .unwrap_or_else(|| terms().filter(|t| t.is_finite()).sum())
}

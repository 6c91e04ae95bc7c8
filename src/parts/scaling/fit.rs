//! A robust fit of logarithms, after Curtis and Reid (1972).
//!
//! Each *relation* says that a number, times up to three of the unknowns, should be about 1. With `z` the binary
//! logarithms of the unknowns, its residual is
//!
//! ```text
//! r = log₂ |number| + z[a] + z[b] + z[c].
//! ```
//!
//! We minimise a sum of Huber's (1964) losses of the residuals, with one weight for `r > 0` and another for
//! `r < 0`, by reweighted least squares and conjugate gradients. Such a loss grows only linearly, so a relation
//! that is wrong by accident is outvoted and not averaged in. A change of the user's units only shifts the solution.

use crate::ad::Real;

/// The residual, in binary orders, beyond which the loss is linear.
const QUADRATIC_UP_TO: f64 = 1.5;

/// A residual this large, on its lighter side, is more likely an accident than evidence, and its pull fades.
const FADES_FROM: f64 = 20.0;

/// Conjugate gradients stop when the gradient has fallen to this part, or after so many steps. Each step carries
/// information one relation farther, and what is farther off than this hardly bears on a unit.
const REDUCTION: f64 = 1e-3;
const MOST_STEPS: usize = 30;

/// Reweighting stops when no unknown moves by this many binary orders, or after so many rounds.
const SETTLED: f64 = 0.2;
const MOST_ROUNDS: usize = 12;

/// The place of an unknown that is always 1, for relations with fewer than three.
pub const NONE: u32 = 0;

/// How much it matters if the product is above 1, and if it is below.
#[derive(Clone, Copy, Debug)]
pub struct Weights {
    pub above: f32,
    pub below: f32,
}

impl Weights {
    pub fn times(self, factor: f32) -> Self {
        Self { above: factor * self.above, below: factor * self.below }
    }
}

#[derive(Clone, Copy, Debug)]
struct Relation {
    unknowns: [u32; 3],
    logarithm: f32,
    weights: Weights,
    /// Its weight in the present round of least squares.
    weight: f32,
}

impl Relation {
    #[inline]
    fn sum(&self, of: &[f64]) -> f64 {
        self.unknowns.iter().map(|&k| of[k as usize]).sum()
    }

    #[inline]
    fn spread(&self, value: f64, to: &mut [f64]) {
        self.unknowns.iter().for_each(|&k| to[k as usize] += value);
    }
}

#[derive(Clone, Debug, Default)]
pub struct Fit {
    relations: Vec<Relation>,
    /// `z`.
    logarithms: Vec<f64>,
    work: Vec<f64>,
}

impl Fit {
    pub fn reserve(&mut self, unknowns: usize, relations: usize) {
        self.relations.clear();
        self.relations.reserve(relations);
        self.logarithms.clear();
        self.logarithms.reserve(unknowns);
        self.work.clear();
        self.work.reserve(5 * unknowns);
    }

    /// Has no relations, and this many unknowns, [`NONE`] among them.
    pub fn reset(&mut self, unknowns: usize) {
        self.reserve(unknowns, 0);
        self.logarithms.resize(unknowns, 0.0);
        self.work.resize(5 * unknowns, 0.0);
    }

    /// Adds a relation, unless the number is zero or not finite and so says nothing.
    pub fn relate(&mut self, number: f64, unknowns: [u32; 3], weights: Weights) {
        if number.is_normal() {
            self.relations.push(Relation { unknowns, logarithm: number.abs().log2() as f32, weights, weight: 0.0 });
        }
    }

    /// An unknown, as a power of 2 that is far from overflow.
    pub fn value<F: Real>(&self, unknown: u32) -> F {
        let most = F::by_precision(100.0, 900.0).widen();
        F::of(self.logarithms[unknown as usize].clamp(-most, most).round().exp2())
    }

    /// Whether the relations have said anything of an unknown. If not, it is exactly as it began.
    pub fn knows(&self, unknown: u32) -> bool {
        self.logarithms[unknown as usize] != 0.0
    }

    pub fn relations(&self) -> usize {
        self.relations.len()
    }

    /// Drops all but the first relations.
    pub fn truncate(&mut self, relations: usize) {
        self.relations.truncate(relations);
    }

    /// Takes all weight from the relations among these unknowns.
    pub fn discount(&mut self, is_void: impl Fn([u32; 3]) -> bool) {
        let void = self.relations.iter_mut().filter(|relation| is_void(relation.unknowns));
        void.for_each(|relation| relation.weights = relation.weights.times(0.0));
    }

    /// Improves `z`. If it `is_arbitrary`, the first round is plain least squares, whose result does not depend on it.
    pub fn solve(&mut self, is_arbitrary: bool) {
        for round in usize::from(!is_arbitrary)..MOST_ROUNDS {
            for relation in &mut self.relations {
                let Weights { above, below } = relation.weights;
                let residual = f64::from(relation.logarithm) + relation.sum(&self.logarithms);
                relation.weight = match round {
                    0 => above.min(below),
                    _ => {
                        let side = if residual > 0.0 { above } else { below };
                        let fade = if side < above.max(below) { (FADES_FROM / residual.abs()).min(1.0) } else { 1.0 };
                        side * (fade * QUADRATIC_UP_TO / residual.abs().max(QUADRATIC_UP_TO)) as f32
                    }
                };
            }
            if self.least_squares() < SETTLED && round > 0 {
                return;
            }
        }
    }

    /// Conjugate gradients with a diagonal preconditioner. Returns the largest change.
    fn least_squares(&mut self) -> f64 {
        let n = self.logarithms.len();
        self.work.fill(0.0);
        let mut vectors = self.work.chunks_exact_mut(n);
        let [inverse, descent, direction, product, change] = [(); 5].map(|()| vectors.next().unwrap_or_default());
        for relation in &self.relations {
            let weight = f64::from(relation.weight);
            relation.spread(weight, inverse);
            relation.spread(-weight * (f64::from(relation.logarithm) + relation.sum(&self.logarithms)), descent);
        }
        inverse[NONE as usize] = 0.0;
        inverse.iter_mut().filter(|diagonal| **diagonal > 0.0).for_each(|diagonal| *diagonal = diagonal.recip());
        let (mut enough, mut last_square) = (0.0_f64, f64::INFINITY);
        for _ in 0..MOST_STEPS {
            let square: f64 = (0..n).map(|k| inverse[k] * descent[k] * descent[k]).sum();
            enough = enough.max(REDUCTION * REDUCTION * square);
            if square <= enough {
                break;
            }
            (0..n).for_each(|k| direction[k] = inverse[k] * descent[k] + square / last_square * direction[k]);
            product.fill(0.0);
            self.relations.iter().for_each(|r| r.spread(f64::from(r.weight) * r.sum(direction), product));
            let length = square / (0..n).map(|k| direction[k] * product[k]).sum::<f64>();
            if !length.is_normal() {
                break;
            }
            (0..n).for_each(|k| {
                (change[k], descent[k]) = (change[k] + length * direction[k], descent[k] - length * product[k])
            });
            last_square = square;
        }
        self.logarithms.iter_mut().zip(&*change).for_each(|(z, change)| *z += change);
        change.iter().fold(0.0, |most, change| change.abs().max(most))
    }
}

//! Gradients by differences, for problems that give only values.
//!
//! A forward difference errs by about `√ε`, a central one by `ε^⅔`, when the step is `√ε` or `∛ε`
//! times the variable's size (Gill, Murray and Wright, *Practical Optimization*, section 8.6).

use serde::{Deserialize, Serialize};

use super::Description;
use crate::ad::Real;
use crate::linalg::{Matrix, all_finite, assign, refill};

/// A step is too short if no function changes, relatively, by this part of the relative step.
const FAINT: f64 = 1e-3;

/// The formula in use, and memory for the values beside the point.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Differences<F> {
    /// Whether to take two points for each variable, not one.
    pub is_central: bool,
    x: Vec<F>,
    near: Vec<F>,
    far: Vec<F>,
}

impl<F: Real> Differences<F> {
    /// Returns to forward differences.
    pub fn reset(&mut self, description: &Description<F>) {
        self.is_central = false;
        assign(&mut self.x, &description.lower);
        refill(&mut self.near, description.functions(), F::ZERO);
        refill(&mut self.far, description.functions(), F::ZERO);
    }

    /// The step for a variable of size 1.
    pub fn relative_step(&self) -> F {
        if self.is_central { F::EPSILON.cbrt() } else { F::EPSILON.sqrt() }
    }

    /// Estimates the Jacobian at `x`, where the functions have `values` and the variables `sizes`.
    /// No step leaves the bounds; a fixed variable is not moved, and its derivatives are zero.
    pub fn estimate<E>(
        &mut self,
        description: &Description<F>,
        (x, values, sizes): (&[F], &[F], &[F]),
        jacobian: &mut Matrix<F>,
        mut evaluate: impl FnMut(&[F], &mut [F]) -> Result<(), E>,
    ) -> Result<(), E> {
        let (relative, two) = (self.relative_step(), F::of(2.0));
        self.x.copy_from_slice(x);
        for j in 0..x.len() {
            let (lower, upper) = (description.lower[j], description.upper[j]);
            let (below, above) = (x[j] - lower, upper - x[j]);
            let mut wanted = relative * sizes[j].max(x[j].abs());
            // Evaluates beside x, and returns the step as it was rounded, unless it is of no use.
            let mut probe = |step: F, values: &mut [F]| {
                self.x[j] = (x[j] + step).max(lower).min(upper);
                let step = self.x[j] - x[j];
                let result = if step == F::ZERO { Ok(()) } else { evaluate(&self.x, values) };
                self.x[j] = x[j];
                result.map(|()| Some(step).filter(|&step| step != F::ZERO && all_finite(values)))
            };

            let (step, near) = loop {
                let inwards = if above >= two * wanted || above >= below { F::ONE } else { -F::ONE };
                let step = inwards * wanted.min(below.max(above) / two);
                let near = probe(step, &mut self.near)?;
                // A variable that is small only by chance needs a longer step for its effect to show.
                let faint = F::of(FAINT) * relative;
                let is_unseen = || {
                    self.near.iter().zip(values).all(|(&moved, &value)| (moved - value).abs() <= faint * value.abs())
                };
                if !(wanted < relative && near.is_some() && is_unseen()) {
                    break (step, near);
                }
                wanted = (wanted / F::of(FAINT).powi(2)).min(relative);
            };
            let far = match near {
                Some(_) if !self.is_central => None,
                // Beside a bound, two steps inwards are as accurate as one each way.
                Some(_) if below.min(above) < wanted => probe(two * step, &mut self.far)?,
                _ => probe(-step, &mut self.far)?,
            };
            for (i, &value) in values[..jacobian.rows()].iter().enumerate() {
                let slopes =
                    (near.map(|a| (a, (self.near[i] - value) / a)), far.map(|b| (b, (self.far[i] - value) / b)));
                jacobian[(i, j)] = match slopes {
                    (Some((a, first)), Some((b, second))) if a != b => (b * first - a * second) / (b - a),
                    (Some((_, slope)), _) | (_, Some((_, slope))) => slope,
                    _ if x[j] + step == x[j] => F::ZERO,
                    _ => F::nan(),
                };
            }
        }
        Ok(())
    }
}

//! Gradients by differences, for problems that give only values.
//!
//! A forward difference errs by about `√ε`, a central one by `ε^⅔`, when the step is `√ε` or `∛ε` times the *length*
//! over which the functions change appreciably (Gill, Murray and Wright, *Practical Optimization*, section 8.6).
//! The first guess at that length is the variable's size. The values themselves show when it is wrong: a step that is
//! too short is lost in rounding, and one that is too long gives another slope when it is shortened.

use serde::{Deserialize, Serialize};

use super::description::Derivatives;
use super::description::Description;
use crate::ad::Real;
use crate::linalg::{Matrix, all_finite, assign, larger, refill, smaller};

/// A step is too short if no function changes by this part of what a good step would change it by.
const FAINT: f64 = 1e-3;

/// A step that is too long is divided by this. A length is found again when its variable's size changes as much.
const SHRINKING: f64 = 16.0;

/// The formula in use, what is known of the lengths, and memory for the values beside the point.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Differences<F> {
    /// Whether to take two points for each variable, not one.
    pub is_central: bool,
    /// The relative error of the functions' values.
    precision: F,
    /// For each variable: its length, and its size when that was found, or zeros.
    lengths: Vec<(F, F)>,
    x: Vec<F>,
    /// The changes of the functions at up to two steps, and the slopes from an earlier pair.
    near: Vec<F>,
    far: Vec<F>,
    slopes: Vec<F>,
}

/// The variable that is being moved.
struct Column<'a, F, C> {
    j: usize,
    x: F,
    range: (F, F),
    values: &'a [F],
    evaluate: C,
}

/// The steps that were taken, as they were rounded. One that was of no use is `None`.
type Steps<F> = (Option<F>, Option<F>);

impl<F: Real> Differences<F> {
    /// Returns to forward differences, and forgets the lengths.
    pub fn reset(&mut self, description: &Description<F>) {
        (self.is_central, self.precision) = (false, description.precision_of(0));
        if description.derivatives == Derivatives::None {
            self.reset_for(description, description.functions());
        }
    }

    /// The same, for so many functions of the problem's variables.
    pub fn reset_for(&mut self, description: &Description<F>, functions: usize) {
        (self.is_central, self.precision) = (false, description.precision_of(0));
        refill(&mut self.lengths, description.variables(), (F::ZERO, F::ZERO));
        assign(&mut self.x, &description.lower);
        for changes in [&mut self.near, &mut self.far, &mut self.slopes] {
            refill(changes, functions, F::ZERO);
        }
    }

    /// The step for a variable of length 1.
    pub fn relative_step(&self) -> F {
        if self.is_central { self.precision.cbrt() } else { self.precision.sqrt() }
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
        self.x.copy_from_slice(x);
        for j in 0..x.len() {
            self.find_column(description, (&values[..jacobian.rows()], sizes), j, &mut evaluate)?;
            self.slopes.iter().enumerate().for_each(|(i, &slope)| jacobian[(i, j)] = slope);
        }
        Ok(())
    }

    /// Takes the steps that [`estimate`](Self::estimate) would for one variable.
    pub(super) fn rehearse<E>(
        &mut self,
        description: &Description<F>,
        (x, values, sizes): (&[F], &[F], &[F]),
        j: usize,
        evaluate: impl FnMut(&[F], &mut [F]) -> Result<(), E>,
    ) -> Result<(), E> {
        self.x.copy_from_slice(x);
        self.find_column(description, (values, sizes), j, evaluate)
    }

    fn find_column<E>(
        &mut self,
        description: &Description<F>,
        (values, sizes): (&[F], &[F]),
        j: usize,
        evaluate: impl FnMut(&[F], &mut [F]) -> Result<(), E>,
    ) -> Result<(), E> {
        let (x, range) = (self.x[j], (description.lower[j], description.upper[j]));
        let size = description.scales.get(j).copied().unwrap_or(larger(sizes[j], x.abs()));
        self.slopes.fill(F::ZERO);
        if range.0 < range.1 { self.differentiate(&mut Column { j, x, range, values, evaluate }, size) } else { Ok(()) }
    }

    /// Finds the slopes by one variable.
    fn differentiate<E, C>(&mut self, column: &mut Column<'_, F, C>, size: F) -> Result<(), E>
    where
        C: FnMut(&[F], &mut [F]) -> Result<(), E>,
    {
        let (known, known_size) = self.lengths[column.j];
        let is_known = size < F::of(SHRINKING) * known_size && known_size < F::of(SHRINKING) * size;
        let (length, relative) = (if is_known { known } else { size }, self.precision.cbrt());
        if !self.is_central {
            let forward = self.precision.sqrt();
            let steps = self.take(column, forward * length, false)?;
            let (least, most) = (F::of(FAINT) * forward, forward.sqrt());
            let is_sudden =
                self.near.iter().zip(column.values).any(|(change, v)| *v != F::ZERO && change.abs() > most * v.abs());
            // Only the first values say whether a change is sudden: later they may be near zero.
            if steps.0.is_some() && self.is_seen(column, steps, least) && !(is_sudden && known_size == F::ZERO) {
                self.lengths[column.j].1 = larger(known_size, F::min_positive_value());
                self.find_slopes(steps);
                return Ok(());
            }
        }
        let (mut step, mut growth, least) = (relative * length, F::of(100.0), F::of(FAINT) * relative * relative);
        let mut steps = self.take(column, step, true)?;
        self.find_slopes(steps);
        let mut has_grown = false;
        while steps.0.and(steps.1).is_some() && !self.is_seen(column, steps, least) {
            if step > column.range.1 - column.range.0 || growth > F::by_precision(1e6, 1e17) {
                return Ok(());
            }
            (step, growth, has_grown) = (step * growth, growth * smaller(growth, F::of(1e4)), true);
            steps = self.take(column, step, true)?;
        }
        if has_grown {
            // A change on one side only is the edge of a level stretch, which has no slope here.
            let mut changes = self.near.iter().zip(&self.far).map(|(a, b)| (a.abs(), b.abs()));
            if steps.0.and(steps.1).is_none() || !changes.any(|(a, b)| smaller(a, b) > F::of(0.1) * larger(a, b)) {
                return Ok(());
            }
            self.find_slopes(steps);
        }
        if has_grown || !is_known && self.may_be_long(column, steps) {
            self.lengths[column.j] = (self.shorten(column, step, steps)? / relative, size);
        }
        Ok(())
    }

    /// Whether some function bends far more over the steps than it would over good ones.
    fn may_be_long<C>(&self, column: &Column<'_, F, C>, steps: Steps<F>) -> bool {
        let ((Some(a), Some(b)), relative) = (steps, self.precision.cbrt()) else { return true };
        (0..self.near.len()).any(|i| {
            let bend = (self.near[i] - self.far[i] * a / b).abs();
            bend > relative / F::of(4.0) * column.values[i].abs() + F::of(16.0) * relative * (self.slopes[i] * a).abs()
        })
    }

    /// Shortens the step for as long as that changes the slopes, and changes them less each time. Returns the step.
    fn shorten<E, C>(&mut self, column: &mut Column<'_, F, C>, mut step: F, steps: Steps<F>) -> Result<F, E>
    where
        C: FnMut(&[F], &mut [F]) -> Result<(), E>,
    {
        let (mut before, mut was_finite) = (F::INFINITY, steps.0.and(steps.1).is_some());
        for _ in 0..32 {
            let shorter = step / F::of(SHRINKING);
            if shorter < F::of(8.0) * F::EPSILON * column.x.abs() {
                break;
            }
            let steps = self.take(column, shorter, true)?;
            if let (Some(a), Some(b)) = steps {
                // How much the slope has changed, beside the change of the function over the longer step.
                let mut change = F::ZERO;
                for (i, value) in column.values.iter().enumerate() {
                    let (slope, noise) = (self.slope(i, steps), F::of(64.0) * self.precision * value.abs());
                    let bend = (self.near[i] - self.far[i] * a / b).abs() * F::of(SHRINKING * SHRINKING);
                    let moved = larger(F::ZERO, ((slope - self.slopes[i]) * step).abs() - noise);
                    change = larger(change, moved / (bend + (slope * step).abs() + noise));
                }
                let is_settled = change <= self.precision.cbrt() || change >= before && before < F::of(1e-2);
                if was_finite && is_settled {
                    break;
                }
                before = if was_finite { change } else { before };
                was_finite = true;
            } else if !was_finite && steps.0.or(steps.1).is_some() && column.x == F::ZERO && shorter < self.precision {
                // The functions end here, as a root does at zero.
                self.find_slopes(steps);
                return Ok(shorter);
            }
            self.find_slopes(steps);
            step = shorter;
        }
        Ok(step)
    }

    /// Whether some function changes by more than this part of itself.
    fn is_seen<C>(&self, column: &Column<'_, F, C>, steps: Steps<F>, part: F) -> bool {
        let shows =
            |changes: &[F]| changes.iter().zip(column.values).any(|(change, value)| change.abs() > part * value.abs());
        steps.0.is_some() && shows(&self.near) || steps.1.is_some() && shows(&self.far)
    }

    /// Evaluates at about this step inwards from the nearer bound, and at a second point if `is_central`.
    fn take<E, C>(&mut self, column: &mut Column<'_, F, C>, wanted: F, is_central: bool) -> Result<Steps<F>, E>
    where
        C: FnMut(&[F], &mut [F]) -> Result<(), E>,
    {
        let Column { j, x, range: (lower, upper), values, .. } = *column;
        let two = F::of(2.0);
        let (below, above, wanted) = (x - lower, upper - x, larger(wanted, F::of(4.0) * F::EPSILON * x.abs()));
        let inwards = if above >= two * wanted || above >= below { F::ONE } else { -F::ONE };
        let step = inwards * wanted.min(below.max(above) / two);
        let mut probe = |step: F, changes: &mut [F]| {
            self.x[j] = (x + step).max(lower).min(upper);
            let step = self.x[j] - x;
            let result = if step == F::ZERO { Ok(()) } else { (column.evaluate)(&self.x, changes) };
            self.x[j] = x;
            changes.iter_mut().zip(values).for_each(|(change, &value)| *change -= value);
            result.map(|()| Some(step).filter(|&step| step != F::ZERO && all_finite(changes)))
        };
        let near = probe(step, &mut self.near)?;
        // Beside a bound, two steps inwards are as accurate as one each way.
        let second = if near.is_some() && below.min(above) < wanted { two * step } else { -step };
        let far = if is_central { probe(second, &mut self.far)?.filter(|&far| Some(far) != near) } else { None };
        Ok((near, far))
    }

    fn slope(&self, i: usize, steps: Steps<F>) -> F {
        match steps {
            (Some(a), Some(b)) => (b * (self.near[i] / a) - a * (self.far[i] / b)) / (b - a),
            (Some(a), None) => self.near[i] / a,
            (None, Some(b)) => self.far[i] / b,
            (None, None) => F::nan(),
        }
    }

    fn find_slopes(&mut self, steps: Steps<F>) {
        (0..self.slopes.len()).for_each(|i| self.slopes[i] = self.slope(i, steps));
    }
}

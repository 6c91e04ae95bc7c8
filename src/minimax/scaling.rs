//! The norm `|d| = ‖R d‖` in which the minimax methods measure steps, and from which their metrics begin.
//!
//! | Kind | `R` | Unchanged by |
//! |---|---|---|
//! | given | diagonal: the user's scales, or else about 1 | |
//! | columns | diagonal: the largest slope in each variable (Moré 1978) | units and origins |
//! | orthogonal | the triangular factor of the Jacobian | any linear change of variables |
//!
//! A run begins with the first, as the published methods do: a slope may be slight by accident, and then says
//! nothing of how far its variable can move. It takes the next when it is stuck or slow. Linear functions have no
//! such accidents, and take the last at once. That keeps apart columns that are nearly parallel, like 1 and `t`
//! for times near 1.7e9.

use serde::{Deserialize, Serialize};

use crate::ad::Real;
use crate::linalg::equilibration::{Data, fit_units};
use crate::linalg::{Conjugate, Matrix, Rotation, Triangle, assign, dot, larger, refill, scale};
use crate::problem::{Description, Point};

/// Variables whose natural unit is within this factor of 1 are left in the user's units.
const UNSCALED: f64 = 10.0;

/// The given units are in doubt if the columns of the Jacobian differ by this factor in them.
const UNEVEN: f64 = 1e3;

/// In a norm from the Jacobian, a step of 1 changes the functions by their own size. The solution may be this far.
const LEAST_SIZE: f64 = 4.0;

/// A column depends on the earlier ones if no more than this many times ε of it lies outside their span.
const DEPENDENT: f64 = 16.0;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
enum Kind {
    #[default]
    Given,
    Columns,
    Orthogonal,
}

/// The norm.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(bound = "")]
pub(super) struct Scaling<F: Real> {
    kind: Kind,
    /// The change in each variable, alone, that counts as a step of about 1.
    pub units: Vec<F>,
    /// `R` and `R⁻ᵀ`, if they are not diagonal.
    factor: Triangle<F>,
    inverse: Matrix<F>,
    /// The size of each variable at the start, or 1 if that is less. One that comes nearer to zero does so by accident.
    floors: Vec<F>,
    /// The largest slope in each variable: at the latest point or, for the kind that says so, since it was chosen.
    slopes: Vec<F>,
    /// The point at which a norm from the Jacobian was chosen, and the size of the functions there.
    anchor: Vec<F>,
    level: F,
    work: Vec<F>,
}

impl<F: Real> Scaling<F> {
    /// Takes the given kind, for a run from `start`. It has yet to [`follow`](Self::follow) a point.
    pub fn reset(&mut self, description: &Description<F>, start: &[F]) {
        let n = start.len();
        self.kind = Kind::Given;
        self.floors.clear();
        self.floors.extend(start.iter().map(|x| if x.is_normal() { x.abs().min(F::ONE) } else { F::ONE }));
        [&mut self.units, &mut self.slopes, &mut self.anchor, &mut self.work]
            .into_iter()
            .for_each(|v| refill(v, n, F::ONE));
        if Self::can_be_orthogonal(description) {
            self.factor.reset(n);
            self.inverse.reserve_aligned(n, n);
        }
    }

    fn can_be_orthogonal(description: &Description<F>) -> bool {
        description.objectives >= description.variables().max(2)
    }

    /// The number of kinds that the problem can have.
    pub fn kinds(description: &Description<F>) -> u32 {
        2 + u32::from(Self::can_be_orthogonal(description))
    }

    /// Whether this is the norm with which a run begins.
    pub fn is_given(&self) -> bool {
        self.kind == Kind::Given
    }

    /// Whether another kind might make a slow run faster.
    pub fn is_in_doubt(&self, description: &Description<F>) -> bool {
        let columns = self.slopes.iter().zip(&self.units).map(|(&slope, &unit)| slope * unit).filter(|&c| c > F::ZERO);
        let (least, most) = columns.fold((F::INFINITY, F::ZERO), |(least, most), c| (least.min(c), most.max(c)));
        !self.is_given() || description.objectives > self.units.len() || most > F::of(UNEVEN) * least
    }

    /// Takes the next kind or, for linear functions, the best.
    pub fn change(&mut self, description: &Description<F>, point: &Point<F>, is_linear: bool) {
        self.kind = match (self.kind, Self::can_be_orthogonal(description)) {
            (Kind::Given, true) if is_linear => Kind::Orthogonal,
            (Kind::Given, _) => Kind::Columns,
            (Kind::Columns, true) => Kind::Orthogonal,
            _ => Kind::Given,
        };
        let (objective, functions) = (point.objective(description), &point.values[..description.objectives]);
        let level = functions.iter().fold(objective.abs(), |most, &value| most.max(objective - value));
        self.level = if level.is_normal() { level } else { F::ONE };
        self.anchor.copy_from_slice(&point.x);
        self.slopes.fill(F::ZERO);
        self.follow(description, point);
        if !self.is_given() && self.slopes.contains(&F::ZERO) && description.linear.rows() > 0 {
            self.extend_through_rows(description);
            self.follow(description, point);
        }
    }

    /// Brings the norm up to date for a new point.
    pub fn follow(&mut self, description: &Description<F>, point: &Point<F>) {
        if self.kind != Kind::Columns {
            self.slopes.fill(F::ZERO);
        }
        for gradient in point.jacobian.entries().chunks_exact(point.x.len()) {
            self.slopes.iter_mut().zip(gradient).for_each(|(most, g)| *most = larger(*most, g.abs()));
        }
        if self.is_given() {
            return self.choose_given(description, point);
        }
        for (j, unit) in self.units.iter_mut().enumerate() {
            let width = Some(description.upper[j] - description.lower[j]).filter(|width| width.is_normal());
            let candidate = (self.level / self.slopes[j]).min(width.unwrap_or(F::INFINITY));
            if (candidate * candidate).is_normal() {
                *unit = candidate;
            }
        }
        if self.kind == Kind::Orthogonal {
            self.orthogonalise(description, &point.jacobian);
        }
    }

    /// A large variable is measured against itself. A small one may be so by accident, and has a small unit only
    /// if the functions are also steep in it.
    fn choose_given(&mut self, description: &Description<F>, point: &Point<F>) {
        if !description.scales.is_empty() {
            return self.units.copy_from_slice(&description.scales);
        }
        let sizes = point.x.iter().zip(&self.floors).map(|(x, &floor)| x.abs().max(floor));
        let terms = self.slopes.iter().zip(sizes).map(|(&slope, size)| slope * size);
        let largest = terms.fold(point.objective(description).abs(), F::max);
        for ((unit, &slope), x) in self.units.iter_mut().zip(&self.slopes).zip(&point.x) {
            let small = F::of(UNSCALED) * largest / slope;
            let is_small = small < F::ONE && small > F::ZERO;
            // The square of a unit must not underflow.
            *unit = if is_small { small.max(F::EPSILON * F::EPSILON) } else { F::ONE.max(x.abs() / F::of(UNSCALED)) };
        }
    }

    /// Gives the variables on which no function depends the units that the linear constraints suggest.
    fn extend_through_rows(&mut self, description: &Description<F>) {
        let Self { units, slopes, work, .. } = self;
        assign(work, units);
        let data = Data { rows: &description.linear, hessian: None, slopes, size: &|_| F::ZERO };
        if let Some(known) = slopes.iter().position(|&slope| slope > F::ZERO).filter(|_| fit_units(data, work)) {
            let factor = units[known] / work[known];
            (0..units.len()).filter(|&j| slopes[j] == F::ZERO).for_each(|j| units[j] = factor * work[j]);
        }
    }

    /// Sets `R` by plane rotations, which do not square the condition number. The length of a step is then the
    /// root mean square of the changes that it makes in the functions.
    fn orthogonalise(&mut self, description: &Description<F>, jacobian: &Matrix<F>) {
        let (Self { factor, work, units, level, .. }, n) = (&mut *self, jacobian.columns());
        factor.set_identity(n, F::ZERO);
        let rotate_in = |factor: &mut Triangle<F>, row: &mut [F], first: usize| {
            for k in first..n {
                let (rotation, _) = Rotation::zeroing(factor.diagonal(k), row[k]);
                rotation.apply(factor.row_mut(k), &mut row[k..]);
            }
        };
        let weight = (*level * F::of(jacobian.rows() as f64).sqrt()).recip();
        for gradient in jacobian.entries().chunks_exact(n) {
            (0..n).for_each(|j| work[j] = gradient[j] * units[j] * weight);
            rotate_in(factor, work, 0);
        }
        // Where the functions say nothing of a variable, its unit must; and it cannot move far between close bounds.
        for k in 0..n {
            let (pivot, width) = (factor.diagonal(k).abs(), description.upper[k] - description.lower[k]);
            let is_dependent = !(pivot > F::of(DEPENDENT) * F::EPSILON);
            let least = if is_dependent || width == F::ZERO { F::ONE } else { (units[k] / width).min(F::ONE) };
            if pivot < least {
                work.fill(F::ZERO);
                work[k] = least;
                rotate_in(factor, work, k);
            }
        }
        (0..n).for_each(|k| factor.row_mut(k).iter_mut().zip(&units[k..]).for_each(|(entry, &unit)| *entry /= unit));
        self.factor.invert_transposed(&mut self.inverse);
    }

    /// Entry `k` of `R d`.
    #[inline]
    pub fn coordinate(&self, k: usize, step: &[F]) -> F {
        if self.kind == Kind::Orthogonal { dot(self.factor.row(k), &step[k..]) } else { step[k] / self.units[k] }
    }

    /// The length of a step.
    #[inline]
    pub fn length(&self, step: &[F]) -> F {
        (0..step.len()).map(|k| self.coordinate(k, step).powi(2)).sum::<F>().sqrt()
    }

    /// A length for the first step from `x`, and for the scale of later ones.
    pub fn size(&mut self, x: &[F]) -> F {
        if self.is_given() {
            return self.length(x).max(F::ONE);
        }
        (0..x.len()).for_each(|j| self.work[j] = x[j] - self.anchor[j]);
        self.length(&self.work).max(F::of(LEAST_SIZE))
    }

    /// The length of a gradient, which is its greatest slope along a step of length 1.
    #[inline]
    pub fn steepness(&self, gradient: &[F]) -> F {
        let entry = |k: usize| match self.kind {
            Kind::Orthogonal => dot(&self.inverse.row(k)[..=k], &gradient[..=k]).abs(),
            _ => (gradient[k] * self.units[k]).abs(),
        };
        let entries = || (0..gradient.len()).map(entry);
        let square: F = entries().map(|g| g * g).sum();
        if square.is_normal() {
            return square.sqrt();
        }
        let largest = entries().fold(F::min_positive_value(), larger);
        largest * entries().map(|g| (g / largest) * (g / largest)).sum::<F>().sqrt()
    }

    /// Makes `metric` that of this norm, with no normals.
    pub fn write_directions(&self, metric: &mut Conjugate<F>) {
        metric.reset(self.units.iter().copied(), self.units.len());
        if self.kind == Kind::Orthogonal {
            metric.z.assign(&self.inverse);
        }
    }

    /// Writes `R` times `multiple`.
    pub fn write_factor(&self, multiple: F, factor: &mut Triangle<F>) {
        factor.reset(self.units.len());
        factor.set_identity(self.units.len(), F::ZERO);
        for (k, &unit) in self.units.iter().enumerate() {
            if self.kind == Kind::Orthogonal {
                factor.row_mut(k).copy_from_slice(self.factor.row(k));
                scale(multiple, factor.row_mut(k));
            } else {
                factor.row_mut(k)[0] = multiple / unit;
            }
        }
    }
}

//! Small problems with known answers, each of a kind that misleads a simple check, stated in any units.

use std::ops::RangeInclusive;

use karush::prelude::*;

use crate::common::Frame;

const INF: f64 = f64::INFINITY;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    /// A convex bowl with a constant added.
    Bowl,
    /// The lowest point of a disc.
    Disc,
    /// A convex function whose minimum is on a bound, with a slope that barely changes.
    AtBound,
    /// A convex function on a line, with a linear inequality that binds.
    OnLine,
    /// A convex quartic with no curvature at its minimum.
    Quartic,
    /// Rosenbrock's curved valley.
    Valley,
    /// A start at a saddle, on a line of symmetry.
    Saddle,
    /// A start beside a point of inflection, to which Newton's method is drawn.
    Inflection,
    /// The greatest x y z from a start of zeros.
    Volume,
    /// The greatest x^0.3 y^0.7 from a start of zeros.
    Utility,
    /// A decay whose rate starts so high that the model has underflowed.
    Plateau,
    /// Two discs that do not meet.
    Apart,
    /// A linear objective above a parabola.
    Open,
}

pub const ALL: [Kind; 13] = {
    use Kind::*;
    [Bowl, Disc, AtBound, OnLine, Quartic, Valley, Saddle, Inflection, Volume, Utility, Plateau, Apart, Open]
};

impl Kind {
    pub fn is_convex(self) -> bool {
        matches!(self, Self::Bowl | Self::Disc | Self::AtBound | Self::OnLine | Self::Quartic)
    }

    pub fn start(self) -> Vec<f64> {
        match self {
            Self::Volume => vec![0.0; 3],
            Self::Utility | Self::Saddle => vec![0.0; 2],
            Self::Inflection => vec![1.0, 1.0],
            Self::Plateau => vec![1.0, 2000.0],
            Self::AtBound => vec![100.0, 3.0],
            _ => vec![-1.25, 2.0],
        }
    }

    /// The ending, and the least objective.
    pub fn answer(self) -> (Status, f64) {
        let least = match self {
            Self::Apart => return (Status::Infeasible, f64::NAN),
            Self::Open => return (Status::Unbounded, f64::NAN),
            Self::Bowl => 7.0,
            Self::Disc => -(2.0_f64.sqrt()),
            Self::AtBound => 2.0_f64.sqrt(),
            Self::OnLine => 1.0_f64.exp() + 1.0,
            Self::Quartic | Self::Valley | Self::Plateau => 0.0,
            Self::Saddle => -0.25,
            Self::Inflection => 1.0 - 27.0 / 256.0,
            Self::Volume => -1.0,
            Self::Utility => -(3.0_f64.powf(0.3) * 7.0_f64.powf(0.7)),
        };
        (Status::Optimal, least)
    }

    pub fn objective<T: Scalar>(self, v: &[T]) -> T {
        let (x, y) = (v[0], v[1]);
        match self {
            Self::Bowl => 7.0 + (x - 1.0).powi(2) + 3.0 * (x - y).powi(2) + (y - 1.0).cosh() - 1.0,
            Self::Disc | Self::Apart => x + y,
            Self::AtBound => (1.0 + (x + 1.0).powi(2)).sqrt() + (y - 2.0).powi(2),
            Self::OnLine => x.exp() + y * y,
            Self::Quartic => (x - 1.0).powi(4) + (x - y).powi(2),
            Self::Valley => 100.0 * (y - x * x).powi(2) + (1.0 - x).powi(2),
            Self::Saddle => x * x + y.powi(4) - y * y,
            Self::Inflection => 1.0 + x.powi(3) + x.powi(4) + (y - 0.5).powi(2),
            Self::Volume => -x * y * v[2],
            Self::Utility => -x.powf(T::constant(0.3)) * y.powf(T::constant(0.7)),
            Self::Plateau => {
                [0.0, 0.5, 1.0, 2.0].iter().map(|&t: &f64| (x * (-y * t).exp() - 2.0 * (-t).exp()).powi(2)).sum()
            }
            Self::Open => -x - y,
        }
    }

    /// The nonlinear constraints, each at most zero.
    fn curved<T: Scalar>(self, v: &[T]) -> Vec<T> {
        let disc = |centre: f64| (v[0] - centre).powi(2) + v[1] * v[1] - 1.0;
        match self {
            Self::Disc => vec![disc(0.0)],
            Self::Apart => vec![disc(0.0), disc(2.25)],
            Self::Open => vec![v[0] * v[0] - v[1]],
            _ => Vec::new(),
        }
    }

    /// The linear constraints, each at most zero.
    fn straight<T: Scalar>(self, v: &[T]) -> Vec<T> {
        match self {
            Self::OnLine => vec![1.0 - v[0], v[0] - v[1], v[1] - v[0]],
            Self::Volume => vec![v[0] + v[1] + v[2] - 3.0],
            Self::Utility => vec![v[0] + v[1] - 10.0],
            _ => Vec::new(),
        }
    }

    fn lower(self, j: usize) -> f64 {
        match (self, j) {
            (Self::Volume | Self::Utility, _) | (Self::AtBound, 0) => 0.0,
            _ => -INF,
        }
    }

    /// How far a point is from satisfying the constraints.
    pub fn violation(self, v: &[f64]) -> f64 {
        crate::common::largest(self.curved(v).into_iter().chain(self.straight(v)))
    }
}

/// A problem of some kind, as a user might state it.
#[derive(Debug, Problem)]
#[problem(minimize = cost, subject_to = curved, linear = straight, bounds = ranges)]
pub struct Stated {
    pub kind: Kind,
    pub frames: Vec<Frame>,
    pub objective_unit: f64,
    pub row_units: [f64; 3],
}

impl Stated {
    /// In units within so many decimal orders of 1, from origins within so many of 0.
    pub fn random(kind: Kind, rng: &mut fastrand::Rng, orders: (f64, f64)) -> Self {
        let frames = kind.start().iter().map(|_| Frame::random(rng, orders)).collect();
        let mut unit = || Frame::random(rng, orders).unit;
        Self { kind, frames, objective_unit: unit(), row_units: [unit(), unit(), unit()] }
    }

    pub fn start<F: Real>(&self) -> Vec<F> {
        self.frames.iter().zip(self.kind.start()).map(|(frame, x)| F::of(frame.raw(x))).collect()
    }

    pub fn plain<T: Scalar>(&self, x: &[T]) -> Vec<T> {
        self.frames.iter().zip(x).map(|(frame, &x)| (x - frame.raw(0.0)) / frame.unit).collect()
    }

    fn cost<T: Scalar>(&self, x: &[T]) -> T {
        self.objective_unit * self.kind.objective(&self.plain(x))
    }

    fn limits<T: Scalar>(&self, values: Vec<T>) -> Vec<Constraint<T>> {
        values.into_iter().zip(self.row_units).map(|(value, unit)| (unit * value).at_most(0.0)).collect()
    }

    fn curved<T: Scalar>(&self, x: &[T]) -> Vec<Constraint<T>> {
        self.limits(self.kind.curved(&self.plain(x)))
    }

    fn straight<T: Scalar>(&self, x: &[T]) -> Vec<Constraint<T>> {
        self.limits(self.kind.straight(&self.plain(x)))
    }

    fn ranges(&self) -> Vec<RangeInclusive<f64>> {
        self.frames.iter().enumerate().map(|(j, frame)| frame.raw(self.kind.lower(j))..=INF).collect()
    }
}

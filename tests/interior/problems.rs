//! Problems whose answers are known from elsewhere.

use std::ops::RangeInclusive;

use karush::prelude::*;

use crate::common::Frame;

pub const FREE: RangeInclusive<f64> = f64::NEG_INFINITY..=f64::INFINITY;

#[derive(Clone, Copy, Debug)]
pub enum Kind {
    /// Hock and Schittkowski's problem 71, whose start is on its bounds.
    Hs71,
    /// Wächter and Biegler's (2000) example, on which Newton steps that keep to the bounds never become feasible.
    Trap,
    /// Powell's example of the Maratos effect.
    Circle,
    /// The same circle three times over, so that the equalities are dependent everywhere.
    Dependent,
    /// A concave objective in a box, started beside its maximum.
    Concave,
    /// Roots and logarithms that are not finite on the bounds, where it starts. The last variable is fixed there.
    Entropy,
    /// Two discs that do not meet.
    Apart,
}

/// One of the small problems, with its variables and objective in any frames.
#[derive(Clone, Debug, Problem)]
#[problem(minimize = cost, subject_to = limits, bounds = ranges)]
pub struct Small {
    pub kind: Kind,
    pub frames: Vec<Frame>,
    pub weight: f64,
}

pub const SOLVABLE: [Kind; 6] = [Kind::Hs71, Kind::Trap, Kind::Circle, Kind::Dependent, Kind::Concave, Kind::Entropy];

impl Kind {
    pub fn start_and_answer(self) -> (&'static [f64], &'static [f64]) {
        match self {
            Self::Hs71 => (&[1.0, 5.0, 5.0, 1.0], &[1.0, 4.742_999_64, 3.821_149_98, 1.379_408_29]),
            Self::Trap => (&[-2.0, 3.0, 1.0], &[1.0, 0.0, 0.5]),
            Self::Circle | Self::Dependent => (&[0.6, 0.8], &[1.0, 0.0]),
            Self::Concave => (&[0.3, -0.2], &[2.0, -1.0]),
            Self::Entropy => (&[0.0, 1.0, 0.0], &[0.5, 0.5, 0.0]),
            Self::Apart => (&[0.0, 1.0], &[]),
        }
    }

    fn ranges(self) -> Vec<RangeInclusive<f64>> {
        match self {
            Self::Hs71 => vec![1.0..=5.0; 4],
            Self::Trap => vec![FREE, 0.0..=f64::INFINITY, 0.0..=f64::INFINITY],
            Self::Circle | Self::Dependent | Self::Apart => vec![FREE; 2],
            Self::Concave => vec![-1.0..=2.0, -1.0..=0.5],
            Self::Entropy => vec![0.0..=1.0, 0.0..=1.0, 0.0..=0.0],
        }
    }
}

impl Small {
    pub fn new(kind: Kind) -> Self {
        Self { kind, frames: vec![Frame { unit: 1.0, origin: 0.0 }; kind.ranges().len()], weight: 1.0 }
    }

    pub fn start(&self) -> Vec<f64> {
        self.frames.iter().zip(self.kind.start_and_answer().0).map(|(frame, &x)| frame.raw(x)).collect()
    }

    fn plain<T: Scalar>(&self, x: &[T]) -> Vec<T> {
        for (x, range) in x.iter().zip(self.ranges()) {
            assert!(range.contains(&x.value()), "{:?} was evaluated outside {range:?}", self.kind);
        }
        x.iter().zip(&self.frames).map(|(&x, frame)| x / frame.unit - frame.origin).collect()
    }

    fn cost<T: Scalar>(&self, x: &[T]) -> T {
        let x = self.plain(x);
        let cost = match self.kind {
            Kind::Hs71 => x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2],
            Kind::Trap | Kind::Apart => x[0],
            Kind::Circle | Kind::Dependent => 2.0 * (x[0] * x[0] + x[1] * x[1] - 1.0) - x[0],
            Kind::Concave => -(x[0] * x[0] + x[1] * x[1]) - x[0] + x[1],
            Kind::Entropy => x[0] * x[0].ln() + x[1] * x[1].ln() + x[2].sqrt(),
        };
        self.weight * cost
    }

    fn limits<T: Scalar>(&self, x: &[T]) -> Vec<Constraint<T>> {
        let x = self.plain(x);
        let squares: T = x.iter().map(|&x| x * x).sum();
        match self.kind {
            Kind::Hs71 => vec![(x[0] * x[1] * x[2] * x[3]).at_least(25.0), squares.equals(40.0)],
            Kind::Trap => vec![(x[0] * x[0] - x[1]).equals(1.0), (x[0] - x[2]).equals(0.5)],
            Kind::Circle => vec![squares.equals(1.0), x[1].at_most(3.0)],
            Kind::Dependent => vec![squares.equals(1.0), (3.0 * squares).equals(3.0), (squares * squares).equals(1.0)],
            Kind::Concave => vec![],
            Kind::Entropy => vec![(x[0] + x[1] + x[2]).equals(1.0)],
            Kind::Apart => vec![(squares + 4.0 * x[0]).at_most(-3.0), (squares - 4.0 * x[0]).at_most(-3.0)],
        }
    }

    fn ranges(&self) -> Vec<RangeInclusive<f64>> {
        let raw = |(range, frame): (RangeInclusive<f64>, &Frame)| frame.raw(*range.start())..=frame.raw(*range.end());
        self.kind.ranges().into_iter().zip(&self.frames).map(raw).collect()
    }
}

/// A chain of length 1 and equal rigid links, hung between two points at one height, above a floor. The variables are
/// the horizontal and vertical positions of each joint in turn.
#[derive(Clone, Copy, Problem)]
#[problem(minimize = energy, subject_to = lengths, bounds = ranges)]
pub struct Chain {
    pub links: usize,
    pub span: f64,
    pub floor: f64,
}

impl Chain {
    pub fn new(links: usize) -> Self {
        Self { links, span: 0.7, floor: -1.0 }
    }

    fn energy<T: Scalar>(&self, x: &[T]) -> T {
        x.chunks(2).map(|joint| joint[1]).sum::<T>() / self.links as f64
    }

    fn lengths<T: Scalar>(&self, x: &[T]) -> impl Iterator<Item = Constraint<T>> {
        let square = (self.links as f64).powi(-2);
        x.windows(4)
            .step_by(2)
            .map(move |ends| ((ends[2] - ends[0]).powi(2) + (ends[3] - ends[1]).powi(2)).equals(square))
    }

    fn ranges(&self) -> Vec<RangeInclusive<f64>> {
        let inner = (1..self.links).flat_map(|_| [FREE, self.floor..=f64::INFINITY]);
        [0.0..=0.0, 0.0..=0.0].into_iter().chain(inner).chain([self.span..=self.span, 0.0..=0.0]).collect()
    }

    pub fn start(&self) -> Vec<f64> {
        (0..=self.links).map(|i| i as f64 / self.links as f64).flat_map(|t| [self.span * t, t * (t - 1.0)]).collect()
    }

    /// The shape clear of the floor, from statics: each joint's weight adds the same to the links' slope.
    pub fn answer(&self) -> Vec<f64> {
        let shape = |increment: f64| {
            let mut joints = vec![0.0, 0.0];
            for i in 0..self.links {
                let (sine, cosine) = (increment * (i as f64 - (self.links - 1) as f64 / 2.0)).atan().sin_cos();
                joints
                    .extend([joints[2 * i] + cosine / self.links as f64, joints[2 * i + 1] + sine / self.links as f64]);
            }
            joints
        };
        let (mut low, mut high) = (0.0, 10.0);
        for _ in 0..70 {
            let middle = (low + high) / 2.0;
            *if shape(middle)[2 * self.links] > self.span { &mut low } else { &mut high } = middle;
        }
        shape(low)
    }
}

/// The point of a box that is nearest to a wave, by a measure that is not quadratic.
#[derive(Problem)]
#[problem(minimize = misfit, bounds = ranges)]
pub struct Clipped(pub usize);

impl Clipped {
    fn misfit<T: Scalar>(&self, x: &[T]) -> T {
        x.iter().enumerate().map(|(j, &x)| (x - (j as f64).sin()).cosh()).sum()
    }

    fn ranges(&self) -> Vec<RangeInclusive<f64>> {
        vec![-0.5..=0.5; self.0]
    }

    pub fn answer(&self) -> Vec<f64> {
        (0..self.0).map(|j| (j as f64).sin().clamp(-0.5, 0.5)).collect()
    }
}

/// A problem that gives no more than these derivatives.
pub struct Limited<P>(pub P, pub karush::Derivatives);

impl<P: Problem> Problem for Limited<P> {
    fn describe(&self, start: &[f64], description: &mut karush::Description) -> Result<(), karush::Halt> {
        self.0.describe(start, description)?;
        description.derivatives(self.1);
        Ok(())
    }

    fn values(&self, x: &[f64], values: &mut [f64]) -> Result<(), karush::Halt> {
        self.0.values(x, values)
    }

    fn gradients(&self, x: &[f64], gradients: &mut [f64]) -> Result<(), karush::Halt> {
        self.0.gradients(x, gradients)
    }
}

//! The published test problems: the thirteen of Lukšan and Vlček's report V-717 (1997), and the examples
//! of Bandler and Zuberek's report SOC-292 (1982). The benchmark uses them too.

use std::f64::consts::{FRAC_PI_2, TAU};
use std::ops::RangeInclusive;

use karush::{Complex, Constraint, Method, Optimizer, Problem, Real, Scalar, Solution};

pub const INF: f64 = f64::INFINITY;

/// A list of functions.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Functions {
    Cb2,
    RosenSuzuki,
    Exp,
    Transformer,
    Wong1,
    Wong2,
    Wong3,
    Mad1,
    Mad4,
    Mad6,
    Mad8,
    Brent,
    Beale,
    BealePenalised,
    Centring,
    /// The errors of a polynomial, in Chebyshev's basis, at this many samples of `1/(2 − t)` on [−1, 1].
    PolynomialFit(usize),
    /// [`Exp`](Self::Exp) at this many samples.
    RationalFit(usize),
}

/// A problem with its start and its published solution.
#[derive(Clone, Debug)]
pub struct Case {
    pub name: &'static str,
    pub functions: Functions,
    pub is_absolute: bool,
    /// A factor on all the functions.
    pub scale: f64,
    pub rows: Vec<(Vec<f64>, RangeInclusive<f64>)>,
    pub bounds: Vec<RangeInclusive<f64>>,
    pub start: Vec<f64>,
    pub optimum: f64,
    pub x: Vec<f64>,
}

/// Declares a derived problem over a [`Case`].
macro_rules! view {
    ($name:ident, $goal:ident, $sign:literal) => {
        #[derive(Problem)]
        #[problem($goal = functions, linear = rows, bounds = bounds)]
        pub struct $name<'a>(pub &'a Case);

        impl $name<'_> {
            fn functions<T: Scalar>(&self, x: &[T]) -> impl Iterator<Item = T> {
                let factor = self.0.scale.copysign($sign);
                self.0.functions.at(x).into_iter().map(move |value| value * factor)
            }
            fn rows<T: Scalar>(&self, x: &[T]) -> impl Iterator<Item = Constraint<T>> {
                self.0.rows.iter().map(|(row, range)| combine(row, x).between(*range.start(), *range.end()))
            }
            fn bounds(&self) -> impl Iterator<Item = RangeInclusive<f64>> {
                self.0.bounds.iter().cloned()
            }
        }
    };
}

view!(Largest, minimax, 1.0);
view!(LargestSize, minimax_abs, 1.0);
view!(LeastNegated, maximin, -1.0);

impl Case {
    pub fn new(name: &'static str, functions: Functions, start: &[f64], optimum: f64, x: &[f64]) -> Self {
        let (bounds, start, x) = (vec![-INF..=INF; start.len()], start.to_vec(), x.to_vec());
        Self { name, functions, is_absolute: false, scale: 1.0, rows: Vec::new(), bounds, start, optimum, x }
    }

    pub fn absolute(self) -> Self {
        Self { is_absolute: true, ..self }
    }

    pub fn row(mut self, coefficients: &[f64], range: RangeInclusive<f64>) -> Self {
        self.rows.push((coefficients.to_vec(), range));
        self
    }

    pub fn bound(mut self, variables: impl IntoIterator<Item = usize>, range: RangeInclusive<f64>) -> Self {
        variables.into_iter().for_each(|j| self.bounds[j] = range.clone());
        self
    }

    /// Calls `work` with the derived problem.
    pub fn with<F: Real, R>(&self, work: impl FnOnce(&dyn Problem<F>) -> R) -> R {
        if self.is_absolute { work(&LargestSize(self)) } else { work(&Largest(self)) }
    }

    pub fn solve<M: Method>(&self, solver: &Optimizer<M>) -> Solution {
        self.with(|problem| solver.solve(&problem, &self.start)).unwrap()
    }
}

/// Lukšan and Vlček's problems.
pub fn luksan_vlcek() -> Vec<Case> {
    use Functions::*;
    let wong = [2., 3., 5., 5., 1., 2., 7., 3., 6., 10., 2., 2., 6., 15., 1., 2., 1., 2., 1., 3.];
    let wong1 = [2.330499, 1.951372, -0.477541, 4.365726, -0.624487, 1.038131, 1.594227];
    let wong2 = [2.171996, 2.363683, 8.773926, 5.095985, 0.990655, 1.430574, 1.321644, 9.828726, 8.280092, 8.375927];
    let wong3 = [
        2.175216, 2.352850, 8.766448, 5.066932, 0.988667, 1.431000, 1.329483, 9.835926, 8.287277, 8.370178, 2.275828,
        1.358623, 6.077186, 14.170830, 0.996235, 0.655691, 1.466590, 2.000361, 1.046588, 2.063194,
    ];
    let exp = [0.9998776, 0.2535884, -0.7466076, 0.2452015, -0.0374903];
    let transformer = [1., 1.634707, 1., 3.162278, 1., 6.117304];
    let mad6 = [0.4, 0.819839, 1.219839, 1.693985, 2.093985, 2.693985, 3.5];
    let mad6 = Case::new("MAD6", Mad6, &[0.5, 1., 1.5, 2., 2.5, 3., 3.5], 0.10183089, &mad6);
    let gap = |from: usize, to: usize| (0..7).map(|j| f64::from(j == to) - f64::from(j == from)).collect::<Vec<_>>();
    let mad6 = (0..6).fold(mad6, |case, k| case.row(&gap(k, k + 1), 0.4..=INF));
    let mad8 = [&[0.5; 10][..], &[-0.4166693; 9], &[-0.5069240]].concat();
    vec![
        Case::new("CB2", Cb2, &[2., 2.], 1.9522245, &[1.1390377, 0.8995599]),
        Case::new("ROSEN-SUZUKI", RosenSuzuki, &[0.; 4], -44., &[0., 1., 2., -1.]),
        Case::new("EXP", Exp, &[0.5, 0., 0., 0., 0.], 1.2237125e-4, &exp).absolute(),
        Case::new("TRANSFORMER", Transformer, &[0.8, 1.5, 1.2, 3., 0.8, 6.], 0.19729063, &transformer),
        Case::new("WONG1", Wong1, &[1., 2., 0., 4., 0., 1., 1.], 680.63006, &wong1),
        Case::new("WONG2", Wong2, &wong[..10], 24.306209, &wong2),
        Case::new("WONG3", Wong3, &wong, 133.72828, &wong3),
        Case::new("MAD1", Mad1, &[1., 2.], -0.38965952, &[-0.4002619, 0.9002619]).row(&[1., 1.], 0.5..=INF),
        Case { name: "MAD2", ..hald() },
        Case::new("MAD4", Mad4, &[-1., 0.01], -0.44891078, &[1.5264346, 0.5763217]).row(&[0.05, -1.], -0.5..=INF),
        Case::new("MAD5", Mad4, &[-1., 3.], -0.42928061, &[1.5435554, 2.3891999]).row(&[-0.9, 1.], 1.0..=INF),
        mad6.row(&gap(3, 5), 1.0..=1.0).bound([0], 0.4..=INF).bound([6], 3.5..=3.5).absolute(),
        Case::new("MAD8", Mad8, &[100.; 20], 0.50694800, &mad8).bound(0..10, 0.5..=INF).absolute(),
    ]
}

/// Bandler and Zuberek's example 1.
pub fn hald() -> Case {
    Case::new("Hald", Functions::Mad1, &[-2., -1.], -37. / 112., &[-25. / 28., 5. / 28.]).row(&[-3., -1.], 2.5..=INF)
}

/// Their example 2.
pub fn brent(start: [f64; 2]) -> Case {
    Case::new("Brent", Functions::Brent, &start, 0., &[0., 0.]).row(&[4., 4.], 0.0..=0.0)
}

/// Their examples 3 and 4: a constraint as such, and as a second function.
pub fn beale() -> [Case; 2] {
    let case = |functions| Case::new("Beale", functions, &[0.5; 3], 1. / 9., &[4. / 3., 7. / 9., 4. / 9.]);
    [case(Functions::Beale).row(&[1., 1., 2.], -INF..=3.0), case(Functions::BealePenalised)]
        .map(|case| case.bound(0..3, 0.0..=INF))
}

/// Their example 5.
pub fn centring() -> Case {
    let x = [3.670138928954, 5.094845628085, 1.253009358086, 1.739413513650];
    Case::new("centring", Functions::Centring, &[1.; 4], -0.3414065195737, &x)
        .row(&[2., -1., -2., -1.], -2.0..=INF)
        .row(&[-11., -13., -11., -13.], -143.0..=INF)
        .row(&[4., 15., -4., -15.], 60.0..=INF)
        .bound(2..4, 0.0..=INF)
}

/// Two fits to many samples, with the optima of the continuous problems, which the samples approach.
pub fn fits(samples: usize) -> [Case; 2] {
    // Chebyshev's own result: the best polynomial of degree 7 errs by (2 − √3)⁷ / 3.
    let least_error = (2.0 - 3.0_f64.sqrt()).powi(7) / 3.0;
    [
        Case::new("polynomial", Functions::PolynomialFit(samples), &[0.; 8], least_error, &[]).absolute(),
        Case::new("rational", Functions::RationalFit(samples), &[0.5, 0., 0., 0., 0.], 1.23986e-4, &[]).absolute(),
    ]
}

pub fn combine<T: Scalar>(coefficients: &[f64], x: &[T]) -> T {
    coefficients.iter().zip(x).filter(|(a, _)| **a != 0.0).map(|(&a, &x)| a * x).sum()
}

fn square<T: Scalar>(x: T) -> T {
    x * x
}

/// The exact penalty function of "minimise `objective` subject to `constraints ≤ 0`".
fn penalised<T: Scalar>(objective: T, constraints: impl IntoIterator<Item = T>) -> Vec<T> {
    std::iter::once(objective).chain(constraints.into_iter().map(|value| objective + 10.0 * value)).collect()
}

fn grid(samples: usize) -> impl Iterator<Item = f64> {
    (0..samples).map(move |i| 2.0 * i as f64 / (samples - 1) as f64 - 1.0)
}

impl Functions {
    pub fn at<T: Scalar>(self, x: &[T]) -> Vec<T> {
        match self {
            Self::Cb2 => {
                vec![square(x[0]) + x[1].powi(4), square(2.0 - x[0]) + square(2.0 - x[1]), 2.0 * (x[1] - x[0]).exp()]
            }
            Self::RosenSuzuki => rosen_suzuki(x),
            Self::Exp => Self::RationalFit(21).at(x),
            Self::Transformer => {
                [0.5, 0.6, 0.7, 0.77, 0.9, 1.0, 1.1, 1.23, 1.3, 1.4, 1.5].iter().map(|&w| reflection(x, w)).collect()
            }
            Self::Wong1 => wong1(x),
            Self::Wong2 => {
                let (objective, constraints) = wong2(x);
                penalised(objective + 45.0, constraints)
            }
            Self::Wong3 => wong3(x),
            Self::Mad1 => vec![square(x[0]) + square(x[1]) + x[0] * x[1] - 1.0, x[0].sin(), -x[1].cos()],
            Self::Mad4 => vec![-(x[0] - x[1]).exp(), (x[0] - 1.0).sinh() - 1.0, -x[1].ln() - 1.0],
            Self::Mad6 => (1..=163)
                .map(|i| TAU * (8.5 + 0.5 * f64::from(i)).to_radians().sin())
                .map(|phase| (1.0 + 2.0 * x.iter().map(|&x| (x * phase).cos()).sum::<T>()) / 15.0)
                .collect(),
            Self::Mad8 => {
                let sum = x.iter().copied().sum::<T>() - 1.0;
                let function = |i: usize| [2.0, 1.0][i % 2] * square(x[i.div_ceil(2)]) - x[i.div_ceil(2)] + sum;
                (0..38).map(function).collect()
            }
            Self::Brent => {
                let value = (x[0] - x[1]) * (square(x[0] - 2.0) + square(x[1])) + 3.0 * x[0] + 5.0 * x[1];
                vec![value, -value]
            }
            Self::Beale => vec![beale_objective(x)],
            Self::BealePenalised => vec![beale_objective(x), beale_objective(x) + combine(&[1., 1., 2.], x) - 3.0],
            Self::Centring => vec![-x[2] / x[0], -x[3] / x[1]],
            Self::PolynomialFit(samples) => grid(samples).map(|t| chebyshev_sum(x, t) - 1.0 / (2.0 - t)).collect(),
            Self::RationalFit(samples) => grid(samples)
                .map(|t| (x[0] + x[1] * t) / (1.0 + (x[2] + (x[3] + x[4] * t) * t) * t) - t.exp())
                .collect(),
        }
    }
}

fn chebyshev_sum<T: Scalar>(coefficients: &[T], t: f64) -> T {
    let polynomials =
        std::iter::successors(Some((1.0, t)), |&(this, next): &(f64, f64)| Some((next, 2.0 * t * next - this)));
    coefficients.iter().zip(polynomials).map(|(&c, (polynomial, _))| c * polynomial).sum()
}

fn beale_objective<T: Scalar>(x: &[T]) -> T {
    9.0 - combine(&[8., 6., 4.], x) + 2.0 * (x[0] * (x[0] + x[1] + x[2]) + square(x[1])) + square(x[2])
}

fn reflection<T: Scalar>(x: &[T], frequency: f64) -> T {
    let (mut voltage, mut current) = (Complex::from(T::constant(10.0)), Complex::from(T::one()));
    for section in x.chunks(2).rev() {
        let (sin, cos) = (section[0] * (FRAC_PI_2 * frequency)).sin_cos();
        let (series, shunt) = (sin * section[1], sin / section[1]);
        let turned = |z: Complex<T>| Complex::new(-z.im, z.re);
        (voltage, current) = (voltage * cos + turned(current) * series, current * cos + turned(voltage) * shunt);
    }
    ((voltage - current).norm_sqr() / (voltage + current).norm_sqr()).sqrt()
}

fn rosen_suzuki<T: Scalar>(x: &[T]) -> Vec<T> {
    let squares = [x[0], x[1], x[2], x[3]].map(square);
    let quadratic = |second: [f64; 4], first: [f64; 4]| combine(&second, &squares) + combine(&first, x);
    penalised(
        quadratic([1., 1., 2., 1.], [-5., -5., -21., 7.]),
        [
            quadratic([1., 1., 1., 1.], [1., -1., 1., -1.]) - 8.0,
            quadratic([1., 2., 1., 2.], [-1., 0., 0., -1.]) - 10.0,
            quadratic([1., 1., 1., 0.], [2., -1., 0., -1.]) - 5.0,
        ],
    )
}

fn wong1<T: Scalar>(x: &[T]) -> Vec<T> {
    let first = square(x[0] - 10.0) + 5.0 * square(x[1] - 12.0) + x[2].powi(4) + 3.0 * square(x[3] - 11.0);
    let rest = 10.0 * x[4].powi(6) + 7.0 * square(x[5]) + x[6].powi(4) - 4.0 * x[5] * x[6] - 10.0 * x[5] - 8.0 * x[6];
    penalised(
        first + rest,
        [
            2.0 * square(x[0]) + 3.0 * x[1].powi(4) + x[2] + 4.0 * square(x[3]) + 5.0 * x[4] - 127.0,
            7.0 * x[0] + 3.0 * x[1] + 10.0 * square(x[2]) + x[3] - x[4] - 282.0,
            23.0 * x[0] + square(x[1]) + 6.0 * square(x[5]) - 8.0 * x[6] - 196.0,
            4.0 * square(x[0]) + square(x[1]) - 3.0 * x[0] * x[1] + 2.0 * square(x[2]) + 5.0 * x[5] - 11.0 * x[6],
        ],
    )
}

/// `Σ weight (x − centre)²`.
fn distance<T: Scalar>(terms: &[(f64, f64)], x: &[T]) -> T {
    terms.iter().zip(x).map(|(&(weight, centre), &x)| weight * square(x - centre)).sum()
}

fn wong2<T: Scalar>(x: &[T]) -> (T, [T; 8]) {
    let terms = [(1., 10.), (4., 5.), (1., 3.), (2., 1.), (5., 0.), (7., 11.), (2., 10.), (1., 7.)];
    let objective = square(x[0]) + square(x[1]) + x[0] * x[1] - 14.0 * x[0] - 16.0 * x[1] + distance(&terms, &x[2..]);
    let constraints = [
        distance(&[(3., 2.), (4., 3.), (2., 0.)], x) - 7.0 * x[3] - 120.0,
        5.0 * square(x[0]) + 8.0 * x[1] + square(x[2] - 6.0) - 2.0 * x[3] - 40.0,
        distance(&[(0.5, 8.), (2., 4.)], x) + 3.0 * square(x[4]) - x[5] - 30.0,
        distance(&[(1., 0.), (2., 2.)], x) - 2.0 * x[0] * x[1] + 14.0 * x[4] - 6.0 * x[5],
        4.0 * x[0] + 5.0 * x[1] - 3.0 * x[6] + 9.0 * x[7] - 105.0,
        10.0 * x[0] - 8.0 * x[1] - 17.0 * x[6] + 2.0 * x[7],
        -3.0 * x[0] + 6.0 * x[1] + 12.0 * square(x[8] - 8.0) - 7.0 * x[9],
        -8.0 * x[0] + 2.0 * x[1] + 5.0 * x[8] - 2.0 * x[9] - 12.0,
    ];
    (objective, constraints)
}

fn wong3<T: Scalar>(x: &[T]) -> Vec<T> {
    let (objective, constraints) = wong2(x);
    let middle = distance(&[(1., 9.), (10., 1.), (5., 7.), (4., 14.), (27., 1.)], &x[10..]);
    let last = x[15].powi(4) + distance(&[(1., 2.), (13., 2.), (1., 3.), (1., 0.)], &x[16..]);
    let more = [
        x[0] + x[1] + 4.0 * x[10] - 21.0 * x[11],
        square(x[0]) + 15.0 * x[10] - 8.0 * x[11] - 28.0,
        4.0 * x[0] + 9.0 * x[1] + 5.0 * square(x[12]) - 9.0 * x[13] - 87.0,
        3.0 * x[0] + 4.0 * x[1] + 3.0 * square(x[12] - 6.0) - 14.0 * x[13] - 10.0,
        14.0 * square(x[0]) + 35.0 * x[14] - 79.0 * x[15] - 92.0,
        15.0 * square(x[1]) + 11.0 * x[14] - 61.0 * x[15] - 54.0,
        5.0 * square(x[0]) + 2.0 * x[1] + 9.0 * x[16].powi(4) - x[17] - 68.0,
        square(x[0]) - x[1] + 19.0 * x[18] - 20.0 * x[19] + 19.0,
        7.0 * square(x[0]) + 5.0 * square(x[1]) + square(x[18]) - 30.0 * x[19],
    ];
    penalised(objective + middle + last + 95.0, constraints.into_iter().chain(more))
}

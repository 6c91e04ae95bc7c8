//! The fits: NIST's from their files, one of 100,000 points, and a survey with 200,000 unknowns.

use std::f64::consts::{PI, TAU};
use std::path::Path;

use karush::{Problem, Scalar};

/// A model with its data, a start, and the answer.
#[derive(Clone, Default)]
pub struct Case {
    pub name: String,
    pub model: &'static str,
    /// Each observation: `y`, then one or two predictors.
    pub data: Vec<[f64; 3]>,
    pub start: Vec<f64>,
    /// Empty unless they are certified.
    pub best: Vec<f64>,
    pub errors: Vec<f64>,
}

/// Calls `$make!` with each curve: its name, its number of parameters, the files that use it, and its formula.
macro_rules! with_curves {
    ($make:ident) => {
        $make! {
            |b, x, z|
            Bennett 3 ["Bennett5"] b[0] * ((b[1] + x).ln() / -b[2]).exp();
            Rise 2 ["BoxBOD", "Misra1a"] b[0] * (-(b[1] * -x).exp() + 1.0);
            Chwirut 3 ["Chwirut1", "Chwirut2"] (b[0] * -x).exp() / (b[1] + b[2] * x);
            Power 2 ["DanWood"] b[0] * (b[1] * x.ln()).exp();
            Enso 9 ["ENSO"] {
                let (year, [first, second]) = (TAU * x / 12.0, [b[3], b[6]].map(|period| period.recip() * (TAU * x)));
                b[0] + b[1] * year.cos() + b[2] * year.sin() + b[4] * first.cos() + b[5] * first.sin()
                    + b[7] * second.cos() + b[8] * second.sin()
            };
            Eckerle 3 ["Eckerle4"] b[0] / b[1] * (((b[2] - x) / b[1]).powi(2) * -0.5).exp();
            Gauss 8 ["Gauss1", "Gauss2", "Gauss3"] b[0] * (b[1] * -x).exp()
                + b[2] * (-((b[3] - x) / b[4]).powi(2)).exp() + b[5] * (-((b[6] - x) / b[7]).powi(2)).exp();
            Cubics 7 ["Hahn1", "Thurber"]
                (((b[3] * x + b[2]) * x + b[1]) * x + b[0]) / (((b[6] * x + b[5]) * x + b[4]) * x + 1.0);
            Quadratics 5 ["Kirby2"] ((b[2] * x + b[1]) * x + b[0]) / ((b[4] * x + b[3]) * x + 1.0);
            Lanczos 6 ["Lanczos1", "Lanczos2", "Lanczos3"]
                b[0] * (b[1] * -x).exp() + b[2] * (b[3] * -x).exp() + b[4] * (b[5] * -x).exp();
            Kowalik 4 ["MGH09"] b[0] * (b[1] + x) * x / ((b[2] + x) * x + b[3]);
            Meyer 3 ["MGH10"] b[0] * (b[1] / (b[2] + x)).exp();
            Osborne 5 ["MGH17"] b[0] + b[1] * (b[3] * -x).exp() + b[2] * (b[4] * -x).exp();
            MisraB 2 ["Misra1b"] b[0] * (-(b[1] * (x / 2.0) + 1.0).powi(2).recip() + 1.0);
            MisraC 2 ["Misra1c"] b[0] * (-(b[1] * (2.0 * x) + 1.0).sqrt().recip() + 1.0);
            MisraD 2 ["Misra1d"] b[0] * b[1] * x / (b[1] * x + 1.0);
            Nelson 3 ["Nelson"] b[0] - b[1] * x * (b[2] * -z).exp();
            Logistic 3 ["Rat42"] b[0] / ((b[1] - b[2] * x).exp() + 1.0);
            Richards 4 ["Rat43"] b[0] * (((b[1] - b[2] * x).exp() + 1.0).ln() / -b[3]).exp();
            Roszman 4 ["Roszman1"] b[0] - b[1] * x + (b[2] / (b[3] - x)).atan() / PI;
            Line 5 [] b[0] * (((b[1] - x) / b[2]).powi(2) * -0.5).exp() + b[3] + b[4] * x;
        }
    };
}
pub(crate) use with_curves;

macro_rules! derived {
    (|$b:ident, $x:ident, $z:ident| $($name:ident $n:literal [$($file:literal),*] $formula:expr;)*) => {
        $(
            #[derive(Problem)]
            #[problem(least_squares = misfit)]
            struct $name<'a>(&'a [[f64; 3]]);

            impl $name<'_> {
                #[allow(unused_variables, reason = "only one model has two predictors")]
                fn misfit<T: Scalar>(&self, $b: &[T]) -> impl Iterator<Item = T> {
                    self.0.iter().map(|&[y, $x, $z]| $formula - y)
                }
            }
        )*

        /// Each of NIST's files, with its model.
        const FILES: &[(&str, &str)] = &[$($(($file, stringify!($name)),)*)*];

        impl Case {
            pub fn problem(&self) -> Box<dyn Problem + '_> {
                match self.model {
                    $(stringify!($name) => Box::new($name(&self.data)),)*
                    _ => Box::new(Survey(&self.data)),
                }
            }
        }
    };
}
with_curves!(derived);

/// Both starts of each of NIST's nonlinear regressions that the folder has.
pub fn nist(folder: &Path) -> Vec<Case> {
    let mut cases = Vec::new();
    for &(name, model) in FILES {
        let Ok(text) = std::fs::read_to_string(folder.join(name).with_extension("dat")) else { continue };
        let numbers = |line: &str| line.split_whitespace().map(str::parse).collect::<Result<Vec<f64>, _>>().ok();
        let parameters: Vec<_> =
            text.lines().filter_map(|line| numbers(line.split_once('=')?.1)).filter(|row| row.len() == 4).collect();
        let observations =
            text.rsplit("Data:").next().unwrap_or_default().lines().filter_map(numbers).filter(|row| row.len() >= 2);
        let data: Vec<_> = observations
            .map(|row| [if name == "Nelson" { row[0].ln() } else { row[0] }, row[1], row[row.len() - 1]])
            .collect();
        let column = |k: usize| parameters.iter().map(|row| row[k]).collect();
        cases.extend((0..2).map(|k| Case {
            name: format!("{name}/{}", k + 1),
            model,
            data: data.clone(),
            start: column(k),
            best: column(2),
            errors: column(3),
        }));
    }
    cases
}

/// A spectral line on a sloping background.
pub fn tall(points: usize) -> Case {
    let mut rng = fastrand::Rng::with_seed(1);
    let observe = |k: usize| {
        let x = 10.0 * k as f64 / points as f64;
        [3.0 * (-0.5 * ((x - 4.2) / 0.7).powi(2)).exp() + 1.0 + 0.1 * x + 0.4 * (rng.f64() - 0.5), x, 0.0]
    };
    let (name, start) = (format!("{points} points"), vec![2.0, 4.8, 1.0, 0.5, 0.0]);
    Case { name, model: "Line", data: (0..points).map(observe).collect(), start, ..Case::default() }
}

/// Points in a plane. An observation `[y, a, b]` is the distance between two, or if `a = b`, coordinate number `a`.
#[derive(Problem)]
#[problem(least_squares = misclosures)]
struct Survey<'a>(&'a [[f64; 3]]);

impl Survey<'_> {
    fn misclosures<T: Scalar>(&self, x: &[T]) -> impl Iterator<Item = T> {
        self.0.iter().map(|&[y, a, b]| measure(x, a as usize, b as usize) - y)
    }
}

fn measure<T: Scalar>(x: &[T], a: usize, b: usize) -> T {
    if a == b { x[a] } else { ((x[2 * a] - x[2 * b]).powi(2) + (x[2 * a + 1] - x[2 * b + 1]).powi(2)).sqrt() }
}

/// Points near a square grid, with the distances to their neighbours and the coordinates of every thousandth.
pub fn survey(side: usize) -> Case {
    let (mut rng, count) = (fastrand::Rng::with_seed(2), side * side);
    let start: Vec<_> = (0..2 * count).map(|j| (10 + [j / 2 % side, j / 2 / side][j % 2]) as f64).collect();
    let truth: Vec<_> = start.iter().map(|x| x + 0.4 * (rng.f64() - 0.5)).collect();
    let mut pairs: Vec<_> = (0..count).step_by(997).flat_map(|a| [(2 * a, 2 * a), (2 * a + 1, 2 * a + 1)]).collect();
    for a in 0..count {
        let (has_right, has_above) = (a % side + 1 < side, a + side < count);
        let ends = [(has_right, a + 1), (has_above, a + side), (has_right && has_above, a + side + 1)];
        pairs.extend(ends.into_iter().filter(|end| end.0).map(|end| (a, end.1)));
    }
    let observe = |(a, b)| [measure(&truth, a, b) + 0.01 * (rng.f64() - 0.5), a as f64, b as f64];
    let name = format!("survey, {} unknowns", 2 * count);
    Case { name, model: "Survey", data: pairs.into_iter().map(observe).collect(), start, ..Case::default() }
}

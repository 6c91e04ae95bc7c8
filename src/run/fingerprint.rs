//! Recognises the problem of a saved run, with a few numbers for each variable and each constraint.
//!
//! A row `a` is reduced to one number, `Σ rⱼ φ(aⱼ)`, in which the weight `rⱼ` is a fixed pseudo-random function of
//! the column. An entry that changes its size, its sign or its column changes the sum, except by a remote accident
//! (the idea of Freivalds, 1977). Unlike a hash, the sum also tells a changed model from one that another processor
//! or release has merely rounded otherwise.

use serde::{Deserialize, Serialize};

use crate::ad::Real;
use crate::linalg::{Row, RowMatrix};
use crate::problem::{Derivatives, Description, Goal, Point};

/// A limit that was moved across the terms of a linear constraint errs by up to this many ε of their size.
const ROUNDING: f64 = 1e3;

/// How a problem compares with the one of a saved run, from the best case to the worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Likeness {
    Same,
    /// Rounding could explain the difference, but so could a slight change.
    Close,
    Other,
}

impl Likeness {
    /// How two numbers compare, if rounding can part them by `allowed`.
    pub fn of(saved: f64, found: f64, allowed: f64) -> Self {
        if saved == found {
            Self::Same
        } else if saved.is_finite() && found.is_finite() && (saved - found).abs() <= allowed {
            Self::Close
        } else {
            Self::Other
        }
    }

    /// The worst comparison of the entries of two lists.
    fn of_lists(saved: &[f64], found: &[f64], allowed: impl Fn(usize) -> f64) -> Self {
        if saved.len() != found.len() {
            return Self::Other;
        }
        (0..saved.len()).map(|i| Self::of(saved[i], found[i], allowed(i))).max().unwrap_or(Self::Same)
    }
}

/// The weight of a column, from 1 to 2, by the SplitMix generator of Steele, Lea and Flood (2014).
/// Stored sums depend on it, so it never changes.
fn weight(column: usize) -> f64 {
    let z = (column as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    f64::from_bits(1.0_f64.to_bits() | z >> 12)
}

/// The sum for a row of given data. Here `φ` is a signed logarithm, read from the bits of the number, so that a tiny
/// coefficient counts as much as a large one.
fn signature<F: Real>(row: Row<'_, F>) -> f64 {
    let logarithm = |a: f64| (a.abs().to_bits() as f64 / (1_u64 << 52) as f64).copysign(a);
    row.nonzeros().map(|(j, a)| weight(j) * logarithm(a.widen())).sum()
}

fn signatures<F: Real>(matrix: &RowMatrix<F>) -> Vec<f64> {
    (0..matrix.rows()).map(|i| signature(matrix.row(i))).collect()
}

/// `values` as `f64`, exactly.
pub fn widened<F: Real>(values: &[F]) -> Vec<f64> {
    values.iter().map(|value| value.widen()).collect()
}

/// `values` in the precision `F`.
pub fn narrowed<F: Real>(values: &[f64]) -> Vec<F> {
    values.iter().copied().map(F::of).collect()
}

/// The fingerprint of a [`Description`].
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Outline {
    pub goal: Goal,
    objectives: usize,
    nonlinear: usize,
    derivatives: Derivatives,
    lower: Vec<f64>,
    upper: Vec<f64>,
    row_lower: Vec<f64>,
    row_upper: Vec<f64>,
    /// The signature of each linear constraint.
    linear: Vec<f64>,
    /// For a quadratic objective: those of the Hessian's rows, the gradient and the constant.
    quadratic: Option<Vec<f64>>,
}

impl Outline {
    pub fn new<F: Real>(description: &Description<F>) -> Self {
        let quadratic = description.as_quadratic().map(|quadratic| {
            let mut sums = signatures(&quadratic.hessian);
            sums.extend([&quadratic.gradient[..], &[quadratic.constant]].map(|row| signature(Row::Dense(row))));
            sums
        });
        Self {
            goal: description.goal,
            objectives: description.objectives,
            nonlinear: description.nonlinear,
            derivatives: description.derivatives,
            lower: widened(&description.lower),
            upper: widened(&description.upper),
            row_lower: widened(&description.row_lower),
            row_upper: widened(&description.row_upper),
            linear: signatures(&description.linear),
            quadratic,
        }
    }

    /// Compares with a description that was made at `x`.
    pub fn compare<F: Real>(&self, description: &Description<F>, x: &[F]) -> Likeness {
        let found = Self::new(description);
        let kind = |outline: &Self| (outline.goal, outline.objectives, outline.nonlinear, outline.derivatives);
        if kind(self) != kind(&found) || (&self.lower, &self.upper) != (&found.lower, &found.upper) {
            return Likeness::Other;
        }
        let (epsilon, sizes) = (F::EPSILON.widen(), x.iter().map(|x| x.abs()).collect::<Vec<_>>());
        let for_entries = |count: usize| epsilon.sqrt() * count as f64;
        let for_row = |row: Row<'_, F>| for_entries(row.values().len());
        let limits = |saved: &[f64], found: &[f64]| {
            Likeness::of_lists(saved, found, |i| {
                let terms =
                    i.checked_sub(self.nonlinear).map_or(F::ZERO, |k| description.linear.row(k).dot_abs(&sizes));
                epsilon.sqrt() * found[i].abs() + ROUNDING * epsilon * terms.widen()
            })
        };
        let quadratic = match (&self.quadratic, &found.quadratic) {
            (Some(saved), Some(found)) => Likeness::of_lists(saved, found, |i| {
                let hessian = &description.quadratic.hessian;
                if i < hessian.rows() { for_row(hessian.row(i)) } else { for_entries(x.len()) }
            }),
            (None, None) => Likeness::Same,
            // Releases may differ in which objectives they find to be quadratic. The values then decide.
            _ => Likeness::Close,
        };
        let linear = Likeness::of_lists(&self.linear, &found.linear, |i| for_row(description.linear.row(i)));
        quadratic
            .max(linear)
            .max(limits(&self.row_lower, &found.row_lower))
            .max(limits(&self.row_upper, &found.row_upper))
    }
}

/// The fingerprint of the latest gradients that a run has taken.
///
/// Here `φ(aⱼ)` is `aⱼ` times the size of its variable. A slope may be all that is left when its terms cancel, so its
/// relative change would mean nothing.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Slopes {
    /// Where they were taken; empty if none were.
    pub x: Vec<f64>,
    pub is_sparse: bool,
    sums: Vec<f64>,
    /// For each function, the largest that the terms of its sum have been in the run: the measure of rounding.
    terms: Vec<f64>,
}

impl Slopes {
    /// No gradients, for functions whose terms have been this large.
    pub fn unknown(terms: Vec<f64>) -> Self {
        Self { terms, ..Self::default() }
    }

    /// Takes in the gradients of `point`, which must be finite.
    pub fn note<F: Real>(&mut self, description: &Description<F>, point: &Point<F>) {
        if description.is_quadratic {
            return;
        }
        self.x.clear();
        self.x.extend(point.x.iter().map(|x| x.widen()));
        self.is_sparse = point.sparse.is_some();
        self.sums.resize(description.functions(), 0.0);
        self.terms.resize(description.functions(), 0.0);
        for i in 0..description.functions() {
            let (mut sum, mut terms) = (0.0, 0.0);
            for (j, slope) in point.gradient(i).nonzeros() {
                let term = weight(j) * slope.widen() * if self.x[j] == 0.0 { 1.0 } else { self.x[j].abs() };
                (sum, terms) = (sum + term, terms + term.abs());
            }
            (self.sums[i], self.terms[i]) = (sum.clamp(f64::MIN, f64::MAX), self.terms[i].max(terms));
        }
    }

    /// How far rounding can move the value or the sum of a function with this value.
    pub fn allowance<F: Real>(&self, function: usize, value: F) -> f64 {
        F::EPSILON.widen().sqrt() * (value.abs().widen() + self.terms.get(function).copied().unwrap_or(0.0))
    }

    /// Compares with the gradients that `point` has, at the same place.
    pub fn compare<F: Real>(&self, description: &Description<F>, point: &Point<F>) -> Likeness {
        let mut found = Self::default();
        found.note(description, point);
        Likeness::of_lists(&self.sums, &found.sums, |i| self.allowance(i, point.values[i]))
    }
}

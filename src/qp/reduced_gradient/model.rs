//! The problem in scaled standard form.
//!
//! Each row gets a slack, so that the constraints are `E x = 0` with `E = [A I]`, and bounds on all the
//! variables. Scales are powers of two, which round nothing. They come from passes that bring the
//! geometric mean of each line's extreme entries to 1 (Fourer 1982).

use serde::{Deserialize, Serialize};

use crate::ad::Real;
use crate::linalg::sparse::Compressed;
use crate::linalg::{Row, RowMatrix, norm_max, refill};
use crate::problem::Description;
use crate::problem::excess;

/// Further passes hardly narrow the spread of the entries.
const PASSES: usize = 2;

/// Differences of scale are gross from about half this many binary orders of magnitude.
const GROSS: i64 = 10;

/// An entry below this share of its line's largest is likely to be noise, and must not set the scale.
const LEAST_SHARE: f64 = 1e-6;

/// The scaled problem. Variables `0..structurals` are the user's; the slacks follow.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Model<F> {
    pub structurals: usize,
    /// The columns of `E`, and the rows of `A`.
    pub columns: Compressed<F>,
    pub rows: RowMatrix<F>,
    pub lower: Vec<F>,
    pub upper: Vec<F>,
    /// A variable times its scale is the user's variable, or minus the value of the user's row.
    pub scales: Vec<F>,
    /// Whether the objective is `costᵀx + ½ xᵀ hessian x`.
    pub is_quadratic: bool,
    pub hessian: RowMatrix<F>,
    pub cost: Vec<F>,
    /// The largest size in each variable's row of the Hessian.
    pub bends: Vec<F>,
    #[serde(skip)]
    by_rows: Compressed<F>,
}

impl<F: Real> Model<F> {
    pub fn load(&mut self, description: &Description<F>, is_scaled: bool) {
        let (n, m) = (description.variables(), description.constraints());
        (self.structurals, self.is_quadratic) = (n, description.is_quadratic);
        let stored = description.linear.values().len();
        self.by_rows.clear();
        self.by_rows.reserve(stored);
        self.columns.reserve(stored + m);
        (0..m).for_each(|i| self.by_rows.push_line(description.linear.row(i).nonzeros().map(|(j, a)| (j as u32, a))));
        self.columns.transpose(&self.by_rows, n);
        refill(&mut self.scales, n + m, F::ONE);
        if is_scaled {
            self.choose_scales(description);
        }
        let (of_columns, of_rows) = self.scales.split_at(n);
        for (j, &scale) in of_columns.iter().enumerate() {
            self.columns.line_mut(j).iter_mut().for_each(|(i, a)| *a *= scale / of_rows[*i as usize]);
        }
        copy_scaled(&description.linear, |i| of_rows[i].recip(), of_columns, &mut self.rows);
        (0..m).for_each(|i| self.columns.push_line([(i as u32, F::ONE)]));

        self.cost.clear();
        refill(&mut self.bends, n + m, F::ZERO);
        self.hessian.reset(n);
        if let Some(quadratic) = description.as_quadratic() {
            self.cost.extend(quadratic.gradient.iter().zip(of_columns).map(|(&c, &scale)| c * scale));
            copy_scaled(&quadratic.hessian, |j| of_columns[j], of_columns, &mut self.hessian);
            (0..n).for_each(|j| self.bends[j] = norm_max(self.hessian.row(j).values()));
        }
        self.load_bounds(description);
    }

    pub fn load_bounds(&mut self, description: &Description<F>) {
        let Description { lower, upper, row_lower, row_upper, .. } = description;
        for (bounds, own, of_rows) in [(&mut self.lower, lower, row_upper), (&mut self.upper, upper, row_lower)] {
            let unscaled = own.iter().copied().chain(of_rows.iter().map(|&bound| -bound));
            bounds.clear();
            bounds.extend(unscaled.zip(&self.scales).map(|(bound, &scale)| bound / scale));
        }
    }

    /// Moves each bound inwards by a share of its size, or of its distance from the other if that is less.
    pub fn narrow(&mut self, share: F) {
        for (lower, upper) in self.lower.iter_mut().zip(&mut self.upper) {
            let width = *upper - *lower;
            let margin =
                |bound: F| if bound.is_finite() { share * width.min(bound.abs().max(F::ONE)) } else { F::ZERO };
            (*lower, *upper) = (*lower + margin(*lower), *upper - margin(*upper));
        }
    }

    /// The number of variables, slacks included.
    pub fn variables(&self) -> usize {
        self.scales.len()
    }

    pub fn constraints(&self) -> usize {
        self.variables() - self.structurals
    }

    /// How far variable `j` would lie outside its bounds at `value`; negative within them.
    #[inline]
    pub fn excess(&self, j: usize, value: F) -> F {
        let (below, above) = (self.lower[j] - value, value - self.upper[j]);
        if below > above { below } else { above }
    }

    /// Writes the user's variables.
    pub fn unscale(&self, x: &[F], user: &mut [F]) {
        user.iter_mut().zip(x).zip(&self.scales).for_each(|((user, &x), &scale)| *user = x * scale);
    }

    fn choose_scales(&mut self, description: &Description<F>) {
        // Until the end, the scales of both kinds are factors of the entries.
        let (of_columns, of_rows) = self.scales.split_at_mut(self.structurals);
        let mean = |least: F, most: F| least.max(F::of(LEAST_SHARE) * most).sqrt() * most.sqrt();
        if description.is_quadratic {
            for _ in 0..PASSES {
                balance(&self.by_rows, of_columns, of_rows, mean);
                balance(&self.columns, of_rows, of_columns, mean);
            }
        }
        balance(&self.by_rows, of_columns, of_rows, |_, most| most);
        balance(&self.columns, of_rows, of_columns, |_, most| most);
        if description.is_quadratic {
            of_columns.iter_mut().for_each(|scale| *scale = power_of_two(*scale, 1));
            scale_by_curvature(&description.quadratic.hessian, &self.columns, of_columns);
        } else {
            // A smooth objective is likely to suit the user's units, so only gross differences are undone.
            of_columns.iter_mut().for_each(|scale| *scale = power_of_two(*scale, GROSS));
        }
        balance(&self.by_rows, of_columns, of_rows, |_, most| most);
        for (i, scale) in of_rows.iter_mut().enumerate() {
            // Only its bounds can give a scale to a row with no entries.
            let broken = excess(F::ZERO, description.row_lower[i], description.row_upper[i]);
            let is_empty = broken.is_normal() && self.by_rows.line(i).is_empty();
            *scale = power_of_two(if is_empty { broken } else { scale.recip() }, 1);
        }
    }
}

/// Variables that are in no row get scales that undo gross differences in the Hessian's diagonal.
fn scale_by_curvature<F: Real>(hessian: &RowMatrix<F>, columns: &Compressed<F>, scales: &mut [F]) {
    let is_alone = |j: usize| columns.line(j).is_empty();
    if !(0..scales.len()).any(is_alone) {
        return;
    }
    let logarithm =
        |j: usize, scale: F| Some((hessian.row(j).entry(j).abs().sqrt() * scale).ln()).filter(|log| log.is_finite());
    let logarithms = scales.iter().enumerate().filter_map(|(j, &scale)| logarithm(j, scale));
    let (sum, count) = logarithms.fold((F::ZERO, F::ZERO), |(sum, count), log| (sum + log, count + F::ONE));
    for (j, scale) in scales.iter_mut().enumerate().filter(|&(j, _)| is_alone(j)) {
        *scale = logarithm(j, F::ONE).map_or(F::ONE, |log| power_of_two((sum / count - log).exp(), GROSS));
    }
}

fn copy_scaled<F: Real>(matrix: &RowMatrix<F>, of_row: impl Fn(usize) -> F, of_columns: &[F], copy: &mut RowMatrix<F>) {
    copy.assign(matrix);
    let mut rest = copy.values_mut();
    for i in 0..matrix.rows() {
        let (row, factor, values);
        (row, factor) = (matrix.row(i), of_row(i));
        (values, rest) = rest.split_at_mut(row.values().len());
        match row {
            Row::Dense(_) => values.iter_mut().zip(of_columns).for_each(|(a, &scale)| *a *= factor * scale),
            Row::Sparse(at, _) => values.iter_mut().zip(at).for_each(|(a, &j)| *a *= factor * of_columns[j as usize]),
        }
    }
}

/// Gives each line the factor that makes 1 of the `size` of its least and largest entries.
fn balance<F: Real>(lines: &Compressed<F>, across: &[F], factors: &mut [F], size: impl Fn(F, F) -> F) {
    for (k, factor) in factors.iter_mut().enumerate() {
        let (mut least, mut most) = (F::INFINITY, F::ZERO);
        for &(index, value) in lines.line(k) {
            let entry = value.abs() * across[index as usize];
            (least, most) = (if entry < least { entry } else { least }, if entry > most { entry } else { most });
        }
        if most.is_normal() {
            *factor = size(least, most).recip();
        }
    }
}

/// The nearest power of `2^stride`, kept far from overflow.
fn power_of_two<F: Real>(value: F, stride: i64) -> F {
    const BIAS: i64 = 1023;
    let most = F::by_precision(30.0, 200.0).widen() as i64;
    let exponent = ((value.widen() * std::f64::consts::SQRT_2).to_bits() >> 52) as i64 - BIAS;
    let rounded = (exponent.clamp(-most, most) + stride / 2).div_euclid(stride) * stride;
    F::of(f64::from_bits(((rounded + BIAS) as u64) << 52))
}

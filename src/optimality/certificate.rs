//! The proofs that linear constraints conflict, and that a quadratic objective falls for ever.
//!
//! **Infeasible** (Farkas 1902). Multipliers `y` of the rows and `z = −Aᵀy` of the bounds each name a lower
//! bound if positive and an upper one if negative. Every feasible point makes their combination of the named
//! bounds zero or less, so if it is positive there is no such point.
//!
//! **Unbounded** (Eaves 1971). From a feasible point, no constraint stops the ray `d`, and either `dᵀH d < 0`,
//! or `dᵀH d = 0` and the slope is negative.
//!
//! Both are verified on the user's data, and each sum is measured against the rounding of its own terms.
//! A verdict thus holds exactly for coefficients that differ from the given ones in their last few bits,
//! whatever the units. A method's certificate is seldom that accurate, so it is [refined](super::inequalities) first.

use super::inequalities::{Inequalities, Range, sum_with_terms};
use super::rounding::noise;
use crate::ad::Real;
use crate::linalg::RowMatrix;
use crate::linalg::sparse::Compressed;
use crate::problem::Description;
use crate::solution::{Conflict, ConflictKind};

/// The part of the size of its terms by which a sum may miss zero: the rounding of the data, and of the sum.
fn rounding<F: Real>() -> f64 {
    (F::by_precision(8.0, 32.0) * F::EPSILON).widen()
}

/// A term below this part of the others in its sum is more likely a method's rounding error than meant.
fn negligible<F: Real>() -> f64 {
    F::by_precision(2e-6, 1e-11).widen()
}

/// A term below this part of a sum that cancels is lost in it, given that errors add up over several sums.
fn lost<F: Real>() -> f64 {
    F::by_precision(2e-6, 1e-13).widen()
}

/// A slope is negative if it is this part of its terms. The rounding that is allowed in the constraints reaches it
/// multiplied by their multipliers, and many linear programmes have rays along which the objective is constant.
fn clear_slope<F: Real>() -> f64 {
    F::by_precision(1e-4, 1e-10).widen()
}

/// The conflict that these multipliers of the linear rows prove, if they prove one. The bounds' own rounding
/// errors are taken to be those of the rows' values at `x`, which should be near the conflict. Those that a row
/// inherits from its neighbours count too, up to the user's `tolerance`.
pub fn conflict<F: Real>(description: &Description<F>, x: &[F], multipliers: &[F], tolerance: F) -> Option<Conflict> {
    let farkas = Farkas::new(description, x, tolerance.widen());
    let mut given = widened(multipliers);
    given.iter_mut().zip(&farkas.signs[x.len()..]).for_each(|(y, signs)| *y = signs.nearest(*y));
    // The first attempt names the fewest constraints, and the second assumes least.
    let essential = farkas.without_noise(&given, negligible::<F>());
    farkas.verify::<F>(essential, negligible::<F>()).or_else(|| farkas.verify::<F>(given, 0.0)).map(|mut conflict| {
        conflict.constraints.iter_mut().for_each(|i| *i += description.nonlinear);
        conflict
    })
}

/// The constraints, as a certificate of infeasibility sees them. The bounds are numbered before the rows.
struct Farkas {
    rows: Compressed<f64>,
    columns: Compressed<f64>,
    ranges: Vec<Range>,
    /// The signs that each multiplier may have.
    signs: Vec<Range>,
    x: Vec<f64>,
    /// The error that each row's value inherits.
    inherited: Vec<f64>,
}

impl Farkas {
    fn new<F: Real>(description: &Description<F>, x: &[F], tolerance: f64) -> Self {
        let (rows, mut columns, ranges) =
            (lines_of(&[&description.linear]), Compressed::default(), ranges(description));
        columns.transpose(&rows, x.len());
        // A variable holds the rounding error of any row that it is solved from.
        let x = widened(x);
        let terms: Vec<_> = (0..rows.lines()).map(|i| sum_with_terms(rows.line(i), &x).1).collect();
        let size =
            |j: usize| columns.line(j).iter().fold(0.0, |most: f64, &(i, a)| most.max(terms[i as usize] / a.abs()));
        let errors: Vec<_> = (0..x.len()).map(|j| noise::<F>().widen() * size(j)).collect();
        let inherited = (0..rows.lines()).map(|i| sum_with_terms(rows.line(i), &errors).1.min(tolerance)).collect();
        Self { rows, columns, signs: ranges.iter().map(Range::of_multiplier).collect(), ranges, x, inherited }
    }

    /// The product of a multiplier with the bound that it names.
    fn product(&self, index: usize, multiplier: f64) -> f64 {
        let Range { lower, upper } = self.ranges[index];
        if multiplier == 0.0 { 0.0 } else { multiplier * if multiplier > 0.0 { lower } else { upper } }
    }

    /// Keeps the multipliers that matter: those that make up the contradiction, and those that cancel their terms.
    fn without_noise(&self, y: &[f64], share: f64) -> Vec<f64> {
        let n = self.x.len();
        let sums: Vec<_> = (0..n).map(|j| sum_with_terms(self.columns.line(j), y)).collect();
        let of_bounds = sums.iter().map(|&(sum, terms)| if sum.abs() > share * terms { -sum } else { 0.0 });
        let products = of_bounds.chain(y.iter().copied()).enumerate().map(|(k, y)| self.product(k, y).abs());
        let products: Vec<_> = products.map(|product| if product.is_finite() { product } else { 0.0 }).collect();
        let least = share * products.iter().fold(0.0, |most: f64, &product| most.max(product));
        let mut is_kept: Vec<_> = products.iter().map(|&product| product > least).collect();
        let mut waiting: Vec<_> = (0..is_kept.len()).filter(|&k| is_kept[k]).collect();
        while let Some(k) = waiting.pop() {
            let mut keep =
                |other: usize| waiting.extend((!std::mem::replace(&mut is_kept[other], true)).then_some(other));
            if k < n {
                let matters = |&&(i, a): &&(u32, f64)| (a * y[i as usize]).abs() > share * sums[k].1;
                self.columns.line(k).iter().filter(matters).for_each(|&(i, _)| keep(n + i as usize));
            } else {
                self.rows.line(k - n).iter().for_each(|&(j, _)| keep(j as usize));
            }
        }
        y.iter().zip(&is_kept[n..]).map(|(&y, &is_kept)| if is_kept { y } else { 0.0 }).collect()
    }

    /// Refines and tests the multipliers. An entry of `Aᵀy` below the part `cancelled` of its terms is to be zero.
    fn verify<F: Real>(&self, mut y: Vec<f64>, cancelled: f64) -> Option<Conflict> {
        let (n, rounding) = (self.x.len(), rounding::<F>());
        let allowed = |j: usize| match sum_with_terms(self.columns.line(j), &y) {
            (sum, terms) if sum.abs() < cancelled * terms => Range::ZERO,
            _ => Range { lower: -self.signs[j].upper, upper: -self.signs[j].lower },
        };
        let sums: Vec<_> = (0..n).map(allowed).collect();
        let cone = Inequalities { lines: &self.columns, sums: &sums, entries: &self.signs[n..], rounding };
        if !cone.refine_direction(&mut y, lost::<F>()) {
            return None;
        }
        let (mut gap, mut size, mut involved) = (0.0, 0.0, Vec::new());
        for k in 0..self.ranges.len() {
            let multiplier = if k < n {
                let (sum, terms) = sum_with_terms(self.columns.line(k), &y);
                size += terms * self.x[k].abs();
                let is_zero = sum.abs() <= rounding * terms;
                gap -= if is_zero { (sum * self.x[k]).abs() } else { 0.0 };
                if is_zero { 0.0 } else { -sum }
            } else {
                gap -= y[k - n].abs() * self.inherited[k - n];
                y[k - n]
            };
            if multiplier != 0.0 {
                (gap, size) = (gap + self.product(k, multiplier), size + self.product(k, multiplier).abs());
                involved.push(k);
            }
        }
        (gap > 4.0 * F::EPSILON.widen() * size).then(|| self.name(&involved))
    }

    fn name(&self, involved: &[usize]) -> Conflict {
        let n = self.x.len();
        let (bounds, rows) = involved.split_at(involved.partition_point(|&k| k < n));
        let are_equalities = |some: &[usize]| some.iter().all(|&k| self.ranges[k].lower == self.ranges[k].upper);
        let kind = match (are_equalities(rows), are_equalities(bounds)) {
            (true, true) => ConflictKind::Equalities,
            (true, false) => ConflictKind::EqualitiesAndBounds,
            (false, _) => ConflictKind::All,
        };
        Conflict { kind, constraints: rows.iter().map(|k| k - n).collect(), bounds: bounds.to_vec() }
    }
}

/// Whether `x`, once refined, satisfies the bounds and the linear rows to the rounding of their terms.
pub fn is_nearly_feasible<F: Real>(description: &Description<F>, x: &[F]) -> bool {
    let (lines, ranges) = (lines_of(&[&description.linear]), ranges(description));
    let (entries, sums) = ranges.split_at(x.len());
    Inequalities { lines: &lines, sums, entries, rounding: rounding::<F>() }.refine(&mut widened(x))
}

/// What a ray shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ray {
    Nothing,
    /// The objective falls along it, but so slightly that a curvature lost in rounding may turn it. The
    /// coefficients can then show neither a minimum nor that there is none.
    Undecidable,
    /// The objective falls for ever, and no constraint is in the way.
    Endless,
}

/// What `ray` shows of a quadratic objective, from `x`.
pub fn judge_ray<F: Real>(description: &Description<F>, x: &[F], ray: &[F]) -> Ray {
    let Some(quadratic) = description.as_quadratic() else { return Ray::Nothing };
    let (n, m, rounding) = (x.len(), description.linear.rows(), rounding::<F>());
    let lines = lines_of(&[&description.linear, &quadratic.hessian]);
    let mut ranges: Vec<_> = ranges(description).iter().map(Range::of_ray).collect();
    let (gradient, x, mut ray) = (widened(&quadratic.gradient), widened(x), widened(ray));

    // If the ray fails as it is, rounding errors may have given it curvature. With `H d = 0`, any point has its slope.
    let mut finding = Ray::Nothing;
    for (bend, x) in [(Range::ALL, x), (Range::ZERO, vec![0.0; n])] {
        ranges.truncate(n + m);
        ranges.resize(n + m + n, bend);
        let (entries, sums) = ranges.split_at(n);
        if (Inequalities { lines: &lines, sums, entries, rounding }).refine_direction(&mut ray, lost::<F>()) {
            let [mut curvature, mut curvature_terms, mut slope, mut slope_terms, mut curved_terms] = [0.0; 5];
            let mut is_exactly_flat = true;
            for (j, &d) in ray.iter().enumerate().filter(|(_, d)| **d != 0.0) {
                let (bend, bend_terms) = sum_with_terms(lines.line(m + j), &ray);
                let (rise, rise_terms) = sum_with_terms(lines.line(m + j), &x);
                let terms = (gradient[j].abs() + rise_terms) * d.abs();
                (curvature, curvature_terms) = (curvature + d * bend, curvature_terms + d.abs() * bend_terms);
                (slope, slope_terms) = (slope + d * (gradient[j] + rise), slope_terms + terms);
                curved_terms += if bend_terms > 0.0 { terms } else { 0.0 };
                is_exactly_flat &= bend == 0.0;
            }
            // Errors in the ray change its curvature only to second order, so that can be held to the last bit.
            // One that is lost there can still turn a slope of its square root, as in the normal equations of a fit.
            let flat = 2.0 * F::EPSILON.widen();
            let doubt = if is_exactly_flat { 0.0 } else { flat.sqrt() * curved_terms };
            let falls = slope < -(clear_slope::<F>() * slope_terms + doubt);
            let is_flat = curvature <= flat * curvature_terms;
            if curvature < -rounding * curvature_terms || is_flat && falls {
                return Ray::Endless;
            }
            let noise =
                clear_slope::<F>() * (slope_terms - curved_terms) + F::by_precision(1e-4, 1e-12).widen() * curved_terms;
            if bend == Range::ZERO && is_flat && slope < -noise {
                finding = Ray::Undecidable;
            }
        }
    }
    finding
}

fn widened<F: Real>(values: &[F]) -> Vec<f64> {
    values.iter().map(|value| value.widen()).collect()
}

/// The rows of the matrices, one matrix after another.
fn lines_of<F: Real>(matrices: &[&RowMatrix<F>]) -> Compressed<f64> {
    let mut lines = Compressed::default();
    lines.clear();
    for row in matrices.iter().flat_map(|matrix| (0..matrix.rows()).map(|i| matrix.row(i))) {
        lines.push_line(row.nonzeros().map(|(j, entry)| (j as u32, entry.widen())));
    }
    lines
}

/// The range of each variable, and then of each linear row.
fn ranges<F: Real>(description: &Description<F>) -> Vec<Range> {
    let Description { lower, upper, row_lower, row_upper, nonlinear, .. } = description;
    let (lower, upper) = (lower.iter().chain(&row_lower[*nonlinear..]), upper.iter().chain(&row_upper[*nonlinear..]));
    lower.zip(upper).map(|(lower, upper)| Range { lower: lower.widen(), upper: upper.widen() }).collect()
}

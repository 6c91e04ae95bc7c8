//! Checks a claim of infeasibility against the data, as the optimality check does a claim of a minimum.
//!
//! By Farkas's lemma, the constraints contradict one another if and only if some multipliers satisfy
//! `Aᵀλ + z = 0` while the same combination of the bounds that their signs name is positive.

use super::scaled::Scaled;
use crate::ad::Real;
use crate::linalg::{norm_max, refill};
use crate::solution::Conflict;

/// What may be left of `Aᵀλ` where no bound can take it up, relative to its terms.
fn slop<F: Real>() -> F {
    F::by_precision(1e-4, 1e-9)
}

/// The conflict that these multipliers of the rows prove, if they prove one.
pub fn conflict<F: Real>(problem: &Scaled<F>, multipliers: &[F], x: &[F], work: &mut Vec<F>) -> Option<Conflict> {
    let (n, noise) = (x.len(), F::of(64.0) * F::EPSILON * norm_max(multipliers));
    refill(work, 2 * n, F::ZERO);
    let (of_bounds, terms) = work.split_at_mut(n);
    let bound = |c: usize, multiplier: F| if multiplier > F::ZERO { problem.lower[c] } else { problem.upper[c] };
    let rows = (n..).zip(multipliers.iter().copied()).filter(|&(c, y)| y.abs() > noise && bound(c, y).is_finite());
    for (c, multiplier) in rows.clone() {
        problem.rows.row(c - n).add_to(-multiplier, of_bounds);
        problem.rows.row(c - n).add_abs_to(multiplier, terms);
    }
    let bounds = of_bounds.iter().copied().enumerate().filter(|&(j, z)| z.abs() > slop::<F>() * terms[j] + noise);
    let involved = bounds.chain(rows);
    let products = involved.clone().map(|(c, multiplier)| multiplier * bound(c, multiplier));
    let (gap, size) = products.fold((F::ZERO, F::ZERO), |(gap, size), product| (gap + product, size + product.abs()));
    if gap <= F::of(16.0) * F::EPSILON * size || gap.is_nan() {
        return None;
    }
    Some(Conflict::among(n, involved.map(|(c, _)| (c, problem.lower[c] == problem.upper[c]))))
}

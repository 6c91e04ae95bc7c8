//! The change of the Lagrangian's gradient between two points, with the same multipliers at both:
//!
//! ```text
//! y = ∇L(x⁺, λ) − ∇L(x, λ) ≈ ∇²L (x⁺ − x).
//! ```
//!
//! Quasi-Newton updates learn from it, and it stands in for a product with the Hessian.

use crate::ad::Real;
use crate::linalg::{Row, in_packs, with_packs};
use crate::problem::{Description, Point};

/// Writes `y`, given a multiplier for each entry. The linear constraints cancel, and are left out. Dense
/// gradients are subtracted before they are weighted, so that what a function's slopes have in common at the
/// two points costs no digits. Entries that are not finite become 0: they tell nothing of the curvature.
pub fn gradient_change<F: Real>(
    description: &Description<F>,
    (before, after): (&Point<F>, &Point<F>),
    multipliers: &[F],
    change: &mut [F],
) {
    let n = before.x.len();
    let change = &mut change[..n];
    change.fill(F::ZERO);
    with_packs!(|simd| {
        for (entry, &multiplier) in multipliers[..description.functions()].iter().enumerate() {
            let weight = if entry < description.objectives { multiplier } else { -multiplier };
            match (before.gradient(entry), after.gradient(entry)) {
                _ if weight == F::ZERO => {}
                (Row::Dense(before), Row::Dense(after)) => {
                    let (before, after) = (&before[..n], &after[..n]);
                    in_packs!(simd, n, |at| at.add(change, (at.get(after) - at.get(before)) * weight));
                }
                (before, after) => add_difference(weight, before, after, change),
            }
        }
        in_packs!(simd, n, |at| {
            let entry = at.get(change);
            at.set(change, entry.is_finite().then(entry));
        });
    });
}

#[inline(never)]
fn add_difference<F: Real>(weight: F, before: Row<'_, F>, after: Row<'_, F>, change: &mut [F]) {
    after.add_to(weight, change);
    before.add_to(-weight, change);
}

//! Lukšan's dual range-space method (Kybernetika 20, 1984) for the minimax quadratic programme
//!
//! ```text
//! minimise  z + ½ σ dᵀGd    subject to   fᵢ + aᵢᵀd ≤ z  (functions),    fᵢ + aᵢᵀd ≤ 0  (constraints).
//! ```
//!
//! The step is always optimal for the working set, whose multipliers `u` are never negative. Each pass
//! takes a violated row `k` and raises its multiplier by `α`, which changes
//!
//! ```text
//! u by −α t,  where t = R⁻¹Z₁ᵀnₖ,        and the violation by −α |Z₂ᵀnₖ|² / σ,
//! ```
//!
//! until the violation is gone, removing on the way each member whose multiplier falls to zero.
//!
//! Lukšan keeps the Cholesky factor of `AᵀG⁻¹A + η eeᵀ`, and his iterates do not depend on `η`. Ours
//! is the limit for large `η`, which needs no such scale, and is updated by orthogonal transformations
//! so that the condition number is not squared. An equality enters when it is violated, and never
//! leaves; one that depends on others thus never enters.

use serde::{Deserialize, Serialize};

use super::model::{Member, Model, ROUNDING};
use super::working_set::WorkingSet;
use crate::ad::Real;
use crate::linalg::{all_finite, assign, axpy, norm, refill};
use crate::problem::Interrupt;

/// The passes allowed for each variable. Only rounding can make the method cycle; dense Chebyshev fits,
/// the slowest kind, need about ten.
const PASSES_PER_VARIABLE: usize = 100;

/// How the method ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Outcome {
    Solved,
    /// Rounding or overflow defeated the method. The point is feasible, so the constraints cannot conflict.
    Failed,
}

/// The method's memory.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Dual<F> {
    /// `t`.
    rates: Vec<F>,
    /// The size of the terms that made each entry of the step, and of the variable itself.
    sizes: Vec<F>,
    /// The linearised functions after the step.
    slopes: Vec<F>,
}

/// The multiplier that reaches zero first.
enum Leaving {
    Member(usize),
    Reference,
}

impl<F: Real> Dual<F> {
    /// Makes room for `n` variables and `functions` functions.
    pub fn reset(&mut self, n: usize, functions: usize) {
        refill(&mut self.rates, n, F::ZERO);
        refill(&mut self.sizes, n, F::ZERO);
        refill(&mut self.slopes, functions, F::ZERO);
    }

    /// Solves the programme with `σ = weight`, starting from any working set that is factorised for `model`.
    pub fn solve(&mut self, model: &Model<F>, set: &mut WorkingSet<F>, weight: F, interrupt: &Interrupt) -> Outcome {
        set.solve(model, weight);
        while !interrupt.is_due() && set.remove_negative(model) {
            set.solve(model, weight);
        }
        for _ in 0..PASSES_PER_VARIABLE * (set.step.len() + 1) {
            if !all_finite(&set.step) || interrupt.is_due() {
                break;
            }
            let Some((entering, violation)) = self.most_violated(model, set) else { return Outcome::Solved };
            if !self.bring_in(model, set, (entering, violation), weight) {
                break;
            }
            // Solving afresh costs no more than an update, and forgets the long steps that came before.
            set.solve(model, weight);
            for (&member, multiplier) in set.members.iter().zip(&mut set.multipliers) {
                if *multiplier < F::ZERO && !model.is_equality(member) {
                    *multiplier = F::ZERO;
                }
            }
        }
        Outcome::Failed
    }

    /// The constraint that the step leaves furthest behind, or else the function that is furthest above
    /// the others, with its violation. Violations within rounding error do not count.
    fn most_violated(&mut self, model: &Model<F>, set: &WorkingSet<F>) -> Option<(Member, F)> {
        let (length, rounding) = (set.length(), F::of(ROUNDING) * F::EPSILON);
        self.sizes.clear();
        self.sizes.extend(set.extents.iter().zip(model.x).map(|(&extent, x)| extent * length + x.abs()));

        let mut worst = (None, F::ZERO);
        model.for_violated_constraints(&set.step, |member, violation| {
            let distance = violation / model.size(member, &set.extents);
            if distance > worst.1 && violation > rounding * model.size(member, &self.sizes) && !set.holds(member) {
                worst = (Some((member, violation)), distance);
            }
        });
        if worst.0.is_some() {
            return worst.0;
        }

        let (member, value) = model.highest_after(&set.step, &mut self.slopes);
        let violation = value - set.level(model);
        let terms = |member| model.value(member).abs() + length * model.size(member, &set.extents);
        let counts = violation > F::EPSILON * (terms(member) + terms(set.reference)) && !set.holds(member);
        counts.then_some((member, violation))
    }

    /// Raises the multiplier of `entering` until it joins the working set. False if no step can satisfy it.
    fn bring_in(&mut self, model: &Model<F>, set: &mut WorkingSet<F>, violated: (Member, F), weight: F) -> bool {
        let (entering, mut violation) = violated;
        let share = if entering.is_function() { F::ONE } else { F::ZERO };
        let mut multiplier = F::ZERO;
        loop {
            let outside = set.examine(model, entering);
            assign(&mut self.rates, &set.image[..set.members.len()]);
            set.factor.r.solve(&mut self.rates);

            let primal = if outside > F::ZERO { (violation / outside) * (weight / outside) } else { F::INFINITY };
            let (dual, leaving) = self.first_to_leave(model, set, share, multiplier);
            let length = primal.min(dual);
            if !length.is_finite() {
                return false;
            }
            axpy(-length, &self.rates, &mut set.multipliers);
            multiplier += length;
            violation -= violation * (length / primal).min(F::ONE);

            match leaving.filter(|_| dual < primal) {
                None => set.add(entering, multiplier),
                Some(Leaving::Member(k)) => {
                    set.remove(k);
                    continue;
                }
                Some(Leaving::Reference) if set.remove_reference() => continue,
                // No function is left, so the entering one carries all the weight.
                Some(Leaving::Reference) => set.replace_reference(entering),
            }
            return true;
        }
    }

    /// The ratio test. The entering row has `share` in the sum of the functions' multipliers, and has
    /// been raised to `entered` so far.
    fn first_to_leave(&self, model: &Model<F>, set: &WorkingSet<F>, share: F, entered: F) -> (F, Option<Leaving>) {
        // A rate that rounding could account for must not make a member leave: its place could not be filled.
        let noise = F::of(ROUNDING) * F::EPSILON * norm(&set.image);
        let mut first = (F::INFINITY, None);
        for (k, (&rate, &multiplier)) in self.rates.iter().zip(&set.multipliers).enumerate() {
            let member = set.members[k];
            if rate > F::ZERO
                && multiplier < first.0 * rate
                && !model.is_equality(member)
                && rate * norm_of_column(set, k) > noise
            {
                first = (multiplier.max(F::ZERO) / rate, Some(Leaving::Member(k)));
            }
        }
        let rate = share - set.sum_over_functions(&self.rates);
        let multiplier = (set.reference_multiplier() - share * entered).max(F::ZERO);
        let heaviest = |most: F, k: usize| most.max(norm_of_column(set, k));
        let functions = (0..set.members.len()).filter(|&k| set.members[k].is_function());
        if rate > F::ZERO
            && multiplier < first.0 * rate
            && (share > F::ZERO || rate * functions.fold(F::ZERO, heaviest) > noise)
        {
            first = (multiplier / rate, Some(Leaving::Reference));
        }
        first
    }
}

/// The size of the normal of member `k` in the metric, within a small factor.
fn norm_of_column<F: Real>(set: &WorkingSet<F>, k: usize) -> F {
    (0..=k).fold(F::ZERO, |most, i| most.max(set.factor.r.row(i)[k - i].abs()))
}

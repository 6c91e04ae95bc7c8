//! The choice of the variable that leaves the basis.
//!
//! Ties are broken by the lexicographic rule: as if `q` were `q + ε p + ε² e₁ + ε³ e₂ + …` for an
//! infinitesimal `ε`, which leaves no degeneracy, so that no basis can return. The usual rule has no
//! `p`. An irregular `p` is carried along like a second right side, so it settles nearly every tie at
//! no cost, and it favours large pivots. Only what it leaves goes to the rows of the inverse.

use super::path::Path;
use crate::linalg::{Element, norm_max};
use crate::qp::fletcher::tolerance;

/// Variables that fall more slowly than this share of the fastest in a tie are left out of it.
const LEAST_PIVOT_SHARE: f64 = 1e-4;

/// A variable that falls more slowly than this, relative to the largest rate, does not fall.
fn least_pivot<F: Element>() -> F {
    F::by_precision(2e-6, 1e-11)
}

impl<F: Element> Path<F> {
    /// The last basic variable to become non-negative as `t` rises, and `t` then. `None` if all are already.
    pub(super) fn last_to_rise(&self) -> Option<(usize, F)> {
        let size = norm_max(self.z());
        let is_negative = |&c: &usize| {
            self.value[c] < -tolerance::overstep_at(self.norm[c] * size, self.tolerance) && self.direction[c] > F::ZERO
        };
        let steps = (0..self.value.len()).filter(is_negative).map(|c| (c, -self.value[c] / self.direction[c]));
        // The last of several is the lexicographic choice.
        steps.reduce(|last, other| if other.1 >= last.1 { other } else { last })
    }

    /// The first basic variable to fall to zero along the direction, and the step to there.
    pub(super) fn first_to_fall(&mut self) -> Option<(usize, F)> {
        let t = self.order();
        let size = norm_max(&self.value[..=t]);
        let least = least_pivot::<F>() * norm_max(&self.direction[..=t]);
        let Self { value, direction, norm, tolerance: acceptable, ties, .. } = self;
        let step = |c: usize| value[c].max(F::ZERO) / -direction[c];
        let pivot = |c: usize| -direction[c] / norm[c];

        // All that reach zero before any has passed it by more than rounding errors are tied.
        let mut furthest = F::INFINITY;
        ties.tied.clear();
        for c in (0..value.len()).filter(|&c| direction[c] < -least * norm[c]) {
            if step(c) <= furthest {
                furthest = furthest.min(step(c) + tolerance::overstep_at(norm[c] * size, *acceptable) / -direction[c]);
                ties.tied.push(c);
            }
        }
        ties.tied.retain(|&c| step(c) <= furthest);
        let largest = ties.tied.iter().fold(F::ZERO, |most, &c| most.max(pivot(c)));
        ties.tied.retain(|&c| pivot(c) >= F::of(LEAST_PIVOT_SHARE) * largest);
        if ties.tied.contains(&t) {
            return Some((t, step(t)));
        }

        let nudged = |c: usize| ties.nudge[c] / -direction[c];
        let first = ties.tied.iter().fold(F::INFINITY, |first, &c| first.min(nudged(c)));
        ties.tied.retain(|&c| nudged(c) <= first + tolerance::rounding::<F>() * first.abs());
        let leaving = if ties.tied.len() > 1 { self.least_row() } else { *self.ties.tied.first()? };
        Some((leaving, self.value[leaving].max(F::ZERO) / -self.direction[leaving]))
    }

    /// The tied variable whose row of the inverse, over its rate of fall, comes first in the dictionary.
    fn least_row(&mut self) -> usize {
        let (first_w, mut least) = (self.order() + 1, None);
        for &c in &self.ties.tied {
            // Raising `q[i]` acts as lowering `w[i]` if that is zero, and otherwise raises `w[i]` alone.
            self.basis.express_normal(&self.matrix, c, &mut self.slopes);
            self.slopes[c] = -F::ONE;
            self.slopes.iter_mut().for_each(|entry| *entry /= self.direction[c]);
            let noise = tolerance::dependent::<F>() * norm_max(&self.slopes[first_w..]);
            let mut gaps = self.slopes.iter().zip(&self.ties.best).skip(first_w).map(|(&own, &best)| own - best);
            if least.is_none() || gaps.find(|gap| gap.abs() > noise).is_some_and(|gap| gap < F::ZERO) {
                least = Some(c);
                std::mem::swap(&mut self.slopes, &mut self.ties.best);
            }
        }
        least.unwrap_or(self.ties.tied[0])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::qp::lemke::path::End;

    /// With no `p`, the rows of the inverse must settle the ties of a problem on which the plain rule cycles.
    #[test]
    fn the_rows_of_the_inverse_prevent_cycling() {
        let mut path = Path::<f64>::default();
        path.m.reset(4);
        [[1.0, 2.0, 0.0, 0.0], [0.0, 1.0, 2.0, 0.0], [2.0, 0.0, 1.0, 0.0]]
            .iter()
            .for_each(|row| path.m.push_dense(row));
        (path.q, path.covering, path.tolerance) = (vec![-1.0; 3], vec![1.0; 3], 1e-9);
        path.reset(3);
        path.begin();
        let end = (0..20).find_map(|_| {
            path.ties.nudge.fill(0.0);
            path.pivot()
        });
        assert_eq!(end, Some(End::Solved));
        assert!(path.z().iter().all(|z| (z - 1.0 / 3.0).abs() < 1e-15), "{:?}", path.z());
    }
}

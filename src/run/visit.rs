//! Iterates that a method shows without their values.

use super::context::Run;
use super::record::Record;
use crate::ad::Real;
use crate::linalg::{assign, in_packs, with_packs};

impl<F: Real> Run<'_, F> {
    /// Shows an iterate that has no values, at the cost of a copy: a pivot of a quadratic problem,
    /// or a point on the way to satisfying the linear constraints.
    pub fn visit(&mut self, x: &[F]) {
        self.note_step(x);
        assign(&mut self.record.visited, x);
    }

    /// As [`visit`](Self::visit), for the point `from + step`.
    pub fn visit_sum(&mut self, from: &[F], step: &[F]) {
        self.visit_blend::<true>(from, step);
    }

    /// As [`visit`](Self::visit), for a point in units of these `scales`.
    pub fn visit_scaled(&mut self, x: &[F], scales: &[F]) {
        self.visit_blend::<false>(x, scales);
    }

    #[inline(always)]
    fn visit_blend<const IS_SUM: bool>(&mut self, a: &[F], b: &[F]) {
        let (n, Record { visited, latest, step, .. }) = (self.description.variables(), &mut *self.record);
        if visited.is_empty() {
            visited.extend_from_slice(&latest.x);
        }
        let (visited, a, b) = (&mut visited[..n], &a[..n], &b[..n]);
        let [change] = with_packs!(|simd| in_packs!(simd, n, |at, most: largest| {
            let x = if IS_SUM { at.get(a) + at.get(b) } else { at.get(a) * at.get(b) };
            most = most.max((x - at.get(visited)).abs());
            at.set(visited, x);
        }));
        if change > F::ZERO {
            *step = change;
        }
    }

    pub(super) fn note_step(&mut self, x: &[F]) {
        let Record { visited, latest, step, .. } = &mut *self.record;
        let before = if visited.is_empty() { &latest.x } else { &*visited };
        let n = x.len().min(before.len());
        let (x, before) = (&x[..n], &before[..n]);
        let [change] = with_packs!(|simd| in_packs!(simd, n, |at, most: largest| {
            most = most.max((at.get(x) - at.get(before)).abs())
        }));
        if change > F::ZERO {
            *step = change;
        }
    }
}

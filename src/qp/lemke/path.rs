//! Lemke's path: the solutions of
//!
//! ```text
//! w = M z + q + t d,     w, z, t ≥ 0,     wᵀz = 0
//! ```
//!
//! from where `t` is large and `z = 0`, to where `t = 0`. Each pivot raises the complement of the
//! variable that last reached zero, until another does. The unknowns are numbered `z`, then `t`, then
//! `w`, and those that are zero are the coordinates of a [`Basis`], so the inverse that is stored has
//! the order of the number of positive `z`.

use serde::{Deserialize, Serialize};

use super::ties::Ties;
use crate::linalg::{Element, RowMatrix, axpy, norm_max, refill};
use crate::qp::fletcher::basis::{Basis, measure_rows};
use crate::qp::fletcher::tolerance;

/// How a path ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    Solved,
    /// Nothing stops the entering variable: see [`Path::ray`].
    Ray,
    /// Rounding errors have made the basis singular.
    Lost,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Path<F: Element> {
    /// `M`, with room for one more column.
    pub m: RowMatrix<F>,
    pub q: Vec<F>,
    /// The covering vector `d` of a start from `z = 0`.
    pub covering: Vec<F>,
    /// The negative value that the caller accepts.
    pub tolerance: F,
    /// Which unknowns are basic, for the next factorisation.
    pub is_basic: Vec<bool>,
    pub pivots: u64,
    /// `[M d]`.
    pub(super) matrix: RowMatrix<F>,
    pub(super) basis: Basis<F>,
    pub(super) ties: Ties<F>,
    pub(super) value: Vec<F>,
    pub(super) direction: Vec<F>,
    /// The length of each unknown's gradient with respect to `z` and `t`.
    pub(super) norm: Vec<F>,
    pub(super) slopes: Vec<F>,
    /// The unknown to raise next.
    entering: usize,
    is_worn: bool,
    /// Whether `t` must leave the basis, and not just become negligible.
    is_strict: bool,
}

impl<F: Element> Path<F> {
    /// The order of `M`, which is also the number of `t`.
    pub(super) fn order(&self) -> usize {
        self.q.len()
    }

    pub fn z(&self) -> &[F] {
        &self.value[..self.order()]
    }

    /// `t`, which falls to zero at a solution.
    pub fn artificial(&self) -> F {
        self.value.get(self.order()).copied().unwrap_or(F::ZERO)
    }

    /// The rate of change of `z` along the last direction.
    pub fn ray(&self) -> &[F] {
        &self.direction[..self.order()]
    }

    fn complement(&self, c: usize) -> usize {
        if c < self.order() { c + self.order() + 1 } else { c - self.order() - 1 }
    }

    /// Makes room for the problem in `m` and `q`, whose rank is at most `rank`, with every `w` basic.
    pub fn reset(&mut self, rank: usize) {
        let order = self.order();
        self.basis.reset(order + 1, order, rank + 1);
        self.ties.reset(2 * order + 1);
        for vector in [&mut self.value, &mut self.direction, &mut self.slopes] {
            refill(vector, 2 * order + 1, F::ZERO);
        }
        refill(&mut self.norm, 2 * order + 1, F::ONE);
        measure_rows(&self.m, &mut self.norm[order + 1..]);
        refill(&mut self.is_basic, 2 * order + 1, false);
        self.is_basic[order + 1..].fill(true);
        self.is_strict = false;
    }

    /// Makes `z[i]` basic in place of `w[i]`, for the next [`begin`](Self::begin).
    pub fn guess(&mut self, i: usize) {
        let w = self.complement(i);
        (self.is_basic[i], self.is_basic[w]) = (true, false);
    }

    /// Begins from the complementary basis in `is_basic`, or from `z = 0` if that is singular.
    /// True if it is not `z = 0`.
    pub fn begin(&mut self) -> bool {
        let order = self.order();
        self.matrix.assign(&self.m);
        self.value.fill(F::ZERO);
        let is_warm = self.is_basic[..order].contains(&true) && self.factorise();
        if is_warm {
            // The covering vector that raises every basic variable at the rate 1.
            let basic = |c: usize| if self.is_basic[c] { F::ONE } else { F::ZERO };
            self.direction.iter_mut().enumerate().for_each(|(c, rate)| *rate = basic(c));
            let (z, w) = self.direction.split_at(order + 1);
            (0..order).for_each(|i| self.slopes[i] = w[i] - self.m.row(i).dot(z));
        } else {
            self.is_basic.iter_mut().enumerate().for_each(|(c, is_basic)| *is_basic = c > order);
            self.basis.clear();
            self.slopes[..order].copy_from_slice(&self.covering);
        }
        self.matrix.reset(order + 1);
        (0..order).for_each(|i| self.matrix.push_sparse(self.m.row(i).nonzeros().chain([(order, self.slopes[i])])));
        (self.entering, self.is_worn) = (order, false);
        self.refresh();
        is_warm
    }

    /// Goes on from a solution that was not accurate enough.
    pub fn persist(&mut self) {
        self.is_strict = true;
        self.tolerance /= F::of(100.0);
        if self.is_basic[self.order()] {
            self.is_worn = true;
        } else {
            self.begin();
        }
    }

    /// One pivot.
    pub fn pivot(&mut self) -> Option<End> {
        let t = self.order();
        if self.is_worn && !self.refactorise() || !self.basis.has_room() {
            return Some(End::Lost);
        }
        // Raise the entering variable until a basic one falls to zero; at first, `t` until the last rises to zero.
        let entering = self.entering;
        self.basis.edge(&self.matrix, entering, F::ONE, &mut self.direction);
        self.is_worn = self.basis.find_rates(&self.matrix, &self.norm, &mut self.direction);
        let Some((leaving, step)) = (if entering == t { self.last_to_rise() } else { self.first_to_fall() }) else {
            return if entering == t { Some(End::Solved) } else { self.meet_ray() };
        };
        axpy(step, &self.direction, &mut self.value);
        self.ties.follow(leaving, &self.direction, entering == t);

        self.basis.express_normal(&self.matrix, leaving, &mut self.slopes);
        if !self.slopes[entering].is_normal() {
            return Some(End::Lost);
        }
        self.basis.exchange(entering, &self.direction, leaving, &self.slopes);
        (self.is_basic[entering], self.is_basic[leaving]) = (true, false);
        self.pivots += 1;

        // The complement of the variable that left enters next.
        self.entering = if leaving == t { t } else { self.complement(leaving) };
        (leaving == t || !self.is_strict && self.artificial_is_negligible()).then(|| self.solved())
    }

    fn artificial_is_negligible(&self) -> bool {
        let size = norm_max(self.z());
        self.artificial() <= F::of(4.0) * tolerance::overstep_at(size, self.tolerance)
    }

    fn solved(&mut self) -> End {
        self.refresh();
        End::Solved
    }

    /// A ray counts only if new factors find it too, and `t` has not vanished on the way to it.
    fn meet_ray(&mut self) -> Option<End> {
        if self.basis.updates > 0 {
            self.is_worn = true;
            return self.pivot();
        }
        Some(if self.artificial_is_negligible() { self.solved() } else { End::Ray })
    }

    fn refactorise(&mut self) -> bool {
        let is_regular = self.factorise();
        if is_regular {
            self.refresh();
        }
        is_regular
    }

    /// Inverts the basis in `is_basic` by Gauss-Jordan elimination. False if it is singular.
    fn factorise(&mut self) -> bool {
        let t = self.order();
        self.basis.clear();
        for w in (t + 1..self.is_basic.len()).filter(|&w| !self.is_basic[w]) {
            self.basis.express_normal(&self.matrix, w, &mut self.slopes);
            let candidates = (0..=t).filter(|&c| self.is_basic[c] && self.basis.is_coordinate(c));
            let best =
                candidates.reduce(|best, c| if self.slopes[c].abs() > self.slopes[best].abs() { c } else { best });
            let least = tolerance::cancelled::<F>() * self.norm[w];
            let Some(z) = best.filter(|&z| self.slopes[z].abs() > least && self.basis.has_room()) else { return false };
            self.basis.edge(&self.matrix, z, F::ONE, &mut self.direction);
            self.basis.exchange(z, &self.direction, w, &self.slopes);
        }
        self.basis.updates = 0;
        self.basis.has_room()
    }

    /// Computes the basic variables afresh, with one step of refinement.
    fn refresh(&mut self) {
        let first_w = self.order() + 1;
        for (c, value) in self.value.iter_mut().enumerate().filter(|&(c, _)| !self.is_basic[c]) {
            *value = c.checked_sub(first_w).map_or(F::ZERO, |i| -self.q[i]);
        }
        self.basis.complete(&self.matrix, &mut self.value);
        self.basis.complete(&self.matrix, &mut self.value);
        let (z, w) = self.value.split_at_mut(first_w);
        self.matrix.multiply(z, w);
        axpy(F::ONE, &self.q, w);
        self.basis.rows().iter().for_each(|&c| self.value[c] = F::ZERO);
    }
}

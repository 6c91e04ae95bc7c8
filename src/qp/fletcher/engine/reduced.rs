//! The free coordinates, and the Cholesky factor of the Hessian in the space of their edges.
//!
//! With those edges as the columns of `Z`, `RᵀR = ZᵀHZ`, and Fletcher's operator is `Z (RᵀR)⁻¹ Zᵀ`.
//! A coordinate is freed only if this matrix stays positive definite.

use serde::{Deserialize, Serialize};

use crate::linalg::{Element, Triangle, dot, refill};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Reduced<F: Element> {
    r: Triangle<F>,
    members: Vec<usize>,
    is_member: Vec<bool>,
    /// `R⁻ᵀZᵀv` for the last vector `v` projected.
    image: Vec<F>,
    work: Vec<F>,
}

impl<F: Element> Reduced<F> {
    pub fn reset(&mut self, n: usize, m: usize) {
        self.r.reset(n);
        refill(&mut self.members, n, 0);
        refill(&mut self.is_member, n + m, false);
        refill(&mut self.image, n, F::ZERO);
        refill(&mut self.work, n, F::ZERO);
        self.members.clear();
    }

    /// Holds every free coordinate where it is.
    pub fn clear(&mut self) {
        self.members.drain(..).for_each(|c| self.is_member[c] = false);
        self.r.truncate(0);
    }

    pub fn members(&self) -> &[usize] {
        &self.members
    }

    #[inline]
    pub fn contains(&self, c: usize) -> bool {
        self.is_member[c]
    }

    /// Finds `R⁻ᵀZᵀv` from the slopes of `v` along the edges, and returns its squared length.
    pub fn project(&mut self, slopes: &[F]) -> F {
        let image = &mut self.image[..self.members.len()];
        image.iter_mut().zip(&self.members).for_each(|(entry, &c)| *entry = slopes[c]);
        self.r.solve_transposed(image);
        dot(image, image)
    }

    /// Writes `−(ZᵀHZ)⁻¹Zᵀv`, for the last `v` projected, to the free coordinates of `direction`.
    pub fn counter(&mut self, direction: &mut [F]) {
        let step = &mut self.work[..self.members.len()];
        step.copy_from_slice(&self.image[..step.len()]);
        self.r.solve(step);
        step.iter().zip(&self.members).for_each(|(&step, &c)| direction[c] = -step);
    }

    /// Frees coordinate `c`. The last vector projected must be `sign` times the Hessian times its
    /// edge, and `curvature` is what that edge has once it is made conjugate to the others.
    pub fn push(&mut self, c: usize, sign: F, curvature: F) {
        let above = &mut self.image[..self.members.len()];
        above.iter_mut().for_each(|entry| *entry *= sign);
        self.r.push_column(above, curvature.max(F::ZERO).sqrt());
        self.members.push(c);
        self.is_member[c] = true;
    }

    /// Stops `c` being free, and leaves the other edges as they are.
    pub fn remove(&mut self, c: usize) {
        if let Some(q) = self.members.iter().rposition(|&member| member == c) {
            self.r.remove_column(q, |_, _| {});
            self.members.remove(q);
            self.is_member[c] = false;
        }
    }

    /// Gives up the free coordinate `c` for a constraint whose normal has these slopes along the
    /// edges. Every other edge takes on the multiple of `c`'s that keeps the new constraint.
    pub fn substitute(&mut self, c: usize, normal: &[F]) {
        let Some(q) = self.members.iter().rposition(|&member| member == c) else { return };
        let multiples = &mut self.work[..self.members.len()];
        multiples.iter_mut().zip(&self.members).for_each(|(multiple, &other)| *multiple = -normal[other] / normal[c]);
        multiples[q] = F::ZERO;
        if multiples.iter().any(|&multiple| multiple != F::ZERO) {
            let column = &mut self.image[..=q];
            column.iter_mut().enumerate().for_each(|(i, entry)| *entry = self.r.row(i)[q - i]);
            self.r.add_outer(column, multiples, |_, _| {});
        }
        self.remove(c);
    }
}

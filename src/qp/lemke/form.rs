//! The optimality conditions of a quadratic problem, as a complementarity problem.
//!
//! Each variable is written as an anchor plus or minus *parts* that are not negative: one if it has a
//! bound to anchor it, and two if it is free. Every other bound, of a variable or of a row, is a
//! one-sided constraint, so an equality is two. With `x = x₀ + P u` and the constraints `G x ≥ h`,
//!
//! ```text
//! z = (u, μ),      M = [ PᵀH P   −(G P)ᵀ ],      q = ( Pᵀ(g + H x₀),  G x₀ − h ).
//!                      [ G P        0    ]
//! ```
//!
//! `M` is positive semidefinite if `H` is. A problem that is an [`Lcp`](super::Lcp) already is taken as it is.

use serde::{Deserialize, Serialize};

use super::path::Path;
use crate::ad::Real;
use crate::linalg::memory::total;
use crate::linalg::{RowMatrix, norm_max, refill};
use crate::problem::{Description, Quadratic};
use crate::qp::fletcher::engine::Side;
use crate::qp::scaled::Scaled;

/// An entry of `M` with its index, in lists that may be half empty; and a line's entries in all the vectors.
const BYTES_PER_ENTRY: usize = 24;
const BYTES_PER_LINE: usize = 200;

/// A bound further from a feasible 0 than this is no anchor, for `x` would lose its digits to it.
fn furthest_anchor<F: Real>() -> F {
    F::by_precision(1e2, 1e5)
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Form<F: Real> {
    /// Whether the problem was given as a complementarity problem.
    pub is_direct: bool,
    anchor: Vec<F>,
    /// Each part's variable, and its sign there.
    parts: Vec<(usize, F)>,
    /// Where each variable's parts begin, and where the last end.
    first_part: Vec<usize>,
    /// Each one-sided constraint: a variable or `n` plus a row, and 1 for a lower bound or −1 for an upper.
    sides: Vec<(usize, F)>,
    /// The factor on the objective.
    weight: F,
}

/// Whether a problem is to minimise `zᵀ(M z + q)` subject to `z ≥ 0` and `M z + q ≥ 0`.
pub fn is_complementarity<F: Real>(description: &Description<F>, quadratic: &Quadratic<F>) -> bool {
    let (n, m) = (description.variables(), &description.linear);
    let is_sum = |i: usize, j: usize| quadratic.hessian.row(i).entry(j) == m.row(i).entry(j) + m.row(j).entry(i);
    m.rows() == n
        && description.lower.iter().all(|&lower| lower == F::ZERO)
        && description.upper.iter().chain(&description.row_upper).all(|&upper| upper == F::INFINITY)
        && description.row_lower.iter().zip(&quadratic.gradient).all(|(&lower, &q)| lower == -q)
        && (0..n).all(|i| m.row(i).nonzeros().chain(quadratic.hessian.row(i).nonzeros()).all(|(j, _)| is_sum(i, j)))
}

impl<F: Real> Form<F> {
    /// Chooses the parts and the constraints.
    pub fn lay_out(&mut self, problem: &Scaled<F>, is_direct: bool) {
        let (n, lower, upper) = (problem.gradient.len(), &problem.lower, &problem.upper);
        self.is_direct = is_direct;
        refill(&mut self.anchor, n, F::ZERO);
        refill(&mut self.first_part, 1, 0);
        self.parts.clear();
        self.sides.clear();
        if !is_direct {
            (n..lower.len()).for_each(|c| self.push_sides(problem, c, F::ZERO));
        }
        for j in 0..n {
            let (bound, sign) = if lower[j].abs() <= upper[j].abs() { (lower[j], F::ONE) } else { (upper[j], -F::ONE) };
            if sign * bound >= -furthest_anchor::<F>() || lower[j] == upper[j] {
                self.anchor[j] = bound;
                if lower[j] < upper[j] {
                    self.parts.push((j, sign));
                    self.push_sides(problem, j, sign);
                }
            } else {
                self.parts.extend([(j, F::ONE), (j, -F::ONE)]);
                self.push_sides(problem, j, F::ZERO);
            }
            self.first_part.push(self.parts.len());
        }
        // This weight makes the multipliers about as large as the variables.
        let reach = self.sides.iter().fold(norm_max(&self.anchor), |most, &side| most.max(bound(problem, side).abs()));
        let slope = norm_max(&problem.gradient) / if reach > F::ZERO { reach } else { F::ONE };
        let size = norm_max(problem.hessian.values()).max(slope);
        self.weight = if size.is_normal() { size.log2().round().exp2().recip() } else { F::ONE };
    }

    /// Adds the finite bounds of `c`, but for the one of sign `anchored`.
    fn push_sides(&mut self, problem: &Scaled<F>, c: usize, anchored: F) {
        let sides = [(c, F::ONE), (c, -F::ONE)].into_iter();
        self.sides.extend(sides.filter(|&side| side.1 != anchored && bound(problem, side).is_finite()));
    }

    /// The order of `M`.
    pub fn order(&self) -> usize {
        self.parts.len() + self.sides.len()
    }

    /// A bound on the rank of `M`.
    pub fn rank(&self) -> usize {
        let n = self.anchor.len();
        n.min(self.parts.len()) + n.min(self.sides.len())
    }

    /// About the most memory that `M` and the path's vectors take, in bytes.
    pub fn bytes(&self, problem: &Scaled<F>) -> usize {
        let (n, rows) = (self.anchor.len(), &problem.rows);
        let in_parts = |matrix: &RowMatrix<F>, i: usize| self.in_parts(matrix, i, F::ONE).count();
        let curvatures = self.parts.iter().map(|&(j, _)| in_parts(&problem.hessian, j));
        let slopes = self.sides.iter().map(|&(c, _)| 2 * c.checked_sub(n).map_or(2, |i| in_parts(rows, i)));
        total([(curvatures.chain(slopes).sum(), BYTES_PER_ENTRY), (self.order(), BYTES_PER_LINE)])
    }

    /// Moves the anchors of the free variables to `x`, so that their parts need not carry a far origin. False if
    /// there are none.
    pub fn recentre(&mut self, x: &[F]) -> bool {
        let free = (0..x.len()).filter(|&j| self.first_part[j + 1] - self.first_part[j] == 2);
        free.fold(false, |_, j| {
            self.anchor[j] = x[j];
            true
        })
    }

    /// Leaves the objective out, so that a solution is any feasible point.
    pub fn drop_objective(&mut self) {
        self.weight = F::ZERO;
    }

    pub fn has_objective(&self) -> bool {
        self.weight != F::ZERO
    }

    /// The user's value of each `w`, for a scaled value of 1.
    pub fn units<'a>(&'a self, problem: &'a Scaled<F>) -> impl Iterator<Item = F> + 'a {
        let n = self.anchor.len();
        let of_part = move |j: usize| {
            if self.is_direct { problem.units()[n + j] } else { (self.weight * problem.units()[j]).recip() }
        };
        self.parts.iter().map(move |&(j, _)| of_part(j)).chain(self.sides.iter().map(|&(c, _)| problem.units()[c]))
    }

    /// Writes `M` and `q`.
    pub fn write(&self, problem: &Scaled<F>, path: &mut Path<F>) {
        let (n, a) = (self.anchor.len(), &problem.rows);
        path.m.reset(self.order() + 1);
        path.q.clear();
        if self.is_direct {
            (0..n).for_each(|i| path.m.push_sparse(a.row(i).nonzeros()));
            path.q.extend(problem.lower[n..].iter().map(|&lower| -lower));
            return;
        }
        for &(j, sign) in &self.parts {
            let slope = |c: usize| c.checked_sub(n).map_or(F::of(f64::from(c == j)), |i| a.row(i).entry(j));
            let pulls = (self.parts.len()..).zip(&self.sides).map(|(k, &(c, side))| (k, -sign * side * slope(c)));
            path.m.push_sparse(self.in_parts(&problem.hessian, j, sign * self.weight).chain(pulls));
            path.q.push(sign * self.weight * (problem.gradient[j] + problem.hessian.row(j).dot(&self.anchor)));
        }
        for &(c, side) in &self.sides {
            let value = if c < n {
                path.m.push_sparse(self.spread(c, side));
                self.anchor[c]
            } else {
                path.m.push_sparse(self.in_parts(a, c - n, side));
                a.row(c - n).dot(&self.anchor)
            };
            let slack = side * (value - bound(problem, (c, side)));
            let terms = c.checked_sub(n).map_or(F::ZERO, |i| a.row(i).dot_abs(&self.anchor));
            path.q.push(if slack.abs() <= F::of(4.0) * F::EPSILON * terms { F::ZERO } else { slack });
        }
    }

    /// A coefficient of variable `j`, as coefficients of its parts.
    fn spread(&self, j: usize, coefficient: F) -> impl Iterator<Item = (usize, F)> {
        (self.first_part[j]..self.first_part[j + 1]).map(move |k| (k, coefficient * self.parts[k].1))
    }

    fn in_parts<'a>(&'a self, matrix: &'a RowMatrix<F>, i: usize, factor: F) -> impl Iterator<Item = (usize, F)> + 'a {
        matrix.row(i).nonzeros().flat_map(move |(j, value)| self.spread(j, factor * value))
    }

    /// Guesses the basis of a solution with these scaled variables and these sides.
    pub fn guess(&self, x: &[F], sides: &[Side], path: &mut Path<F>) {
        for (k, &(j, sign)) in self.parts.iter().enumerate() {
            if sign * (x[j] - self.anchor[j]) > F::ZERO {
                path.guess(k);
            }
        }
        for (k, &(c, sign)) in self.sides.iter().enumerate() {
            if sides[c] == Side::of_multiplier(sign) {
                path.guess(self.parts.len() + k);
            }
        }
    }

    /// Writes the scaled variables and multipliers of the rows for `z`, or their rates for a ray.
    pub fn read(&self, problem: &Scaled<F>, z: &[F], is_ray: bool, x: &mut [F], multipliers: &mut [F]) {
        let n = x.len();
        if is_ray {
            x.fill(F::ZERO)
        } else {
            x.copy_from_slice(&self.anchor)
        }
        self.parts.iter().zip(z).for_each(|(&(j, sign), &part)| x[j] += sign * part);
        multipliers.fill(F::ZERO);
        let per_weight = if self.has_objective() { self.weight.recip() } else { F::ONE };
        for (&(c, side), &multiplier) in self.sides.iter().zip(&z[self.parts.len()..]).filter(|(side, _)| side.0 >= n) {
            multipliers[c - n] += side * multiplier * per_weight;
        }
        // Those of a complementarity problem are `z` itself.
        if self.is_direct {
            let (of_z, of_w) = problem.units().split_at(x.len());
            multipliers.iter_mut().enumerate().for_each(|(i, multiplier)| *multiplier = z[i] * of_z[i] * of_w[i]);
        }
    }
}

fn bound<F: Real>(problem: &Scaled<F>, (c, side): (usize, F)) -> F {
    if side > F::ZERO { problem.lower[c] } else { problem.upper[c] }
}

//! The Hessian of a weighted sum of the expressions.
//!
//! One reverse sweep gives the derivative `v̄` of the sum by every step `v = φ(a, b)`. Then
//!
//! ```text
//! H = Σ v̄ (φ_aa ∇a ∇aᵀ + φ_ab (∇a ∇bᵀ + ∇b ∇aᵀ) + φ_bb ∇b ∇bᵀ),
//! ```
//!
//! summed over the curved steps (Gay 1996). In a partially separable model each `∇a` has few
//! entries, and the outer products cost little. Where long chains of steps depend on many
//! variables, it is cheaper to find `H` a column at a time, each by two sweeps.

use super::tangents::Tangents;
use super::{Known, Tape};
use crate::ad::Real;
use crate::formats::expression::times;
use crate::formats::limits;

/// One term of the sum: `weight ∇a ∇aᵀ` if the slots are the same, else `weight (∇a ∇bᵀ + ∇b ∇aᵀ)`.
#[derive(Clone, Copy, Debug)]
struct Term<F> {
    a: u32,
    b: u32,
    weight: F,
}

#[derive(Clone, Debug)]
pub(super) struct Workspace<F> {
    terms: Vec<Term<F>>,
    method: Method<F>,
}

#[derive(Clone, Debug)]
enum Method<F> {
    OuterProducts(Tangents<F>),
    /// Holds each slot's derivative by one variable.
    Columns(Vec<F>),
}

impl<F: Real> Tape<F> {
    /// Adds the Hessian of `Σ weights[i] expressionᵢ` at `x` to a dense matrix.
    pub fn add_hessian(&mut self, x: &[F], weights: &[F], hessian: &mut [F]) {
        self.move_to(x, Known::Partials);
        let mut workspace = self.second.take().unwrap_or_else(|| self.choose_method());
        self.find_terms(weights, &mut workspace.terms);
        match &mut workspace.method {
            Method::OuterProducts(tangents) => {
                tangents.update(self);
                add_outer_products(&workspace.terms, tangents, self.variables, hessian);
            }
            Method::Columns(along) => self.add_columns(&workspace.terms, along, hessian),
        }
        self.second = Some(workspace);
    }

    /// The lower triangle of the first expression's Hessian at `x`, as (row, column, entry) in order,
    /// unless it has too many entries. Nothing dense is formed.
    pub fn sparse_hessian(&mut self, x: &[F]) -> Option<Vec<(u32, u32, F)>> {
        self.move_to(x, Known::Partials);
        let (mut tangents, mut terms) = (Tangents::new(self)?, Vec::with_capacity(self.steps.len()));
        tangents.update(self);
        self.find_terms(&[F::ONE], &mut terms);

        // Row i is a sum of multiples of gradients: chain them together, row by row.
        const END: u32 = u32::MAX;
        let (mut heads, mut links) = (vec![END; self.variables], Vec::with_capacity(2 * terms.len()));
        for term in &terms {
            for &(a, b) in &[(term.a, term.b), (term.b, term.a)][..if term.a == term.b { 1 } else { 2 }] {
                for &(i, entry) in tangents.of(a) {
                    let next = std::mem::replace(&mut heads[i as usize], links.len() as u32);
                    links.push((next, b, term.weight * entry));
                }
            }
            if links.len() > limits::TERMS {
                return None;
            }
        }
        let (mut lower, mut row) = (Vec::with_capacity(terms.len()), vec![None; self.variables]);
        let mut columns: Vec<u32> = Vec::new();
        for (i, mut link) in (0..).zip(heads) {
            while let Some(&(next, slot, multiple)) = links.get(link as usize) {
                for &(j, entry) in tangents.of(slot).iter().filter(|entry| entry.0 <= i) {
                    *row[j as usize].get_or_insert_with(|| {
                        columns.push(j);
                        F::ZERO
                    }) += multiple * entry;
                }
                link = next;
            }
            columns.sort_unstable();
            lower.extend(columns.drain(..).filter_map(|j| Some((i, j, row[j as usize].take()?))));
            if lower.len() > limits::TERMS {
                return None;
            }
        }
        Some(lower)
    }

    fn choose_method(&self) -> Workspace<F> {
        let curved = || self.steps.iter().filter(|step| step.operator.is_curved());
        let cost_of_columns = 3.0 * self.variables as f64 * self.edges.len() as f64;
        let is_cheaper = |tangents: &Tangents<F>| {
            let width = |edge: usize| tangents.of(self.edges[edge].slot).len() as f64;
            curved().map(|step| width(step.first as usize) * width(step.end as usize - 1)).sum::<f64>()
                <= cost_of_columns
        };
        let method = match Tangents::new(self).filter(is_cheaper) {
            Some(tangents) => Method::OuterProducts(tangents),
            None => Method::Columns(vec![F::ZERO; self.values.len()]),
        };
        Workspace { terms: Vec::with_capacity(curved().map(|step| 2 * step.edges().len() - 1).sum()), method }
    }

    fn find_terms(&mut self, weights: &[F], terms: &mut Vec<Term<F>>) {
        terms.clear();
        for (root, &weight) in self.roots.iter().zip(weights) {
            if let Some(root) = root {
                self.adjoints[root.slot as usize] += weight * root.partial;
            }
        }
        self.sweep_back_over_all(|tape, k, adjoint| {
            let step = &tape.steps[k];
            if step.operator.is_curved() {
                let (a, b) = (tape.edges[step.first as usize], tape.edges[step.end as usize - 1]);
                let [x, y, value] =
                    [a.slot as usize, b.slot as usize, tape.variables + k].map(|slot| tape.values[slot]);
                let [aa, ab, bb] = step.operator.curvatures(x, y, step.constant, value, [a.partial, b.partial]);
                let ab = if a.slot == b.slot { ab + ab } else { ab };
                for (a, b, curvature) in [(a.slot, a.slot, aa), (a.slot, b.slot, ab), (b.slot, b.slot, bb)] {
                    if curvature != F::ZERO {
                        terms.push(Term { a, b, weight: adjoint * curvature });
                    }
                }
            }
        });
        self.adjoints[..self.variables].fill(F::ZERO);
    }

    /// Carries the adjoints back to the variables, and shows `visit` each step whose adjoint is not 0.
    #[inline(always)]
    fn sweep_back_over_all(&mut self, mut visit: impl FnMut(&Self, usize, F)) {
        for k in (0..self.steps.len()).rev() {
            let adjoint = std::mem::take(&mut self.adjoints[self.variables + k]);
            if adjoint != F::ZERO {
                for edge in &self.edges[self.steps[k].edges()] {
                    self.adjoints[edge.slot as usize] += times(adjoint, edge.partial);
                }
                visit(self, k, adjoint);
            }
        }
    }

    fn add_columns(&mut self, terms: &[Term<F>], along: &mut [F], hessian: &mut [F]) {
        let n = self.variables;
        for j in 0..n {
            along[j] = F::ONE;
            for (k, step) in self.steps.iter().enumerate() {
                let shares = self.edges[step.edges()].iter().map(|edge| times(edge.partial, along[edge.slot as usize]));
                along[n + k] = shares.sum();
            }
            for &Term { a, b, weight } in terms {
                self.adjoints[a as usize] += times(weight, along[b as usize]);
                if a != b {
                    self.adjoints[b as usize] += times(weight, along[a as usize]);
                }
            }
            along[j] = F::ZERO;
            self.sweep_back_over_all(|_, _, _| {});
            // One triangle serves for both, so that the matrix is exactly symmetric.
            hessian[j * n + j] += self.adjoints[j];
            for i in 0..j {
                hessian[j * n + i] += self.adjoints[i];
                hessian[i * n + j] += self.adjoints[i];
            }
            self.adjoints[..n].fill(F::ZERO);
        }
    }
}

fn add_outer_products<F: Real>(terms: &[Term<F>], tangents: &Tangents<F>, n: usize, hessian: &mut [F]) {
    for term in terms {
        let (left, right) = (tangents.of(term.a), tangents.of(term.b));
        for (k, &(i, entry)) in left.iter().enumerate() {
            let (i, multiple) = (i as usize, times(term.weight, entry));
            if term.a == term.b {
                hessian[i * n + i] += times(multiple, entry);
            }
            for &(j, other) in if term.a == term.b { &right[..k] } else { right } {
                let product = times(multiple, other);
                hessian[i * n + j as usize] += product;
                hessian[j as usize * n + i] += product;
            }
        }
    }
}
